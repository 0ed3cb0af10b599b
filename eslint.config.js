import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import tseslint from "typescript-eslint";
import { folderOrder } from "./scripts/lint/folder-order.js";
import { noCycle } from "./scripts/lint/no-cycle.js";

const pulumi = ["@pulumi/*"];
const folders = (...names) => names.map((name) => `**/${name}/**`);
const off = (...rules) => Object.fromEntries(rules.map((rule) => [`@typescript-eslint/${rule}`, "off"]));

/** Imports run one way: stacks → components → protocol ← cli ← action, and the sandbox shares nothing with them. */
function layer(files, forbidden, ignores = []) {
  const message = "This import crosses a layer: see docs/architecture.md.";
  const names = forbidden.map((pattern) => pattern.replace(/^\*\*\/|\/\*+$/g, "")).join("|");
  return {
    files,
    ignores,
    rules: {
      "no-restricted-imports": ["error", { patterns: [{ group: forbidden, message }] }],
      "no-restricted-syntax": ["error", { selector: `ImportExpression[source.value=/(^|\\W)(${names})\\W/]`, message }],
    },
  };
}

export default defineConfig(
  { ignores: ["dist", ".tools"] },
  js.configs.recommended,
  tseslint.configs.strict,
  {
    plugins: { local: { rules: { "no-cycle": noCycle, "folder-order": folderOrder } } },
    rules: {
      "local/no-cycle": "error",
      eqeqeq: "error",
      "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true, argsIgnorePattern: "^_" }],
    },
  },
  {
    files: ["**/*.ts"],
    ignores: ["test/**"],
    extends: [tseslint.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { project: "tsconfig.json", tsconfigRootDir: import.meta.dirname } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/prefer-promise-reject-errors": [
        "error",
        { allowThrowingAny: true, allowThrowingUnknown: true },
      ],
      // A method is async to meet its interface, no function uses `this`, and JSON of any shape is printed on purpose.
      ...off("require-await", "unbound-method", "no-base-to-string", "restrict-template-expressions"),
    },
  },
  // These speak to Pulumi's gRPC stubs and read its JSON, which have no types.
  {
    files: ["sandbox/**", "scripts/**"],
    rules: off("no-unsafe-argument", "no-unsafe-assignment", "no-unsafe-member-access", "no-unsafe-return"),
  },
  // A constructor's second signature is internal, and the build strips it.
  { files: ["components/**"], rules: { "local/folder-order": "error", ...off("unified-signatures") } },
  layer(["protocol/**"], [...pulumi, ...folders("action", "plugin", "components", "cli", "sandbox", "stacks")]),
  layer(["components/**"], folders("action", "plugin", "cli", "sandbox", "stacks")),
  layer(["cli/**"], [...pulumi, ...folders("action", "plugin", "components", "sandbox", "stacks")], ["cli/sandbox.ts"]),
  layer(["cli/sandbox.ts"], [...pulumi, ...folders("action", "plugin", "components", "stacks")]),
  layer(["action/**"], [...pulumi, ...folders("plugin", "components", "sandbox", "stacks")]),
  layer(["plugin/**"], folders("action", "cli", "sandbox", "stacks")),
  layer(["sandbox/**"], folders("action", "plugin", "components", "protocol", "cli", "stacks")),
  layer(["stacks/**"], folders("action", "plugin", "protocol", "cli", "sandbox")),
);
