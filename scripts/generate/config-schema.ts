// The JSON Schema of a stack's config file, for editors: the args' own schema, described by their doc comments.
import { isDeepStrictEqual } from "node:util";
import { format } from "prettier";
import type ts from "typescript";
import { jsonSchemaOf } from "../../components/args/fields.ts";
import { federationSchema } from "../../components/federation/schema.ts";
import { ISSUERS } from "../../components/issuers/kinds.ts";
import { mapValues } from "../../protocol/formats/json.ts";
import { isOutput, type Generated, type Source } from "./source.ts";

const PATH = "stacks/config.schema.json";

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

const ref = (name: string): JsonSchema => ({ $ref: `#/definitions/${name}` });

export async function generateConfigSchema(source: Source): Promise<Generated> {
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
      ...hoistCommon(mapValues(ISSUERS, (_issuer, kind) => branchOf(kind, source))),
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

function branchOf(kind: string, { checker, argsByKind, summaryOf }: Source): JsonSchema {
  /** `declared` holds each type that the value may have. */
  function adapt(schema: JsonSchema, declared: ts.Type[]): JsonSchema {
    const types = declared.flatMap((type) => (type.isUnion() ? type.types : type));
    const { anyOf, items, properties, additionalProperties: each } = schema;
    if (anyOf) return { anyOf: anyOf.map((one) => adapt(one, types)) };
    if (items) return { ...schema, items: adapt(items, []) };
    if (properties) {
      const configurable = Object.entries(properties).filter(([, one]) => !one.not);
      const described = mapValues(Object.fromEntries(configurable), (one, key) => {
        const members = types.flatMap((type) => type.getProperty(key) ?? []);
        return {
          description: members.map(summaryOf).find(Boolean),
          ...adapt(one, members.map(checker.getTypeOfSymbol)),
        };
      });
      return { ...schema, properties: described };
    }
    if (typeof each === "object") {
      const { default: bare, ...entry } = each;
      const adapted = adapt(
        entry,
        types.flatMap((type) => type.getStringIndexType() ?? []),
      );
      // A workload that needs no setting may be a key alone.
      const nullable = bare && !entry.required ? { ...adapted, type: ["object", "null"] } : adapted;
      return { type: "object", additionalProperties: nullable };
    }
    // A choice decides what gets made, so it cannot be secret. Only the trust's `active` is an Input.
    if (schema.enum && !types.some(isOutput)) return schema;
    return Array.isArray(schema.type) ? ref("text") : { anyOf: [schema, ref("secure")] };
  }

  return { title: kind, ...adapt(jsonSchemaOf(federationSchema(kind)), [argsByKind.get(kind) as ts.Type]) };
}
