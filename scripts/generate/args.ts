import { join } from "node:path";
import { format, resolveConfig } from "prettier";
import ts from "typescript";
import { declarationOf, isPublic, ROOT, type Generated, type Source } from "./source.ts";

const PATH = "docs/args.md";
const INTRODUCTION = `<!-- Written by \`npm run generate\` from the doc comments in components/. Edit those. -->

# Args and outputs

Wherever a type says \`Input\`, a \`pulumi.Output\` or a promise will do. Other values have to be plain.
A \`Transform\` is an object to lay over a child's args, or a function \`(args, opts, name)\` that
edits them in place.`;

/** These depend on the kind of issuer, and their declarations would tell a reader little. */
const GENERIC_TYPES: Record<string, string> = {
  "FederationArgs.issuer": "`{ kind }` and [that issuer's args](#issuers)",
  "FederationArgs.workloads": "a map of [WorkloadArgs](#workloadargs) and [the issuer's own](#issuers)",
  "FederationArgs.transform": "[FederationTransforms](#federationtransforms) and [the issuer's own](#issuers)",
};

type Member = ts.PropertySignature | ts.PropertyDeclaration;
type Named = ts.InterfaceDeclaration | ts.TypeAliasDeclaration;

/** The args reference: each component, each issuer, and then every type that those tables name. */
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

  const [federation, ...others] = components.map(componentSection);
  const sections = [INTRODUCTION, federation, "## Issuers", ...issuers.getProperties().map(issuerSection), ...others];
  linked.add(named("WorkloadArgs")).add(named("FederationTransforms"));
  const types = new Map<string, string>();
  for (const type of linked) types.set(type.name.text, `### ${type.name.text}\n\n${describe(type)}`);
  sections.push("## Types", ...[...types.keys()].sort().map((name) => types.get(name)));

  const style = await resolveConfig(join(ROOT, PATH));
  return { path: PATH, text: await format(sections.join("\n\n"), { ...style, parser: "markdown" }) };

  function named(name: string): Named {
    return declarationOf(source.exportsOf("components/index.ts").get(name)) as Named;
  }

  function argsOf(component: ts.ClassDeclaration): Named | undefined {
    const args = source.exportsOf("components/index.ts").get(`${component.name?.text}Args`);
    return args && (declarationOf(args) as Named);
  }

  function componentSection(component: ts.ClassDeclaration): string {
    const outputs = component.members
      .filter(ts.isPropertyDeclaration)
      .filter(isPublic)
      .map((output) => [code(output.name.getText()), code(typeText(output)), summaryOf(output)]);
    return [
      `## ${component.name?.text}`,
      summaryOf(component),
      argsTable(argsOf(component) as Named),
      table(["Output", "Type", "Meaning"], outputs),
    ].join("\n\n");
  }

  function issuerSection(kind: ts.Symbol): string {
    const parts = { issuer: "`issuer`", workload: "Each workload", transforms: "`transform`" };
    const described = Object.entries(parts).flatMap(([key, label]) => {
      const { type } = declarationOf(checker.getTypeOfSymbol(kind).getProperty(key)) as Member;
      const part = type && ts.isTypeReferenceNode(type) && source.declarationAt(type.typeName);
      return part && ts.isInterfaceDeclaration(part) ? [`**${label}.** ${describe(part)}`] : [];
    });
    return [`### \`kind: "${kind.name}"\``, ...described].join("\n\n");
  }

  function describe(type: Named): string {
    return `${summaryOf(type)}\n\n${argsTable(type)}`;
  }

  function argsTable(type: Named): string {
    return table(["Name", "Type", "Default", "Meaning"], rowsOf(type, ""));
  }

  /** Of a union, each member's keys; one that some member lacks is a choice. Required keys come first. */
  function rowsOf(owner: ts.Node, prefix: string): string[][] {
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
      .flatMap((member) => {
        const name = prefix + nameOf(member);
        const tag = ts.getJSDocTags(member).find(({ tagName }) => tagName.text === "default");
        const required = isChoice(member) ? "**one of these**" : "**required**";
        const fallback = member.questionToken ? defaultText(oneLine(ts.getTextOfJSDocComment(tag?.comment))) : required;
        const generic = ts.isInterfaceDeclaration(owner) ? GENERIC_TYPES[`${owner.name.text}.${name}`] : undefined;
        const nested = member.type && ts.isTypeLiteralNode(member.type) ? rowsOf(member.type, `${name}.`) : [];
        const opens = nested.length > 0 && nested.every((row) => row.at(-1));
        const row = [code(name), generic ?? (opens ? "object" : typeCell(member)), fallback, summaryOf(member)];
        return [row, ...(opens ? nested : [])];
      });
  }

  /** The type as declared, with a link for each type of ours that has a table. */
  function typeCell(member: Member): string {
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
      .map((piece) => (links.has(piece) ? `[${code(piece)}](#${links.get(piece)})` : code(piece.trim())))
      .join(" ");
  }

  function anchorOf(target: ts.Node): string | undefined {
    const component = components.find((one) => one === target || argsOf(one) === target);
    if (component) return component.name?.text.toLowerCase();
    if (!ts.isInterfaceDeclaration(target) && !ts.isTypeAliasDeclaration(target)) return undefined;
    const isArgs = /(?:Args|Options|Transforms)$/.test(target.name.text);
    return isArgs && linked.add(target) ? target.name.text.toLowerCase() : undefined;
  }

  function summaryOf(declaration: ts.NamedDeclaration): string {
    const symbol = declaration.name && checker.getSymbolAtLocation(declaration.name);
    return oneLine(ts.displayPartsToString(symbol?.getDocumentationComment(checker)));
  }
}

function typeText({ type }: Member): string {
  return oneLine(type?.getText())
    .replace(/\/\*\*.*?\*\/ |\b(?:pulumi|common|external)\./g, "")
    .replace(/\bText\b/g, "Input<string>");
}

function defaultText(text: string): string {
  return /^(?:true|false|\d+|"[^"]*"|\{.*\})$/.test(text) ? code(text) : text;
}

const oneLine = (text = ""): string => text.replace(/\s+/g, " ").trim();
const code = (text: string): string => `\`${text}\``;

function table(heads: string[], rows: string[][]): string {
  const line = (cells: string[]): string => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return [heads, heads.map(() => "---"), ...rows].map(line).join("\n");
}
