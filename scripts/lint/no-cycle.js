// An ESLint rule against import cycles. The published ones pass over type-only imports, which tangle files no less.
import { readFileSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import ts from "typescript";

const known = new Map();

function importsOf(file) {
  if (!known.has(file)) {
    const names = ts.preProcessFile(readFileSync(file, "utf8")).importedFiles.map(({ fileName }) => fileName);
    const own = names.filter((name) => /^\..*\.ts$/.test(name)).map((name) => resolve(dirname(file), name));
    known.set(file, own.filter(ts.sys.fileExists));
  }
  return known.get(file);
}

/** The shortest chain of imports from one file to another. */
function chain(from, to) {
  const paths = new Map([[from, [from]]]);
  for (const [file, path] of paths) {
    if (file === to) return path;
    for (const next of importsOf(file)) if (!paths.has(next)) paths.set(next, [...path, next]);
  }
}

export const noCycle = {
  create: (context) => ({
    ":matches(ImportDeclaration, ExportNamedDeclaration, ExportAllDeclaration)[source.value=/^[.]/]"(node) {
      const target = resolve(dirname(context.filename), node.source.value);
      const cycle = ts.sys.fileExists(target) && chain(target, context.filename);
      const files = cycle && cycle.map((file) => relative(context.cwd, file)).join(" → ");
      if (files) context.report({ node, message: `This import makes a cycle: ${files}` });
    },
  }),
};
