import { readFileSync } from "node:fs";
import { validateInput } from "../cli/usage.ts";
import { parseConnection } from "../protocol/connection/file.ts";
import { validateRegion, type ConnectionInput } from "../protocol/connection/input.ts";
import { WifError } from "../protocol/errors.ts";
import { isObject, parseJson } from "../protocol/formats/json.ts";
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
