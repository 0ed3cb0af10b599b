// An ESLint rule that keeps imports between the folders of components/ running one way.
import { dirname, relative, resolve } from "node:path";

/** Each may import those before it. A component's file counts as part of the folder of its name. */
const ORDER = [
  ...["providers", "pulumi", "args", "state", "deployer", "guard", "domain", "policies", "domain-apps"],
  ...["exchange-check", "service-user", "trust", "issuers", "federation", "index"],
];

export const folderOrder = {
  create(context) {
    const folderOf = (file) => relative(resolve(context.cwd, "components"), file).split(/\/|\.ts$/)[0];
    const own = folderOf(context.filename);
    return {
      Program(node) {
        if (!ORDER.includes(own))
          context.report({ node, message: `Give ${own} a place in scripts/lint/folder-order.js.` });
      },
      ":matches(ImportDeclaration, ExportNamedDeclaration)[source.value=/^[.]/]"(node) {
        const other = folderOf(resolve(dirname(context.filename), node.source.value));
        if (ORDER.indexOf(other) > ORDER.indexOf(own))
          context.report({ node, message: `${own} may not import ${other}.` });
      },
    };
  },
};
