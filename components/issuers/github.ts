import type * as pulumi from "@pulumi/pulumi";
import { mapValues } from "../../protocol/formats/json.ts";
import { quote } from "../../protocol/formats/text.ts";
import type { TokenSource } from "../../protocol/issuer/source.ts";
import { DEFAULT_AUDIENCE, GITHUB_ENTERPRISE, GITHUB_ISSUER } from "../../protocol/platforms/table.ts";
import { spacedValue } from "../args/common.ts";
import * as is from "../args/fields.ts";
import type { Problem } from "../args/problems.ts";
import { derive } from "../pulumi/inputs.ts";
import * as external from "./external.ts";
import type { IssuerDefinition, IssuerInput, Nothing } from "./issuer.ts";

/** GitHub Actions. */
export interface GitHubIssuerArgs extends external.KeySourceArgs {
  /**
   * For GitHub Enterprise, the issuer's URL, such as `https://github.example.com/_services/token`.
   * @default "https://token.actions.githubusercontent.com"
   */
  url?: pulumi.Input<string>;
  /**
   * The audience that jobs ask for.
   * @default "https://cloud.oracle.com"
   */
  audience?: pulumi.Input<string>;
}

/** The jobs of one repository. Set at most one of `environment`, `branch`, `tag` and `pullRequest`; the default is the branch `main`. */
export interface GitHubWorkloadArgs {
  /** `"acme/api"`, or `"acme@11/api@22"` if its tokens include ids. Required without `match`. */
  repository?: pulumi.Input<string>;
  /** Jobs in this environment. A `*` at the end is a wildcard, also in `branch` and `tag`. */
  environment?: pulumi.Input<string>;
  /** Jobs on this branch that use no environment. */
  branch?: pulumi.Input<string>;
  /** Jobs on this tag that use no environment. */
  tag?: pulumi.Input<string>;
  /** Jobs of any pull request that use no environment. */
  pullRequest?: boolean;
}

export interface GitHubTypes {
  issuer: GitHubIssuerArgs;
  workload: GitHubWorkloadArgs;
  transforms: Nothing;
  nodes: Nothing;
}

const CONTEXTS = ["environment", "branch", "tag", "pullRequest"];

function subjectOf({ repository, environment, branch, tag, pullRequest }: GitHubWorkloadArgs): pulumi.Input<string> {
  return derive([repository, environment, branch, tag], (repo, inEnvironment, onBranch = "main", onTag) => {
    if (inEnvironment !== undefined) return `repo:${repo}:environment:${inEnvironment.replaceAll(":", "%3A")}`;
    if (pullRequest) return `repo:${repo}:pull_request`;
    return `repo:${repo}:ref:${onTag === undefined ? `refs/heads/${onBranch}` : `refs/tags/${onTag}`}`;
  });
}

/** Resource principals have no rules, so a space does them no harm. */
const breaksRule = ({ environment }: GitHubWorkloadArgs, principal: string | undefined): boolean =>
  principal !== "resource" && typeof environment === "string" && environment.includes(" ");

/** A rule cannot hold a space. The client claim can, and a rule on a piece of the subject then tells the workloads apart. */
function validateSpaces({ workloads, principal }: IssuerInput<GitHubTypes>): Problem[] {
  const subjects = mapValues(workloads, (workload) => {
    const subject = workload.match ? workload.match.claim === "sub" && workload.match.equals : subjectOf(workload);
    return typeof subject === "string" && !subject.endsWith("*") ? subject : undefined;
  });
  const listed = Object.entries(subjects).map(([key, subject]) =>
    subject ? quote(subject) : `<each subject of ${key}>`,
  );
  return Object.entries(workloads)
    .filter(([, workload]) => breaksRule(workload, principal))
    .map(([key, { environment }]) => {
      const [start = "<its start>", ...words] = subjects[key]?.split(/ +/) ?? [];
      const others = Object.entries(subjects).flatMap(([other, subject]) => (other === key ? [] : (subject ?? [])));
      const isOwn = (piece: string): boolean =>
        !others.some((other) => other.toLowerCase().includes(piece.toLowerCase()));
      const word = isOwn(start) ? undefined : words.find(isOwn);
      const test = word ? `contains: ${quote(word)}` : `equals: ${quote(`${start}*`)}`;
      return {
        path: ["workloads", key, "environment"],
        code: "rule-invalid",
        message: `${quote(environment)} has a space in it, which a rule cannot hold.`,
        fix:
          `Replace repository and environment with match: { claim: "sub", ${test} }, and give the federation ` +
          `clientClaim: { name: "sub", values: [${listed.join(", ")}] }. That checks the whole subject, in place of the audience.`,
      };
    });
}

function adviseIds({ issuer, workloads }: IssuerInput<GitHubTypes>): Problem[] {
  const isEnterpriseServer = typeof issuer.url === "string" && issuer.url.endsWith("/_services/token");
  return Object.entries(isEnterpriseServer ? {} : workloads).flatMap(([key, { repository }]) => {
    if (typeof repository !== "string" || repository.includes("@")) return [];
    const lookup = `gh api repos/${repository} --jq '"\\(.owner.login)@\\(.owner.id)/\\(.name)@\\(.id)"'`;
    return {
      path: ["workloads", key, "repository"],
      level: "info" as const,
      message: `Repositories made, renamed or moved since 15 July 2026 carry ids in their subjects, which ${quote(repository)} would not match.`,
      fix: `No action is needed for any other. If this is one, give what this prints: ${lookup}`,
    };
  });
}

export const github: IssuerDefinition<GitHubTypes> = {
  issuerShape: external.SERVICE_SHAPE satisfies is.KeysOf<GitHubIssuerArgs>,
  refineIssuer: external.oneKeySource,
  platform: GITHUB_ENTERPRISE,
  workloadShape: is.optional({
    repository: external.subjectPart(
      /^[\w-]+\/[\w.-]+$|^[\w-]+@\d+\/[\w.-]+@\d+$/,
      "a repository",
      "Write owner/name, or owner@id/name@id with both ids.",
    ),
    // A space is reported later, when the whole subject is known and can go into the Fix.
    environment: spacedValue,
    branch: external.gitRef,
    tag: external.gitRef,
    pullRequest: is.flag(),
  }) satisfies is.KeysOf<GitHubWorkloadArgs>,
  refineWorkload: (schema) => external.identifiedBy(is.oneOf(schema, CONTEXTS), "repository", CONTEXTS),

  validate: (input) => [...validateSpaces(input), ...adviseIds(input)],

  describe({ issuer, workloads, principal }) {
    const { url, audience = DEFAULT_AUDIENCE } = issuer;
    const token = derive([audience], (value): TokenSource => ({ kind: "github", audience: value }));
    return {
      issuer: url ?? GITHUB_ISSUER,
      keys: external.keysOf(issuer, url === undefined ? `${GITHUB_ISSUER}/.well-known/jwks` : undefined),
      recipient: { name: "aud", values: [audience] },
      workloads: mapValues(workloads, (workload) => ({
        match: workload.match ?? {
          claim: "sub",
          equals: breaksRule(workload, principal) ? (is.REPORTED as never) : subjectOf(workload),
        },
        token,
        identity: "a GitHub Actions job",
        bringsOwnCredential: true,
      })),
      nodes: {},
    };
  },
};
