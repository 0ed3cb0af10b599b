// One program holds the type tests and every example, since loading the SDKs' types is most of the work.
import assert from "node:assert/strict";
import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import ts from "typescript";
import { ROOT } from "../support/stack.ts";

const find = (...patterns) => globSync(patterns, { cwd: ROOT }).sort();

/** A file's fenced TypeScript. Each block keeps its line numbers, so that errors point into the file. */
function examplesIn(path) {
  const raw = readFileSync(join(ROOT, path), "utf8");
  const text = path.endsWith(".ts") ? raw.replace(/^ *\*(?: |$)/gm, "") : raw;
  return [...text.matchAll(/^ *```(?:ts|typescript)\b.*\n([^]*?)^ *```$/gm)].map((block) => {
    const line = text.slice(0, block.index).split("\n").length;
    return { name: `${path}:${line}`, file: join(ROOT, `${path}.${line}.ts`), code: "\n".repeat(line) + block[1] };
  });
}

const documents = find("*.md", "docs/*.md");
const sources = find("{components,protocol,cli,sandbox}/**/*.ts");
const examples = [...documents, ...sources].flatMap(examplesIn);
const typeTests = find("test/types/*.ts").map((name) => ({ name, file: join(ROOT, name) }));

const { compilerOptions } = ts.readConfigFile(join(ROOT, "tsconfig.json"), ts.sys.readFile).config;
const settings = { ...compilerOptions, moduleDetection: "force", baseUrl: "." };
const { options } = ts.convertCompilerOptionsFromJson(settings, ROOT);
const host = ts.createCompilerHost(options);
host.getCurrentDirectory = () => ROOT;
host.readFile = (file) => examples.find((example) => example.file === file)?.code ?? ts.sys.readFile(file);
const all = [...typeTests, ...examples];
const roots = all.map(({ file }) => file);
const program = ts.createProgram(roots, options, host);

for (const { name, file } of all) {
  test(`${name} compiles`, () => {
    const source = program.getSourceFile(file);
    const problems = [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)];
    assert.ok(problems.length === 0, ts.formatDiagnostics(problems, host));
  });
}

test("no example escapes: each @example has a fenced block, and the docs have some", () => {
  for (const path of sources) {
    const tags = readFileSync(join(ROOT, path), "utf8").match(/\* @example\b/g) ?? [];
    assert.ok(examplesIn(path).length >= tags.length, `An @example in ${path} has no ts block.`);
  }
  assert.ok(documents.flatMap(examplesIn).length > 0);
});
