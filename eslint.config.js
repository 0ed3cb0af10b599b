import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import tseslint from "typescript-eslint";

const pulumi = ["@pulumi/*"];
const folders = (...names) => names.map((name) => `**/${name}/**`);

/** Imports run one way: stacks → components → protocol ← cli, and the sandbox shares nothing with them. */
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
    rules: {
      eqeqeq: "error",
      "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true, argsIgnorePattern: "^_" }],
    },
  },
  {
    files: ["**/*.ts"],
    ignores: ["test/**"],
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  layer(["protocol/**"], [...pulumi, ...folders("components", "cli", "sandbox", "stacks")]),
  layer(["components/**"], folders("cli", "sandbox", "stacks")),
  layer(["cli/**"], [...pulumi, ...folders("components", "sandbox", "stacks")], ["cli/sandbox.ts"]),
  layer(["cli/sandbox.ts"], [...pulumi, ...folders("components", "stacks")]),
  layer(["sandbox/**"], folders("components", "protocol", "cli", "stacks")),
  layer(["stacks/**"], folders("protocol", "cli", "sandbox")),
);
