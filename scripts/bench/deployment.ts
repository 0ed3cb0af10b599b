import { randomUUID } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { DomainOptions, KeycloakLogin } from "../../sandbox/index.ts";
import { withProject, type Project } from "../preview/project.ts";
import type { Setting } from "./programs/setting.ts";

export type Variant = "ours" | "floor" | "native";

export interface Bench {
  keycloak: KeycloakLogin;
  signal: AbortSignal;
  realProviders?: boolean;
}

export const UP = ["up", "--yes", "--skip-preview"];

/** Gives `work` an empty stack with one of the programs, in a domain and a realm of its own. */
export function withProgram<T>(
  { keycloak, signal, realProviders }: Bench,
  variant: Variant,
  options: Partial<Setting> & { domainOptions?: DomainOptions },
  work: (project: Project) => Promise<T>,
): Promise<T> {
  const { domainOptions, realm = `bench-${randomUUID().slice(0, 8)}`, ...given } = options;
  return withProject("bench", { keycloak, signal, realProviders, domain: domainOptions }, async (project) => {
    const setting: Setting = {
      domain: project.sandbox.domain.url,
      keycloak: keycloak.url,
      realm,
      workloads: 1,
      ...given,
    };
    const source = [
      `import { program } from ${JSON.stringify(import.meta.resolve(`./programs/${variant}.ts`))};`,
      `export const connections = program(${JSON.stringify(setting)});`,
    ];
    await writeFile(join(dirname(project.configFile), "main.js"), source.join("\n"));
    try {
      return await work(project);
    } finally {
      if (!signal.aborted) await deleteRealm(keycloak, realm);
    }
  });
}

/** Keycloak slows down with each realm that it holds, which would add the same to both sides and flatter the ratio. */
async function deleteRealm({ url, user, password }: KeycloakLogin, realm: string): Promise<void> {
  const body = new URLSearchParams({ grant_type: "password", client_id: "admin-cli", username: user, password });
  const reply = await fetch(`${url}/realms/master/protocol/openid-connect/token`, { method: "POST", body });
  const { access_token } = (await reply.json()) as { access_token: string };
  await fetch(`${url}/admin/realms/${realm}`, {
    method: "DELETE",
    headers: { authorization: `Bearer ${access_token}` },
  });
}

/** How many resources of each kind a stack holds; our own components and dynamic resources count as two kinds. */
export async function countResources({ pulumi }: Project): Promise<Record<string, number>> {
  const { resources }: { resources: { type: string; custom: boolean }[] } = JSON.parse(
    await pulumi(["stack", "export"]),
  ).deployment;
  // The engine adds this provider when we read the state. That is our cost, and no part of the floor.
  const declared = resources.filter(({ type }) => type !== "pulumi:providers:pulumi");
  const kinds = declared.map(({ type, custom }) =>
    !custom ? "component" : type.startsWith("pulumi-nodejs:") ? "dynamic" : type,
  );
  return Object.fromEntries([...Map.groupBy(kinds, String)].map(([kind, all]) => [kind, all.length]));
}
