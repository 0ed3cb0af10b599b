import { readFile, writeFile } from "node:fs/promises";
import { basename } from "node:path";
import type { automation } from "@pulumi/pulumi";
import type { Access } from "../../components/federation/access.ts";
import { isObject, parseJson } from "../../protocol/formats/json.ts";
import { decodeText } from "../../protocol/formats/text.ts";
import { readDocument, writeDocument } from "./document.ts";
import { Endpoints } from "./endpoints.ts";
import { withProject, type Outcome } from "./project.ts";
import { encrypt, fillIn, redirect, values } from "./substitute.ts";

export interface Report {
  ok: boolean;
  /** By federation and workload. */
  access: Record<string, Record<string, Access>>;
  /** What the program and the engine said: errors, warnings and hints. */
  messages: string[];
  /** The paths that still hold a placeholder. */
  placeholders: string[];
}

/** Previews a copy of one stack's config in a sandbox of its own. */
export async function previewFile(file: string, signal: AbortSignal): Promise<Report> {
  try {
    const document = readDocument(decodeText(await readFile(file)));
    const { config, placeholders } = fillIn(isObject(document) && isObject(document.config) ? document.config : {});
    const stack = /^Pulumi\.([\w.-]{1,100})\.ya?ml$/.exec(basename(file))?.[1] ?? "preview";
    return await withProject(stack, { signal }, async (project) => {
      const endpoints = new Endpoints(project.sandbox, values);
      try {
        await redirect(config, endpoints);
        await writeFile(project.configFile, writeDocument(await encrypt(config, project)));
        project.sandbox.env.PULUMI_ENABLE_STREAMING_JSON_PREVIEW = "true";
        const outcome = await project.attempt(["preview", "--json", "--color=never"]);
        return { ...readEvents(outcome, endpoints.originals), placeholders };
      } finally {
        endpoints.close();
      }
    });
  } catch (failure) {
    return { ok: false, access: {}, messages: [(failure as Error).message], placeholders: [] };
  }
}

function readEvents({ status, stdout, stderr }: Outcome, originals: Map<string, string>): Omit<Report, "placeholders"> {
  const restored = [...originals].reduce((text, [made, original]) => text.replaceAll(made, original), stdout);
  const events = restored.split("\n").flatMap((line) => (parseJson(line) as automation.EngineEvent | undefined) ?? []);
  const stack = events.findLast(({ resOutputsEvent }) => resOutputsEvent?.metadata.type === "pulumi:pulumi:Stack");
  const said = events.flatMap(({ diagnosticEvent: one }) =>
    one && one.severity !== ("debug" as string) && !one.ephemeral ? `${one.prefix ?? ""}${one.message}`.trim() : [],
  );
  const ok = status === 0;
  // With nothing deployed, the access table would only repeat the report's own.
  const news = said.filter((message) => !message.startsWith("[access-widens]"));
  const messages = news.length > 0 || ok ? news : [stderr.trim()];
  return { ok, access: stack?.resOutputsEvent?.metadata.new?.outputs.access ?? {}, messages };
}
