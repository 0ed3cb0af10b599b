// Turns a stack's config into one that the sandbox can preview, with its mistakes intact.
import { readFile } from "node:fs/promises";
import { parse } from "yaml";
import { mapLeaves } from "../../components/args/parse.ts";
import { formatPath, type Path } from "../../components/args/problems.ts";
import { findProblems } from "../../components/federation/config.ts";
import { isObject, mapValues, type JsonObject } from "../../protocol/formats/json.ts";
import { PLACEHOLDER, readValue } from "../../stacks/values.ts";
import { Bare } from "./document.ts";
import type { Endpoints, Values } from "./endpoints.ts";
import type { Project } from "./project.ts";
import { sampleFor } from "./samples.ts";

const PROVIDER_KEY = /^(?:oci|azuread|keycloak):/;
const FEDERATIONS_KEY = /(?:^|:)federations$/;

/** Keycloak's provider is told not to sign in, so nothing has to listen here. */
const NO_KEYCLOAK = { "keycloak:url": "http://127.0.0.1:9", "keycloak:initialLogin": "false" };

/** Stands for an encrypted value. It is encrypted anew, so that the program treats it as it would the real one. */
class Secret {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export const values: Values = {
  get: (holder, key) => textOf(holder[key]),
  set(holder, key, text) {
    holder[key] = holder[key] instanceof Secret ? new Secret(text) : text;
  },
};

function textOf(leaf: unknown): string | undefined {
  if (leaf instanceof Secret) return leaf.text;
  if (leaf instanceof Bare) return /^(?:null|~)$/i.test(leaf.source) ? undefined : leaf.source;
  return typeof leaf === "string" ? String(readValue(leaf, leaf).value) : undefined;
}

/** Replaces placeholders and encrypted values, and drops the providers' settings. */
export function fillIn(original: JsonObject): { config: JsonObject; placeholders: string[] } {
  const placeholders: string[] = [];
  const serials = new Map<unknown, number>();
  const serialOf = (text: unknown): number => serials.get(text) ?? serials.set(text, serials.size + 1).size;

  function fill(node: unknown, path: Path): unknown {
    if (node instanceof Bare) return node;
    if (Array.isArray(node)) return node.map((item, index) => fill(item, [...path, index]));
    if (isObject(node)) {
      const isSecure = typeof node.secure === "string" && Object.keys(node).length === 1;
      if (isSecure) return new Secret(sampleFor(path.slice(2), serialOf(node.secure)));
      return mapValues(node, (item, key) => fill(item, [...path, key]));
    }
    if (typeof node !== "string" || !node.includes(PLACEHOLDER)) return node;
    const [key, ...rest] = path;
    placeholders.push(rest.length > 0 ? formatPath([String(key).replace(/^.*:/, ""), ...rest]) : String(key));
    if (node !== PLACEHOLDER) return node.replaceAll(PLACEHOLDER, "example");
    return sampleFor(path.slice(2), serialOf(path.at(-1) === "domain" ? node : path.join()));
  }

  const kept = Object.entries(fill(original, []) as JsonObject).filter(([key]) => !PROVIDER_KEY.test(key));
  return { config: { ...Object.fromEntries(kept), ...NO_KEYCLOAK }, placeholders };
}

/** A config with a mistake keeps its endpoints: the program stops before any call, and speaks of the user's values. */
export async function redirect(config: JsonObject, endpoints: Endpoints): Promise<void> {
  const federations = Object.entries(config).flatMap(([key, all]) =>
    FEDERATIONS_KEY.test(key) && isObject(all) ? Object.values(all) : [],
  );
  const asArg = (leaf: unknown): unknown =>
    leaf instanceof Bare && /^(?:true|false)$/i.test(leaf.source) ? leaf.source.toLowerCase() === "true" : textOf(leaf);
  if (federations.some((one) => findProblems(mapLeaves(one, asArg)).length > 0)) return;
  for (const federation of federations) await endpoints.redirect(federation as JsonObject);
}

/** The whole config file, with the stand-ins for secrets encrypted by the sandbox's passphrase. */
export async function encrypt(config: JsonObject, { pulumi, configFile }: Project): Promise<JsonObject> {
  const secrets: Secret[] = [];
  mapLeaves(config, (leaf) => leaf instanceof Secret && secrets.push(leaf));
  const settings = secrets.map(({ text }, index) => `--secret=sample:${index}=${text}`);
  if (secrets.length > 0) await pulumi(["config", "set-all", ...settings]);
  const file = parse(await readFile(configFile, "utf8"));
  const sealed = (leaf: unknown): unknown =>
    leaf instanceof Secret ? file.config[`sample:${secrets.indexOf(leaf)}`] : leaf;
  return { ...file, config: mapLeaves(config, sealed) };
}
