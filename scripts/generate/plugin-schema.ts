// The plugin's Pulumi schema, from the types and doc comments that docs/args.md comes from.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { format } from "prettier";
import ts from "typescript";
import { FEDERATION } from "../../components/state/types.ts";
import { declarationOf, isOutput, isPublic, ROOT, type Generated, type Source } from "./source.ts";

const PATH = "plugin/schema.json";
const SECRET_OUTPUTS = ["connection", "connections"];
/** Where the path alone would give two types one name. */
const TYPE_NAMES: Record<string, string> = { "Result.connection": "ResultCommonConnection" };
const LANGUAGES = {
  go: { importBasePath: "pulumi-oci-wif/ociwif", respectSchemaVersion: true },
  python: { inputTypes: "classes-and-dicts", pyproject: { enabled: true }, respectSchemaVersion: true },
};

/** One way that a value can be typed. `kind` is the issuer under which it is, among the args. */
interface Variant {
  type: ts.Type;
  kind?: string;
}
type Member = Variant & { symbol: ts.Symbol };
type Spec = Record<string, unknown>;

/** Where a type is used. */
interface Place {
  /** The name for an object type there. It follows from the path alone, so that renaming an interface changes no SDK. */
  name: string;
  isInput: boolean;
}

const { TypeFlags } = ts;
const unique = <T>(all: T[]): T[] => [...new Set(all)];
const byName = ([a]: [string, unknown], [b]: [string, unknown]): number => (a < b ? -1 : 1);
const capitalised = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);

/**
 * Python and Go have no use for a union of objects, so such a union, and the args of all kinds of issuer, become one
 * object with every key. Which keys go together is for the component's own validation to say.
 */
export async function generatePluginSchema({ checker, exportsOf, argsByKind, summaryOf }: Source): Promise<Generated> {
  const args = [...argsByKind].map(([kind, type]) => ({ kind, type }));
  const results = checker.getDeclaredTypeOfSymbol(exportsOf("plugin/surface.ts").get("Outputs") as ts.Symbol);
  const types: Record<string, Spec> = {};

  const inputs = objectOf(args, { name: "", isInput: true });
  const outputs = objectOf([{ type: results }], { name: "Result", isInput: false });
  for (const key of SECRET_OUTPUTS) Object.assign(outputs.properties[key] as Spec, { secret: true });
  const manifest = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const schema = {
    name: "oci-wif",
    description: manifest.description,
    license: manifest.license,
    // Gives the Go SDK its go.mod.
    meta: { supportPack: true },
    language: LANGUAGES,
    resources: {
      [FEDERATION]: {
        isComponent: true,
        description: summaryOf(exportsOf("components/index.ts").get("Federation") as ts.Symbol),
        inputProperties: inputs.properties,
        requiredInputs: inputs.required,
        ...outputs,
      },
    },
    types: Object.fromEntries(Object.entries(types).sort(byName)),
  };
  return { path: PATH, text: await format(JSON.stringify(schema, null, 2), { parser: "json", printWidth: 120 }) };

  /** The members of a union, less those that only a TypeScript program can give. */
  function membersOf({ type, kind }: Variant): Variant[] {
    if (type.isUnion()) return type.types.flatMap((one) => membersOf({ type: one, kind }));
    const isClass = (type.getSymbol()?.flags ?? 0) & ts.SymbolFlags.Class;
    const isVoid = !(type.flags & TypeFlags.Any) && checker.isTypeAssignableTo(type, checker.getUndefinedType());
    return isClass || isVoid ? [] : [{ type, kind }];
  }

  function resolved(variant: Variant): Variant[] {
    return membersOf(variant).flatMap(({ type, kind }) =>
      isOutput(type) ? resolved({ type: argumentOf(type), kind }) : [{ type, kind }],
    );
  }

  /** An output is always there in TypeScript, even where it resolves to nothing. */
  function mayBeAbsent({ symbol, type }: Member): boolean {
    if (symbol.flags & ts.SymbolFlags.Optional) return true;
    return isOutput(type) && checker.isTypeAssignableTo(checker.getUndefinedType(), argumentOf(type));
  }

  function argumentOf(type: ts.Type): ts.Type {
    return checker.getTypeArguments(type as ts.TypeReference)[0] as ts.Type;
  }

  function formOf({ type }: Variant, { name }: Place): string {
    if (type.flags & TypeFlags.StringLike) return "string";
    if (type.flags & TypeFlags.BooleanLike) return "boolean";
    if (type.flags & TypeFlags.NumberLike) return "integer";
    if (checker.isArrayType(type)) return "array";
    if (type.flags & (TypeFlags.Object | TypeFlags.Intersection)) return type.getStringIndexType() ? "map" : "object";
    throw new Error(`${name} has the type ${checker.typeToString(type)}, which the plugin's schema cannot express.`);
  }

  function specOf(variants: Variant[], place: Place): Spec {
    const forms = Map.groupBy(variants.flatMap(resolved), (variant) => formOf(variant, place));
    // A number is taken wherever text is.
    if (forms.has("string")) forms.delete("integer");
    const isPlain = place.isInput && !variants.flatMap(membersOf).some(({ type }) => isOutput(type));
    const specs = [...forms].map(([form, same]) => ({ ...specOfForm(form, same, place), plain: isPlain || undefined }));
    return specs.length === 1 ? (specs[0] as Spec) : { oneOf: specs, plain: isPlain || undefined };
  }

  function specOfForm(form: string, variants: Variant[], place: Place): Spec {
    const inside = (of: (type: ts.Type) => ts.Type | undefined): Spec =>
      specOf(
        variants.map(({ type, kind }) => ({ type: of(type) as ts.Type, kind })),
        { ...place, name: place.name.replace(/(?<!s)s$/, "") },
      );
    if (form === "array") return { type: "array", items: inside(argumentOf) };
    if (form === "map") return { type: "object", additionalProperties: inside((type) => type.getStringIndexType()) };
    if (form !== "object") return { type: form };
    const token = `oci-wif:index:${place.name}`;
    if (token in types) throw new Error(`Two types of the plugin's schema would be called ${place.name}.`);
    types[token] = { type: "object", ...objectOf(variants, place) };
    return { $ref: `#/types/${token}` };
  }

  function objectOf(variants: Variant[], place: Place): { properties: Record<string, Spec>; required: string[] } {
    const members = variants.flatMap(({ type, kind }) =>
      type
        .getProperties()
        .filter((symbol) => isPublic(declarationOf(symbol)))
        .map((symbol): Member => ({ symbol, kind, type: checker.getTypeOfSymbol(symbol) }))
        .filter((member) => resolved(member).length > 0),
    );
    const byKey = [...Map.groupBy(members, ({ symbol }) => symbol.name)].sort(byName);
    const kinds = unique(variants.map(({ kind }) => kind));
    const properties = byKey.map(([key, same]) => [
      key,
      {
        ...specOf(same, { ...place, name: TYPE_NAMES[`${place.name}.${key}`] ?? place.name + capitalised(key) }),
        description: describe(same, kinds),
      },
    ]);
    const isRequired = (same: Member[]): boolean => same.length === variants.length && !same.some(mayBeAbsent);
    const required = byKey.filter(([, same]) => isRequired(same)).map(([key]) => key);
    return { properties: Object.fromEntries(properties), required };
  }

  /** Says under which kinds of issuer a key has which meaning, unless it has one under all. */
  function describe(members: Member[], allKinds: unknown[]): string | undefined {
    const meanings = [...Map.groupBy(members, ({ symbol }) => summaryOf(symbol))].filter(([text]) => text);
    const texts = meanings.map(([text, same]) => {
      const kinds = unique(same.map(({ kind }) => kind));
      return kinds.length === allKinds.length ? text : `For ${kinds.join(", ")}: ${text}`;
    });
    const literals = members.flatMap(resolved).flatMap(({ type }) => (type.isLiteral() ? [type.value] : []));
    const values = unique(literals)
      .map((value) => JSON.stringify(value))
      .sort();
    return [...texts, ...(values.length > 0 ? [`Values: ${values.join(", ")}.`] : [])].join("\n\n") || undefined;
  }
}
