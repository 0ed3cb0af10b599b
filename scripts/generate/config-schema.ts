// The JSON Schema of a stack's config file, for editors: the args' own schema, described by their doc comments.
import { readdir, readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { format } from "prettier";
import type * as TypeScript from "typescript";
import { jsonSchemaOf } from "../../components/args/fields.ts";
import { federationSchema } from "../../components/federation/schema.ts";
import { ISSUERS } from "../../components/issuers/kinds.ts";
import { mapValues } from "../../protocol/formats/json.ts";

// An `import` would first scan the whole compiler for its exports.
const ts = createRequire(import.meta.url)("typescript") as typeof TypeScript;

const PATH = "stacks/config.schema.json";
const COMPONENTS = join(import.meta.dirname, "../../components");

interface JsonSchema {
  [keyword: string]: unknown;
  type?: string | string[];
  enum?: unknown[];
  not?: object;
  anyOf?: JsonSchema[];
  items?: JsonSchema;
  properties?: Record<string, JsonSchema>;
  additionalProperties?: JsonSchema | boolean;
}

/** Interfaces and type aliases, by their names in lower case. */
type Types = Map<string, TypeScript.Node>;

const ref = (name: string): JsonSchema => ({ $ref: `#/definitions/${name}` });

export async function generate(): Promise<{ path: string; text: string }> {
  const types = await readTypes();
  const kinds = Object.keys(ISSUERS);
  const secure = {
    description: "An encrypted value, as pulumi config set --secret --path writes it.",
    type: "object",
    properties: { secure: { type: "string" } },
    required: ["secure"],
    additionalProperties: false,
  };
  const federations = {
    description: "The stack's federations, under names that stay: a name is part of its resources' names.",
    type: "object",
    minProperties: 1,
    additionalProperties: { anyOf: kinds.map(ref) },
  };
  const config = {
    type: "object",
    properties: { "pulumi-oci-wif:federations": ref("federations"), federations: ref("federations") },
    patternProperties: { "^(?!pulumi-oci-wif:).+:": { description: "A provider's setting." } },
    additionalProperties: false,
  };
  const schema = {
    $schema: "http://json-schema.org/draft-07/schema#",
    $comment: "Made by npm run generate.",
    title: "A stack's config",
    type: "object",
    properties: { config },
    definitions: {
      federations,
      secure,
      text: { anyOf: [{ type: "string" }, { type: "integer" }, { type: "boolean" }, ref("secure")] },
      ...hoistCommon(mapValues(ISSUERS, (_issuer, kind) => branchOf(kind, types))),
    },
  };
  return { path: PATH, text: await format(JSON.stringify(schema), { parser: "json", printWidth: 120 }) };
}

/** The args that every kind has alike become definitions beside the branches. */
function hoistCommon(branches: Record<string, JsonSchema>): Record<string, JsonSchema> {
  const [first, ...rest] = Object.values(branches);
  const common = Object.fromEntries(
    Object.entries(first?.properties ?? {}).filter(([key, schema]) =>
      rest.every(({ properties }) => isDeepStrictEqual(properties?.[key], schema)),
    ),
  );
  const refs = mapValues(common, (_schema, key) => ref(key));
  return {
    ...mapValues(branches, (branch) => ({ ...branch, properties: { ...branch.properties, ...refs } })),
    ...common,
  };
}

async function readTypes(): Promise<Types> {
  const types: Types = new Map();
  for (const file of (await readdir(COMPONENTS, { recursive: true })).filter((name) => name.endsWith(".ts")).sort()) {
    const text = await readFile(join(COMPONENTS, file), "utf8");
    for (const node of ts.createSourceFile(file, text, ts.ScriptTarget.Latest, true).statements) {
      const isType = ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node);
      if (isType && /(?:Args|Options)$/.test(node.name.text)) types.set(node.name.text.toLowerCase(), node);
    }
  }
  return types;
}

function branchOf(kind: string, types: Types): JsonSchema {
  /** The properties that a type mentions, its own before those of the types that it names. */
  function membersOf(node: TypeScript.Node | undefined): TypeScript.PropertySignature[] {
    if (!node) return [];
    if (ts.isPropertySignature(node)) return [node];
    if (ts.isIndexedAccessTypeNode(node)) {
      // Issuers[Kind]["issuer"] and Issuers[Kind]["workload"]
      return membersOf(types.get(`${kind}${JSON.parse(node.indexType.getText())}args`));
    }
    if (ts.isIdentifier(node)) {
      const named = types.get(node.text.toLowerCase());
      return named === node.parent ? [] : membersOf(named);
    }
    const children: TypeScript.Node[] = [];
    node.forEachChild((child) => void children.push(child));
    return [
      ...children.filter(ts.isPropertySignature),
      ...children.filter((one) => !ts.isPropertySignature(one)),
    ].flatMap(membersOf);
  }

  function adapt(schema: JsonSchema, type: TypeScript.Node | undefined): JsonSchema {
    const { anyOf, items, properties, additionalProperties: each } = schema;
    if (anyOf) return { anyOf: anyOf.map((one) => adapt(one, type)) };
    if (items) return { ...schema, items: adapt(items, undefined) };
    if (properties) {
      const members = membersOf(type);
      const configurable = Object.entries(properties).filter(([, one]) => !one.not);
      const described = mapValues(Object.fromEntries(configurable), (one, key) => {
        const named = members.filter(({ name }) => name.getText() === key);
        return { description: named.map(docOf).find(Boolean), ...adapt(one, named[0]?.type) };
      });
      return { ...schema, properties: described };
    }
    if (typeof each === "object") {
      const { default: bare, ...entry } = each;
      const adapted = adapt(entry, type);
      // A workload that needs no setting may be a key alone.
      const nullable = bare && !entry.required ? { ...adapted, type: ["object", "null"] } : adapted;
      return { type: "object", additionalProperties: nullable };
    }
    // A choice decides what gets made, so it cannot be secret. Only the trust's `active` is an Input.
    if (schema.enum && !type?.getText().startsWith("pulumi.Input")) return schema;
    return Array.isArray(schema.type) ? ref("text") : { anyOf: [schema, ref("secure")] };
  }

  return { title: kind, ...adapt(jsonSchemaOf(federationSchema(kind)), types.get("federationargs")) };
}

function docOf(member: TypeScript.PropertySignature): string | undefined {
  const doc = ts.getJSDocCommentsAndTags(member).find(ts.isJSDoc);
  const fallback = doc?.tags?.find(({ tagName }) => tagName.text === "default");
  const [text, byDefault] = [doc, fallback].map((part) => ts.getTextOfJSDocComment(part?.comment));
  return text && `${text}${byDefault ? ` Default: ${byDefault}.` : ""}`.replace(/\s+/g, " ");
}
