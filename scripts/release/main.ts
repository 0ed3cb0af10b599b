// Turns the tag release-X into the files to publish, and into the tag vX, which also holds the built action.
import { Command } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { messageOf } from "../../protocol/errors.ts";
import { ASSETS, buildAssets } from "./assets.ts";
import { output } from "./command.ts";
import { commitBuild, majorTag, publishedTags, pushTags } from "./tags.ts";

function validateCheckout(source: string): void {
  const tags = output("git", ["tag", "--points-at", "HEAD"]).split("\n");
  const changes = output("git", ["status", "--porcelain", "--untracked-files=normal"]);
  const problems = [
    !tags.includes(source) &&
      `package.json has version ${manifest.version}, and this commit has no tag ${source}. Change the version, or tag it.`,
    changes && `The checkout has changes that the tag does not. Commit or remove them:\n${changes}`,
  ].filter(Boolean);
  if (problems.length > 0) throw new Error(problems.join("\n"));
}

function release(remote: string): void {
  const tag = `v${manifest.version}`;
  validateCheckout(`release-${manifest.version}`);
  const published = publishedTags(remote);
  const assets = buildAssets();
  const commit = commitBuild(tag);
  if ((published.get(tag) ?? commit) !== commit) {
    throw new Error(`${tag} is already released, with other contents. Raise the version in package.json.`);
  }
  const major = majorTag(tag, [...published.keys()]);
  pushTags(remote, commit, tag, major);
  console.log(`Pushed ${major ? `${tag} and ${major}` : tag}. To publish, in ${ASSETS}/: ${assets.join(", ")}.`);
}

const command = new Command("npm run release --").option("--remote <name>", "where the tags go", "origin").parse();
try {
  release(command.opts<{ remote: string }>().remote);
} catch (failure) {
  console.error(messageOf(failure));
  process.exitCode = 1;
}
