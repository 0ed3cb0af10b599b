import ts from "typescript";
import { isPublic, type Source } from "./source.ts";

const printer = ts.createPrinter({ removeComments: true });
const { factory } = ts;

/** The declarations as users see them, with no comments and no code, and every type of ours that they mention. */
export function printDeclarations(source: Source, roots: ts.Node[]): string {
  const all = new Set(roots);
  const printed: { name: string; text: string }[] = [];
  for (const declaration of all) {
    const visible = withoutCode(declaration, source.checker);
    const follow = (node: ts.Node): void => {
      const mentioned = ts.isIdentifier(node) && node.parent ? source.declarationAt(node) : undefined;
      if (mentioned) all.add(mentioned);
      ts.forEachChild(node, follow);
    };
    follow(visible);
    const text = printer.printNode(ts.EmitHint.Unspecified, visible, declaration.getSourceFile());
    printed.push({
      name: ts.getNameOfDeclaration(declaration as ts.Declaration)?.getText() ?? "",
      text: (ts.isVariableDeclaration(declaration) ? `const ${text};` : text).replace(/^export /, ""),
    });
  }
  return printed
    .sort((a, b) => a.name.localeCompare(b.name, "en") || a.text.localeCompare(b.text, "en"))
    .map(({ text }) => text)
    .join("\n\n");
}

function withoutCode(declaration: ts.Node, checker: ts.TypeChecker): ts.Node {
  const typeOf = (node: ts.VariableDeclaration | ts.PropertyDeclaration | ts.ParameterDeclaration): ts.TypeNode =>
    node.type ??
    factory.createTypeReferenceNode(
      checker.typeToString(checker.getTypeAtLocation(node), undefined, ts.TypeFormatFlags.NoTruncation),
    );

  const visit = (node: ts.Node): ts.Node | undefined => {
    if (ts.isBlock(node)) return undefined;
    if ((ts.isClassElement(node) || ts.isTypeElement(node)) && !isPublic(node)) return undefined;
    if (ts.isConstructorDeclaration(node) && checker.isImplementationOfOverload(node)) return undefined;
    if (ts.isVariableDeclaration(node)) return factory.createVariableDeclaration(node.name, undefined, typeOf(node));
    if (ts.isPropertyDeclaration(node)) {
      return factory.createPropertyDeclaration(node.modifiers, node.name, node.questionToken, typeOf(node), undefined);
    }
    if (ts.isParameter(node)) {
      const optional = node.initializer ? factory.createToken(ts.SyntaxKind.QuestionToken) : node.questionToken;
      const name = ts.isIdentifier(node.name) ? node.name : "fields";
      return factory.createParameterDeclaration(undefined, node.dotDotDotToken, name, optional, typeOf(node));
    }
    return ts.visitEachChild(node, visit, undefined);
  };
  return visit(declaration) ?? declaration;
}
