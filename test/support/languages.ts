// Projects in other languages, outside the checkout, with the packed package as their plugin.
import { chmod, cp, mkdir, readFile, rm, symlink } from "node:fs/promises";
import { once } from "node:events";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { pack, readJson, succeed, writeFiles } from "./consumer.ts";
import { ROOT } from "./stack.ts";

export const TOOLS = join(ROOT, ".tools");

/**
 * Lays the tarball out in `folder`/node_modules as npm would, with links to the checkout for what it declares that it
 * needs. package.test.ts does the real install, which takes far longer.
 */
export async function unpackInto(folder) {
  const [source, modules] = [join(folder, "source"), join(folder, "node_modules")];
  // Without its scripts, packing does not build again under the feet of other tests.
  const { scripts, ...manifest } = await readJson(ROOT, "package.json");
  await writeFiles(source, { "package.json": manifest });
  for (const path of manifest.files) await cp(join(ROOT, path), join(source, path), { recursive: true });
  const [tarball, installed] = [await pack(source, folder), join(modules, manifest.name)];
  await rm(source, { recursive: true });
  await mkdir(installed, { recursive: true });
  await succeed(installed, "tar", ["-xzf", tarball, "--strip-components=1"]);

  const needed = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });
  const links = [
    ...needed.map((name) => [name, join(ROOT, "node_modules", name)]),
    ...Object.entries(manifest.bin).map(([name, file]) => [`.bin/${name}`, join(installed, file)]),
  ];
  for (const [name, target] of links) {
    await mkdir(dirname(join(modules, name)), { recursive: true });
    await symlink(target, join(modules, name));
  }
  for (const file of Object.values(manifest.bin)) await chmod(join(installed, file), 0o755);
  return modules;
}

/** Variables with which Pulumi and npm reach no registry: what they would ask of one ends at a proxy that hangs up. */
export async function withoutRegistries(t) {
  const proxy = createServer((socket) => socket.destroy());
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  t.after(() => proxy.close());
  const [url, direct] = [`http://127.0.0.1:${proxy.address().port}`, "127.0.0.1,localhost,::1"];
  return {
    ...{ HTTPS_PROXY: url, https_proxy: url, HTTP_PROXY: url, http_proxy: url, NO_PROXY: direct, no_proxy: direct },
    ...{ npm_config_offline: "true", npm_config_update_notifier: "false" },
  };
}

/** The example of docs/languages.md in this language. */
export async function example(language) {
  const page = await readFile(join(ROOT, "docs/languages.md"), "utf8");
  return new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\`$`, "m").exec(page)[1];
}
