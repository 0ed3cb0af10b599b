// Users' projects outside the checkout, with the package really installed.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { cp, mkdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { ROOT, run, Stack } from "./stack.ts";

// `npm run` describes the checkout in these, and an install that saw them would take it for its own project.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|config_local_prefix)|NODE_PATH)/.test(name),
  ),
);

/** Runs a command that has to succeed, and gives what it printed. */
export async function succeed(folder, command, args, options) {
  const { status, stdout, output } = await run(command, args, { cwd: folder, env, ...options });
  assert.equal(status, 0, `${command} ${args.join(" ")} ended with ${status}:\n${output}`);
  return stdout;
}

export const tool = (name) => join(ROOT, "node_modules/.bin", name);

export async function writeFiles(folder, files) {
  await mkdir(folder, { recursive: true });
  for (const [name, content] of Object.entries(files)) {
    await writeFile(join(folder, name), typeof content === "string" ? content : JSON.stringify(content, null, 2));
  }
}

export const readJson = async (...path) => JSON.parse(await readFile(join(...path), "utf8"));

/** These packages at the checkout's versions, which the package managers' caches are likely to hold. */
export async function pinned(...names) {
  const entry = async (name) => [name, (await readJson(ROOT, "node_modules", name, "package.json")).version];
  return Object.fromEntries(await Promise.all(names.map(entry)));
}

/** A repository with the working tree as its one commit. Building there leaves the checkout's `dist/` alone. */
export async function commitWorkingTree(folder) {
  const listed = await succeed(ROOT, "git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  for (const file of listed.split("\0").filter((name) => name && existsSync(join(ROOT, name)))) {
    await cp(join(ROOT, file), join(folder, file));
  }
  const settings = ["user.name=Test", "user.email=test@example.com", "commit.gpgsign=false"].flatMap((it) => [
    "-c",
    it,
  ]);
  for (const args of [["init"], ["add", "."], ["commit", "--no-verify", "--message=The working tree"]]) {
    await succeed(folder, "git", [...settings, ...args]);
  }
}

/** Gives the tarball's path. */
export async function pack(folder, destination) {
  const printed = await succeed(folder, "npm", ["pack", "--pack-destination", destination]);
  return join(destination, printed.trim().split("\n").at(-1));
}

export const npmInstall = (folder) => succeed(folder, "npm", ["install", "--prefer-offline", "--no-audit"]);

export const pnpmInstall = (folder) =>
  succeed(folder, tool("pnpm"), ["install", "--prefer-offline", "--no-frozen-lockfile"]);

export async function stackIn(sandbox, folder) {
  const stack = Object.assign(new Stack(), { sandbox, folder, name: "dev", env: { NODE_PATH: "" } });
  await stack.ok("stack", "init", "dev");
  return stack;
}

/** The tsconfig.json of `pulumi new typescript`. It has neither `skipLibCheck` nor `esModuleInterop`. */
export const TEMPLATE_TSCONFIG = {
  compilerOptions: {
    strict: true,
    outDir: "bin",
    target: "es2020",
    module: "nodenext",
    moduleResolution: "nodenext",
    sourceMap: true,
    experimentalDecorators: true,
    pretty: true,
    noFallthroughCasesInSwitch: true,
    noImplicitReturns: true,
    forceConsistentCasingInFileNames: true,
  },
  files: ["index.ts"],
};

/** Where the template differed for projects that were made before it moved to `nodenext`. */
export const OLDER_TEMPLATE_OPTIONS = { module: "commonjs", moduleResolution: "node" };

/** The first TypeScript that lets a CommonJS program import an ES module under `nodenext`, as the README says. */
export const OLDEST_TYPESCRIPT = "~5.8.2";
