import { readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";

export const ROOT = join(import.meta.dirname, "../..");

/** A file that `npm run generate` writes. Its path is relative to the checkout. */
export interface Generated {
  path: string;
  text: string;
}

export interface Source {
  checker: ts.TypeChecker;
  /** The args of a federation that plain data can give, for each kind of issuer. */
  argsByKind: Map<string, ts.Type>;
  /** A doc comment on one line, with its default. */
  summaryOf(symbol: ts.Symbol): string;
  /** What a file exports, by name. */
  exportsOf(path: string): Map<string, ts.Symbol>;
  /** The declaration that a name refers to, if that is at the top of one of our files. */
  declarationAt(name: ts.Node): ts.Statement | ts.VariableDeclaration | undefined;
}

/** The source file behind each name that users can import. */
export function entryPoints(): [name: string, path: string][] {
  const manifest = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")) as {
    name: string;
    exports: Record<string, string>;
  };
  return Object.entries(manifest.exports)
    .filter(([, target]) => target.endsWith(".js"))
    .map(([key, target]) => [manifest.name + key.slice(1), target.replace(/^\.\/dist\/(.+)\.js$/, "$1.ts")]);
}

// Enough of Pulumi's types to tell what may be an Output from what has to be plain.
const PULUMI = join(import.meta.dirname, "pulumi-types.d.ts");

/** Reads our own files alone. Other packages' types are shown by name, and OCI's would take seconds to load. */
export function readSource(): Source {
  const options = { strict: true, module: ts.ModuleKind.NodeNext, lib: ["lib.es2024.d.ts"], types: [] };
  const host = ts.createCompilerHost(options);
  host.resolveModuleNameLiterals = (names, from) =>
    names.map(({ text }) => {
      if (text.startsWith(".")) return ts.resolveModuleName(text, from, options, host);
      const standIn = { resolvedFileName: PULUMI, extension: ts.Extension.Dts };
      return { resolvedModule: text === "@pulumi/pulumi" ? standIn : undefined };
    });
  const roots = [...entryPoints().map(([, path]) => path), "plugin/surface.ts"].map((path) => join(ROOT, path));
  const program = ts.createProgram(roots, options, host);
  const checker = program.getTypeChecker();
  const resolved = (symbol: ts.Symbol): ts.Symbol =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

  function exportsOf(path: string): Map<string, ts.Symbol> {
    const file = program.getSourceFile(join(ROOT, path));
    const module = file && checker.getSymbolAtLocation(file);
    if (!module) throw new Error(`${path} is not a module of the package.`);
    return new Map(checker.getExportsOfModule(module).map((symbol) => [symbol.name, resolved(symbol)]));
  }

  const kinds = checker.getDeclaredTypeOfSymbol(exportsOf("plugin/surface.ts").get("ArgsByKind") as ts.Symbol);
  return {
    checker,
    exportsOf,
    argsByKind: new Map(kinds.getProperties().map((kind) => [kind.name, checker.getTypeOfSymbol(kind)])),
    summaryOf(symbol) {
      const fallback = symbol.getJsDocTags(checker).find(({ name }) => name === "default");
      const text = ts.displayPartsToString(symbol.getDocumentationComment(checker));
      return `${text}${fallback ? ` Default: ${ts.displayPartsToString(fallback.text)}.` : ""}`.replace(/\s+/g, " ");
    },
    declarationAt(name) {
      const symbol = checker.getSymbolAtLocation(name);
      const [declaration] = (symbol && resolved(symbol).declarations) ?? [];
      if (!declaration || declaration.getSourceFile().isDeclarationFile || ts.isSourceFile(declaration)) return;
      if (ts.isVariableDeclaration(declaration)) return declaration;
      return ts.isSourceFile(declaration.parent) ? (declaration as ts.Node as ts.Statement) : undefined;
    },
  };
}

export const isOutput = (type: ts.Type): boolean => type.getSymbol()?.name === "Output";

export function declarationOf(symbol: ts.Symbol | undefined): ts.Declaration {
  const [declaration] = symbol?.declarations ?? [];
  if (!declaration)
    throw new Error(`No declaration was found for ${symbol?.name ?? "a name that the generator uses"}.`);
  return declaration;
}

/** Whether users can see a member. The build strips those tagged as internal from the declarations. */
export function isPublic(member: ts.Declaration): boolean {
  const name = ts.getNameOfDeclaration(member);
  if (name && ts.isPrivateIdentifier(name)) return false;
  if (ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Private) return false;
  return !ts.getJSDocTags(member).some(({ tagName }) => tagName.text === "internal");
}
