import assert from "node:assert/strict";
import { existsSync, globSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { readPage } from "../support/pages.ts";

const ROOT = join(import.meta.dirname, "../..");
const find = (...patterns) => globSync(patterns, { cwd: ROOT });
const proseOf = (path) => readPage(path).replace(/^ *(`{3,})[^]*?^ *\1$/gm, "");

/** As GitHub makes them. */
function anchorsOf(path) {
  return [...proseOf(path).matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );
}

function assertAllLead(links) {
  assert.ok(links.length > 0);
  const broken = links.filter(
    ({ to, anchor }) => !existsSync(join(ROOT, to)) || (anchor && !anchorsOf(to).includes(anchor)),
  );
  assert.deepEqual(broken, []);
}

test("each link between pages leads to a file and a heading", () => {
  const linksIn = (from) =>
    [...proseOf(from).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, path, anchor]) => ({
      from,
      to: path ? join(dirname(from), path) : from,
      anchor,
    }));
  assertAllLead(find("*.md", "docs/*.md").flatMap(linksIn));
});

test("so does each page that a message or a comment names", () => {
  const namedIn = (from) =>
    [...readPage(from).matchAll(/(?<![\w/])(docs\/[\w-]+\.md)(?:#([\w-]+))?/g)].map(([, to, anchor]) => ({
      from,
      to,
      anchor,
    }));
  const folders = "{action,cli,components,plugin,protocol,sandbox,scripts,stacks,test,.github}";
  assertAllLead(find(`${folders}/**/*.{ts,js,yaml,yml}`, "*.{js,yml}").flatMap(namedIn));
});

test("the README lists every page", () => {
  const readme = readPage("README.md");
  assert.deepEqual(
    find("docs/*.md").filter((page) => !readme.includes(`](${page})`)),
    [],
  );
});
