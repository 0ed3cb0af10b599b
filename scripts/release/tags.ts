import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { LICENCES, SINGLE_FILE } from "../bundle/paths.ts";
import { output } from "./command.ts";

const STABLE = /^v(\d+)\.\d+\.\d+$/;

/** The remote's release tags, each with what it points at. */
export function publishedTags(remote: string): Map<string, string> {
  const listed = output("git", ["ls-remote", "--tags", "--refs", "--", remote, "v*"]);
  return new Map([...listed.matchAll(/^(\w+)\trefs\/tags\/(.+)$/gm)].map(([, commit = "", tag = ""]) => [tag, commit]));
}

/** The tag that users follow, such as `v1`, unless this is a prerelease or a later release has it. */
export function majorTag(tag: string, published: string[]): string | undefined {
  const major = STABLE.exec(tag)?.[1];
  const isLater = (other: string): boolean =>
    STABLE.exec(other)?.[1] === major && other.localeCompare(tag, "en", { numeric: true }) > 0;
  return major === undefined || published.some(isLater) ? undefined : `v${major}`;
}

/**
 * Makes a child of HEAD that also holds the single file, on no branch. It takes its author and date from HEAD, so a
 * release that is run again makes the same commit.
 */
export function commitBuild(tag: string): string {
  const [name = "", email = "", date = ""] = output("git", ["log", "-1", "--format=%cn%n%ce%n%cI"]).split("\n");
  const scratch = mkdtempSync(join(tmpdir(), "oci-wif-release-"));
  const git = (...args: string[]): string =>
    output("git", args, {
      GIT_INDEX_FILE: join(scratch, "index"),
      GIT_AUTHOR_NAME: name,
      GIT_AUTHOR_EMAIL: email,
      GIT_AUTHOR_DATE: date,
      GIT_COMMITTER_NAME: name,
      GIT_COMMITTER_EMAIL: email,
      GIT_COMMITTER_DATE: date,
    });
  try {
    git("read-tree", "HEAD");
    git("add", "--force", SINGLE_FILE, LICENCES);
    return git("commit-tree", "--no-gpg-sign", "-p", "HEAD", "-m", `Build ${tag}`, git("write-tree"));
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** Pushes both tags or neither. Only the major one may move. */
export function pushTags(remote: string, commit: string, tag: string, major: string | undefined): void {
  const moving = major ? [`+${commit}:refs/tags/${major}`] : [];
  output("git", ["push", "--quiet", "--atomic", "--", remote, `${commit}:refs/tags/${tag}`, ...moving]);
}
