// Deploys stacks/ into the sandbox, shows what the workloads became, and destroys it. `run` starts this.
import { appendFile } from "node:fs/promises";
import { isDeepStrictEqual } from "node:util";
import { stringify } from "yaml";
import type { CheckResult } from "../../protocol/check/smoke.ts";
import type { Sandbox } from "../../sandbox/index.ts";
import { runScript, withProject, type Project } from "../preview/project.ts";

const REALM = "oci";

function heading(text: string): void {
  console.log(`\n== ${text}\n`);
}

function federationIn({ domain, entra, keycloak }: Sandbox): object {
  return {
    domain: domain.url,
    objectStorageUrl: domain.url,
    admin: "app",
    issuer: keycloak
      ? { kind: "keycloak", url: keycloak.url, realm: REALM }
      : { kind: "entra", cloud: { loginUrl: entra.url } },
    workloads: {
      deploy: { allow: ["manage objects in compartment apps"] },
      reports: { allow: ["read objects in compartment apps"] },
    },
  };
}

/** What the servers hold, seen from outside the stack. */
async function contentsOf({ domain, entra, keycloak }: Sandbox): Promise<Record<string, unknown>> {
  const realm = keycloak && (await fetch(`${keycloak.url}/realms/${REALM}`));
  await realm?.body?.cancel();
  return { ...domain.snapshot(), ...entra.snapshot(), realm: realm?.status };
}

async function showUsers({ pulumi }: Project): Promise<void> {
  const checks: { apps: Record<string, CheckResult> } = JSON.parse(
    await pulumi(["stack", "output", "check", "--json"]),
  );
  for (const [workload, { status, reason, userOcid, expiresAt }] of Object.entries(checks.apps)) {
    if (status !== "passed") throw new Error(`The exchange of ${workload} was not proved: ${reason}`);
    console.log(`${workload}\n  became        ${userOcid}\n  UPST expires  ${expiresAt}`);
  }
}

async function demonstrate(project: Project): Promise<number> {
  const { sandbox, configFile, pulumi } = project;
  const before = await contentsOf(sandbox);

  heading("The stack's config");
  const config = stringify({ config: { "pulumi-oci-wif:federations": { apps: federationIn(sandbox) } } });
  await appendFile(configFile, config);
  console.log(config.trimEnd());

  heading("pulumi up");
  await pulumi(["up", "--yes", "--skip-preview", "--suppress-outputs"], { show: true });

  heading("Each workload traded its JWT for a UPST");
  await showUsers(project);

  heading("pulumi destroy");
  // Its whole log would push the result off the screen.
  const log = await pulumi(["destroy", "--yes", "--skip-preview"]);
  console.log(/^Resources:\n.*/m.exec(log)?.[0] ?? log);

  const after = await contentsOf(sandbox);
  const changed = Object.keys(after).filter((kind) => !isDeepStrictEqual(before[kind], after[kind]));
  if (changed.length > 0) throw new Error(`The destroy left something behind in: ${changed.join(", ")}.`);
  heading("Nothing is left: the domain and the issuer are as they were");
  return 0;
}

await runScript((signal) => {
  const keycloak = process.argv[2] === "keycloak";
  heading(
    keycloak
      ? "Starting an emulated identity domain and a real Keycloak, which can take a minute"
      : "Starting an emulated identity domain and an emulated Entra ID",
  );
  return withProject("demo", { keycloak, signal }, demonstrate);
});
