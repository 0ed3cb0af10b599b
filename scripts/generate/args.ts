import { join } from "node:path";
import { format, resolveConfig } from "prettier";
import ts from "typescript";
import { declarationOf, isPublic, ROOT, type Generated, type Source } from "./source.ts";

const PATH = "docs/args.md";
const INTRODUCTION = `<!-- Generated from the comments in components/. -->

# Args and outputs

Unless marked, an arg is an optional \`Input<string>\`, an output is an \`Output<string>\`, and a \`boolean\` is \`false\`. Only an
\`Input\` takes a \`pulumi.Output\` or a promise. "Never deleted" holds even for what this stack made. A \`transform\` changes
child resources before they are created: each \`Transform\` is an object that overrides args, or a function
\`(args, opts, name)\` that edits them. [Concepts](concepts.md) explains the terms.`;

/** What the introduction says once for the whole page. A doc comment has to say it each time, for editors. */
const SAID_ONCE = /, even if this stack made (?:it|them)|^Changes child resources before they are created\.$/g;
const USUAL_TYPE = /^`(?:In|Out)put<string>`$/;
const USUAL_DEFAULT = "false";

/** Their names, and the args that take them, say what they are. */
const SELF_EXPLAINING = /(?:Options|Transforms)$|^(?:App|ExchangeApp|CheckedWorkload|Token)Args$/;

/** These depend on type parameters, and their declarations would tell a reader little. */
const GENERIC_TYPES: Record<string, string> = {
  "FederationArgs.issuer": "`{ kind }` and [that issuer's args](#issuers)",
  "FederationArgs.workloads": "a map of [WorkloadArgs](#workloadargs) and [the issuer's own](#issuers)",
  "FederationArgs.principal": '`"user"|"resource"`',
  "Federation.connections": "a map of [connections](concepts.md)",
  "Federation.connection": "a connection without `userOcid`",
  "Federation.access": "a map of `Access`",
  "Federation.check": "a map of `CheckResult`",
  "Federation.secretExpiresAt": "a map of dates",
  "Federation.nodes": "`FederationNodes`",
  "FederationArgs.transform": "[FederationTransforms](#federationtransforms) and [the issuer's own](#issuers)",
};

type Member = ts.PropertySignature | ts.PropertyDeclaration;
/** A heading of the page. */
interface Place {
  title: string;
  anchor: string;
}

type Named = ts.InterfaceDeclaration | ts.TypeAliasDeclaration;

/** The args reference: each component, each issuer, and then every type that those lists name. */
export async function generateArgs(source: Source): Promise<Generated> {
  const { checker } = source;
  const linked = new Set<Named>();
  const components = [...source.exportsOf("components/index.ts").values()]
    .map(declarationOf)
    .filter(ts.isClassDeclaration)
    .filter((declaration) => argsOf(declaration) !== undefined);
  const issuers = checker.getDeclaredTypeOfSymbol(
    source.exportsOf("components/issuers/kinds.ts").get("Issuers") as ts.Symbol,
  );

  const printedAt = new Map<string, Place>();
  const sizes = new Map<Place, number>();
  const types = new Map<string, string>();
  const [federation, ...others] = components as [ts.ClassDeclaration, ...ts.ClassDeclaration[]];

  // What several types share is printed where it comes first, so the most used ones go first.
  const sections = [INTRODUCTION, componentSection(federation)];
  linked.add(named("WorkloadArgs")).add(named("FederationTransforms")).add(named("KeySourceArgs"));
  describeLinked();
  sections.push("## Issuers", ...issuers.getProperties().map(issuerSection), ...others.map(componentSection));
  describeLinked();
  sections.push("## Types", ...[...types.keys()].sort().map((name) => types.get(name) ?? ""));

  const style = await resolveConfig(join(ROOT, PATH));
  return { path: PATH, text: await format(sections.join("\n\n"), { ...style, parser: "markdown" }) };

  function named(name: string): Named {
    return declarationOf(source.exportsOf("components/index.ts").get(name)) as Named;
  }

  function describeLinked(): void {
    for (const type of linked) {
      const title = type.name.text;
      if (!types.has(title)) types.set(title, `### ${title}\n\n${describe(type, placeOf(title))}`);
    }
  }

  function argsOf(component: ts.ClassDeclaration): Named | undefined {
    const args = source.exportsOf("components/index.ts").get(`${component.name?.text}Args`);
    return args && (declarationOf(args) as Named);
  }

  function componentSection(component: ts.ClassDeclaration): string {
    const title = component.name?.text ?? "";
    const outputs = component.members
      .filter(ts.isPropertyDeclaration)
      .filter(isPublic)
      .map((output) => {
        const name = output.name.getText();
        return entry(name, [GENERIC_TYPES[`${title}.${name}`] ?? code(typeText(output))], summaryOf(output));
      });
    const args = argsList(argsOf(component) as Named, placeOf(title));
    return [`## ${title}`, summaryOf(component), args, "**Outputs:**", ...outputs].join("\n\n");
  }

  function issuerSection(kind: ts.Symbol): string {
    const parts = { issuer: "`issuer`", workload: "Workload", transforms: "`transform`" };
    const place = { title: kind.name, anchor: `kind-${kind.name}` };
    const described = Object.entries(parts).flatMap(([key, label]) => {
      const { type } = declarationOf(checker.getTypeOfSymbol(kind).getProperty(key)) as Member;
      const part = type && ts.isTypeReferenceNode(type) && source.declarationAt(type.typeName);
      return part && ts.isInterfaceDeclaration(part) ? [`**${label}.** ${describe(part, place)}`] : [];
    });
    return [`### \`kind: "${kind.name}"\``, ...described].join("\n\n");
  }

  function describe(type: Named, place: Place): string {
    return `${SELF_EXPLAINING.test(type.name.text) ? "" : summaryOf(type)}\n\n${argsList(type, place)}`;
  }

  /** An arg that has been printed before is only named, with a link. */
  function argsList(type: Named, place: Place): string {
    const items = itemsOf(type);
    sizes.set(place, items.length);
    const byPlace = Map.groupBy(items, ({ text }) => printedAt.get(text));
    const own = byPlace.get(undefined) ?? [];
    for (const { text } of own) printedAt.set(text, place);
    const shared = [...byPlace].flatMap(([other, same]) => {
      if (!other) return [];
      const link = `[${other.title}](#${other.anchor})`;
      return same.length === sizes.get(other)
        ? `Also ${link}.`
        : `${same.map(({ name }) => code(name)).join(", ")}: see ${link}.`;
    });
    return [...own.map(({ text }) => text), ...shared].join("\n\n");
  }

  /** Of a union, each member's keys; one that some member lacks is a choice. Required keys come first. */
  function itemsOf(owner: ts.Node): { name: string; text: string }[] {
    const type = checker.getTypeAtLocation(owner);
    const variants = (type.isUnion() ? type.types : [type]).map((variant) =>
      variant
        .getProperties()
        .map((property) => declarationOf(property) as Member)
        .filter((member) => isPublic(member) && member.type?.kind !== ts.SyntaxKind.NeverKeyword),
    );
    const nameOf = (member: Member): string => member.name.getText();
    const members = [...new Map(variants.flat().map((member) => [nameOf(member), member])).values()];
    const isChoice = (member: Member): boolean => variants.some((all) => !all.map(nameOf).includes(nameOf(member)));
    const rank = (member: Member): number => (member.questionToken ? 2 : Number(isChoice(member)));

    return members
      .sort((a, b) => rank(a) - rank(b))
      .map((member) => {
        const name = nameOf(member);
        const tag = ts.getJSDocTags(member).find(({ tagName }) => tagName.text === "default");
        const need = member.questionToken ? [] : isChoice(member) ? ["**one of these**"] : ["**required**"];
        const byDefault = oneLine(ts.getTextOfJSDocComment(tag?.comment));
        const fallback = byDefault && byDefault !== USUAL_DEFAULT ? ` Default: ${defaultText(byDefault)}.` : "";
        const generic = ts.isInterfaceDeclaration(owner) ? GENERIC_TYPES[`${owner.name.text}.${name}`] : undefined;
        const nested = member.type && ts.isTypeLiteralNode(member.type) ? itemsOf(member.type) : [];
        const opens = nested.length > 0 && member.type?.getText().includes("/**");
        const facts = [generic ?? (opens ? "object" : linkedType(member)), ...need];
        const line = entry(name, facts, summaryOf(member) + fallback);
        return { name, text: [line, ...(opens ? nested.map(({ text }) => `- ${text}`) : [])].join("\n") };
      });
  }

  /** The type as declared, with a link for each type of ours that has a section. */
  function linkedType(member: Member): string {
    const links = new Map<string, string>();
    const visit = (node: ts.Node): void => {
      const target = ts.isIdentifier(node) ? source.declarationAt(node) : undefined;
      const anchor = target && anchorOf(target);
      if (anchor) links.set(node.getText(), anchor);
      ts.forEachChild(node, visit);
    };
    if (member.type) visit(member.type);
    const pieces = typeText(member).split(new RegExp(`\\b(${[...links.keys(), "(?!)"].join("|")})\\b`));
    return pieces
      .filter(Boolean)
      .map((piece) => (links.has(piece) ? `[${code(piece)}](#${links.get(piece)})` : code(piece)))
      .join("");
  }

  function anchorOf(target: ts.Node): string | undefined {
    const component = components.find((one) => one === target || argsOf(one) === target);
    if (component) return component.name?.text.toLowerCase();
    if (!ts.isInterfaceDeclaration(target) && !ts.isTypeAliasDeclaration(target)) return undefined;
    const isArgs = /(?:Args|Options|Transforms|CreatedAs)$/.test(target.name.text);
    return isArgs && linked.add(target) ? target.name.text.toLowerCase() : undefined;
  }

  function summaryOf(declaration: ts.NamedDeclaration): string {
    const symbol = declaration.name && checker.getSymbolAtLocation(declaration.name);
    return oneLine(ts.displayPartsToString(symbol?.getDocumentationComment(checker))).replace(SAID_ONCE, "");
  }
}

/** A text that only repeats the name, such as "The realm.", is left out. */
function entry(name: string, facts: string[], text: string): string {
  const unusual = facts.filter((fact) => !USUAL_TYPE.test(fact));
  if (unusual.length === 0) return `${code(name)}: ${text}`;
  const adds = !["", name.toLowerCase()].includes(text.replace(/^(?:The|Its) |\W/g, "").toLowerCase());
  return `${code(name)} (${unusual.join(", ")})${adds ? `: ${text}` : "."}`;
}

function typeText({ type }: Member): string {
  return oneLine(type?.getText())
    .replace(/\/\*\*.*?\*\/ |\b(?:pulumi|common|external)\./g, "")
    .replace(/\bText\b/g, "Input<string>")
    .replace(/: (?:In|Out)put<string>(?=;| \})/g, "")
    .replaceAll(";", ",")
    .replaceAll(" | ", "|");
}

function defaultText(text: string): string {
  return /^(?:true|false|\d+|"[^"]*"|\{.*\})$/.test(text) ? code(text) : text;
}

const oneLine = (text = ""): string => text.replace(/\s+/g, " ").trim();
const code = (text: string): string => `\`${text}\``;

const placeOf = (title: string): Place => ({ title, anchor: title.toLowerCase() });
