import { readFileSync } from "node:fs";
import { validateInput, wrongUse } from "../cli/usage.ts";
import { parseConnection } from "../protocol/connection/file.ts";
import { validateRegion, type ConnectionInput } from "../protocol/connection/input.ts";
import { WifError } from "../protocol/errors.ts";
import { isObject, parseJson } from "../protocol/formats/json.ts";
import { parseProfiles } from "../protocol/formats/profiles.ts";
import { quote } from "../protocol/formats/text.ts";
import { input } from "./runner.ts";

const SECRET_MEMBER = /"clientSecret"\s*:\s*("(?:[^"\\]|\\.)*")/g;

/**
 * The secrets of every connection in the input, chosen or not, and valid or not. The runner hides a repository's
 * secret as a whole, but not what is inside it.
 */
export function secretsInInput(): string[] {
  const values = [...(input("connection") ?? "").matchAll(SECRET_MEMBER)].map(([, json = ""]) => parseJson(json));
  return [...new Set(values)].filter((value): value is string => typeof value === "string" && value.trim() !== "");
}

/** Such a run gets neither secrets nor a token. `pull_request_target` is the base's own run, and gets both. */
function isForksRun(): boolean {
  const { GITHUB_EVENT_NAME: name, GITHUB_EVENT_PATH: path, GITHUB_REPOSITORY: repository } = process.env;
  if (!path || !/^pull_request(?:_review|_review_comment)?$/.test(name ?? "")) return false;
  const at = (value: unknown, key: string): unknown => (isObject(value) ? value[key] : undefined);
  return ["pull_request", "head", "repo", "full_name"].reduce(at, parseJson(readFileSync(path, "utf8"))) !== repository;
}

function forksRun(): WifError {
  return new WifError(
    "jwt-unavailable",
    "This run is for a pull request from a fork, and GitHub gives such a run no secrets and no OIDC token.",
    "Skip the job there, with `if: github.event.pull_request.head.repo.full_name == github.repository`.",
  );
}

function emptyConnection(): WifError {
  return new WifError(
    "invalid-input",
    "The input `connection` is empty, which is what GitHub gives for a secret that this job cannot see.",
    "Check the secret's name. An environment's secret needs `environment:` on the job, a reusable workflow has to " +
      "be passed it, and Dependabot has secrets of its own.",
  );
}

function noPermission(): WifError {
  return new WifError(
    "jwt-unavailable",
    "This job may not ask GitHub for an OIDC token.",
    "Add `id-token: write` to the job's `permissions`, and for a reusable workflow to those of its caller too.",
  );
}

function needsGitHubsToken({ token }: ConnectionInput): boolean {
  return (token?.kind === "clientAssertion" ? token.assertion : token)?.kind === "github";
}

/** The chosen connection, in the chosen region. Throws if this job cannot use it. */
export function readConnection(): ConnectionInput {
  const [text, region] = [input("connection"), input("region")];
  if (!text) throw isForksRun() ? forksRun() : emptyConnection();
  const connection = parseConnection(text, input("workload"));
  if (!connection.token) {
    const fix = "Give a connection from the stack's outputs, of a workload that has a token source.";
    throw new WifError("invalid-input", "The connection does not say where the job gets its token.", fix);
  }
  const { ACTIONS_ID_TOKEN_REQUEST_URL: url, ACTIONS_ID_TOKEN_REQUEST_TOKEN: bearer } = process.env;
  if (needsGitHubsToken(connection) && !(url && bearer)) throw isForksRun() ? forksRun() : noPermission();
  return region ? { ...connection, region: validateInput("--region", () => validateRegion(region)) } : connection;
}

/** OCI's CLI prefers these to any profile, and a step cannot remove them. */
const OVERRIDES = ["OCI_CLI_KEY_FILE", "OCI_CLI_SECURITY_TOKEN_FILE"];

/** The input `profile`. Throws if it cannot join the job's config. */
export function readProfileName(jobConfig: string): string | undefined {
  const name = input("profile");
  if (name === undefined) return undefined;
  const refuse = (problem: string, fix: string): never => {
    throw wrongUse(`The input \`profile\` is ${quote(name)}, ${problem}.`, fix);
  };
  // The format has no escaping.
  if (!/^\w[\w.-]{0,63}$/.test(name)) {
    refuse("which is no profile's name", "Use up to 64 letters, digits and _ . -, starting with a letter.");
  }
  const isSame = (other: string): boolean => other.toLowerCase() === name.toLowerCase();
  if (isSame("DEFAULT")) refuse("which is the job's default", "Leave the input out to replace the default session.");
  if ([...parseProfiles(jobConfig).keys()].some(isSame)) {
    refuse("which an earlier step of this job has taken", "Give each sign-in a name of its own.");
  }
  const override = OVERRIDES.find((variable) => process.env[variable] !== undefined);
  if (override) {
    refuse(
      `but OCI's CLI would prefer ${override} to it`,
      "Take that variable out of the job's and the runner's environment.",
    );
  }
  return name;
}
