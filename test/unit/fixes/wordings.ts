// Finds the wording of every Fix in the source, by following whatever is put into a `fix` back to its literals.
import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { join, relative } from "node:path";
import ts from "typescript";

const ROOT = join(import.meta.dirname, "../../..");
/** All that a preview runs, but for the requests of protocol/http and protocol/admin, which fail for outside causes. */
const SOURCES = [
  "components/**/*.ts",
  "protocol/{access,policy,platforms,trust,issuer}/**/*.ts",
  "protocol/{formats/urls,admin/switched-off,admin/groups,admin/deployer}.ts",
];
/** The names under which a Fix, or a part of one, is handed on. */
const HOLDS_A_FIX =
  /^(?:fix|avoid|rotationAdvice|issuerAdvice|forNewName|ifEmpty|refusalFix|otherwise|slips|reviewed)$/;
const HOLE = "…";

export interface Wording {
  file: string;
  /** With … for each part that is computed. */
  text: string;
}

export function isWordedAs(text: string, fix: string): boolean {
  return new RegExp(text.split(HOLE).map(RegExp.escape).join("[^]*")).test(fix);
}

/** The one wording that starts so. Where several files have it, name one first, as in "rules.ts: Remove it." */
export function wordingNamed(wordings: Wording[], name: string): Wording {
  const [, file = "", start = ""] = /^(?:(\S+\.ts): )?([^]*)$/.exec(name) ?? [];
  const near = wordings.filter((one) => one.file.endsWith(file) && one.text.startsWith(start));
  const exact = near.filter(({ text }) => text === start);
  const found = exact.length > 0 ? exact : near;
  assert.equal(found.length, 1, `"${name}" names ${found.length} wordings: ${JSON.stringify(found)}`);
  return found[0] as Wording;
}

export function findWordings(): Wording[] {
  const files = (patterns: string[]): string[] => globSync(patterns, { cwd: ROOT }).map((file) => join(ROOT, file));
  // Without the packages, whose types take many seconds and say nothing about a Fix.
  const options = { noResolve: true, lib: ["lib.es5.d.ts"], types: [], module: ts.ModuleKind.NodeNext };
  const program = ts.createProgram(files(["{components,protocol}/**/*.ts"]), options);
  const checker = program.getTypeChecker();
  const [followed, found] = [new Set<ts.Node>(), new Map<string, Wording>()];
  const sources = files(SOURCES);

  function record(node: ts.Node, text: string): void {
    const { fileName } = node.getSourceFile();
    if (!sources.includes(fileName) || !/[a-z]:? [a-z"]|[A-Z][a-z]+ /.test(text)) return;
    found.set(fileName + text, { file: relative(ROOT, fileName), text: text.trim() });
  }

  function declarationOf(node: ts.Node): ts.Declaration | undefined {
    const symbol = ts.isShorthandPropertyAssignment(node.parent)
      ? checker.getShorthandAssignmentValueSymbol(node.parent)
      : checker.getSymbolAtLocation(node);
    return (symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)
      ?.valueDeclaration;
  }

  /** The text of a literal, a template or a sum of those. Its computed parts are followed in turn, from `start` on. */
  function spell(node: ts.Node, start = 0): string {
    followed.add(node);
    if (ts.isStringLiteralLike(node)) return node.text;
    if (isSum(node)) return spell(node.left, start) + spell(node.right, start);
    if (ts.isTemplateExpression(node)) {
      const spans = node.templateSpans.map(({ expression, literal }) => spell(expression, start) + literal.text);
      return node.head.text + spans.join("");
    }
    if (node.pos >= start) followParts(node);
    return HOLE;
  }

  function follow(node: ts.Node | undefined): void {
    if (!node || followed.has(node)) return;
    if (isText(node)) return record(node, spell(node));
    followed.add(node);
    followParts(node);
  }

  function followParts(node: ts.Node): void {
    if (ts.isConditionalExpression(node)) return [node.whenTrue, node.whenFalse].forEach(follow);
    if (ts.isCallExpression(node)) return follow(node.expression);
    // An element of a tuple is found by its label.
    if (ts.isElementAccessExpression(node) && ts.isNumericLiteral(node.argumentExpression)) return;
    if (ts.isFunctionLike(node)) return returnsOf(node).forEach(follow);
    if (!ts.isIdentifier(node)) return ts.forEachChild(node, follow);
    const declaration = declarationOf(node);
    if (!declaration || ts.isSourceFile(declaration)) return;
    if (ts.isVariableDeclaration(declaration) || ts.isParameter(declaration)) follow(declaration.initializer);
    if (ts.isFunctionDeclaration(declaration)) follow(declaration);
    if (!ts.isBindingElement(declaration)) return;
    // Of `const [problem, fix] = …`, only the one.
    const { parent: pattern } = declaration;
    const whole = ts.isVariableDeclaration(pattern.parent) ? pattern.parent.initializer : undefined;
    const lists = whole && ts.isConditionalExpression(whole) ? [whole.whenTrue, whole.whenFalse] : [];
    for (const list of lists.filter(ts.isArrayLiteralExpression))
      follow(list.elements[pattern.elements.indexOf(declaration)]);
    follow(declaration.initializer);
  }

  /** The names of a call's parameters, or the labels of a tuple's elements. */
  function placesOf(node: ts.CallExpression | ts.NewExpression | ts.ArrayLiteralExpression): (string | undefined)[] {
    if (!ts.isArrayLiteralExpression(node)) {
      const parameters = checker.getResolvedSignature(node)?.parameters ?? [];
      return parameters.flatMap((one) => labelsOf(checker.getTypeOfSymbol(one)) ?? one.name);
    }
    return labelsOf(checker.getContextualType(node)) ?? [];
  }

  function spread(node: ts.Expression): readonly ts.Expression[] {
    const value = ts.isSpreadElement(node) && (declarationOf(node.expression) as ts.VariableDeclaration)?.initializer;
    const list = value && ts.isAsExpression(value) ? value.expression : value;
    return list && ts.isArrayLiteralExpression(list) ? list.elements : [node];
  }

  function visit(node: ts.Node): void {
    if (ts.isCallExpression(node) || ts.isNewExpression(node) || ts.isArrayLiteralExpression(node)) {
      const given = (ts.isArrayLiteralExpression(node) ? node.elements : node.arguments) ?? [];
      for (const [index, name = ""] of placesOf(node).entries()) {
        if (HOLDS_A_FIX.test(name)) follow(given.flatMap(spread)[index]);
      }
    } else if (ts.isPropertyAssignment(node) || ts.isVariableDeclaration(node) || ts.isParameter(node)) {
      if (HOLDS_A_FIX.test(node.name.getText())) follow(node.initializer);
    } else if (ts.isShorthandPropertyAssignment(node)) {
      if (HOLDS_A_FIX.test(node.name.text)) follow(node.name);
    } else if (isText(node) && node.getText().includes("Fix: ") && !isSum(node.parent)) {
      record(node, spell(node, node.getStart() + node.getText().indexOf("Fix: ")).replace(/^[^]*Fix: /, ""));
    }
    ts.forEachChild(node, visit);
  }

  for (const file of sources) visit(program.getSourceFile(file) as ts.Node);
  return [...found.values()];
}

function isSum(node: ts.Node): node is ts.BinaryExpression {
  return ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.PlusToken;
}

const isText = (node: ts.Node): boolean => ts.isStringLiteralLike(node) || ts.isTemplateExpression(node) || isSum(node);

function returnsOf(node: ts.SignatureDeclaration): (ts.Node | undefined)[] {
  const { body } = node as ts.FunctionLikeDeclaration;
  if (!body || !ts.isBlock(body)) return [body];
  const results: (ts.Node | undefined)[] = [];
  const look = (child: ts.Node): void => {
    if (ts.isReturnStatement(child)) results.push(child.expression);
    else if (!ts.isFunctionLike(child)) ts.forEachChild(child, look);
  };
  look(body);
  return results;
}

function labelsOf(type: ts.Type | undefined): (string | undefined)[] | undefined {
  const tuple = (type as ts.TupleTypeReference | undefined)?.target;
  return tuple?.labeledElementDeclarations?.map((one) => one?.name.getText());
}
