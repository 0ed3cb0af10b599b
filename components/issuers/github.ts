import type * as pulumi from "@pulumi/pulumi";
import { mapValues } from "../../protocol/formats/json.ts";
import { quote, quoteAll } from "../../protocol/formats/text.ts";
import type { TokenSource } from "../../protocol/issuer/source.ts";
import { templateCall, WORKFLOW_PART } from "../../protocol/platforms/github.ts";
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
  /**
   * Only jobs of this reusable workflow, such as `"acme/ci/.github/workflows/deploy.yml@refs/heads/main"`.
   */
  workflow?: pulumi.Input<string>;
}

export interface GitHubTypes {
  issuer: GitHubIssuerArgs;
  workload: GitHubWorkloadArgs;
  transforms: Nothing;
  nodes: Nothing;
}

const CONTEXTS = ["environment", "branch", "tag", "pullRequest"];

function defaultSubjectOf({
  repository,
  environment,
  branch,
  tag,
  pullRequest,
}: GitHubWorkloadArgs): pulumi.Input<string> {
  return derive([repository, environment, branch, tag], (repo, inEnvironment, onBranch = "main", onTag) => {
    if (inEnvironment !== undefined) return `repo:${repo}:environment:${inEnvironment.replaceAll(":", "%3A")}`;
    if (pullRequest) return `repo:${repo}:pull_request`;
    return `repo:${repo}:ref:${onTag === undefined ? `refs/heads/${onBranch}` : `refs/tags/${onTag}`}`;
  });
}

function subjectOf(workload: GitHubWorkloadArgs): pulumi.Input<string> {
  return derive([defaultSubjectOf(workload), workload.workflow], (subject, workflow) =>
    workflow === undefined ? subject : subject + WORKFLOW_PART + workflow,
  );
}

/** The arg whose wildcard would stand in the middle of the subject. */
function innerWildcard(workload: GitHubWorkloadArgs): string | undefined {
  const isWild = (value: unknown): boolean => typeof value === "string" && value.endsWith("*");
  return workload.workflow === undefined ? undefined : CONTEXTS.find((arg) => isWild(Reflect.get(workload, arg)));
}

function validateWildcards({ workloads }: IssuerInput<GitHubTypes>): Problem[] {
  return Object.entries(workloads).flatMap(([key, workload]) => {
    const arg = innerWildcard(workload);
    if (!arg) return [];
    return {
      path: ["workloads", key, arg],
      code: "rule-invalid",
      message: `${quote(Reflect.get(workload, arg))} has a *, which only the end of a subject can have. Here workflow follows it.`,
      fix: `Declare a workload for each ${arg}.`,
    };
  });
}

function adviseTemplate({ issuer, workloads }: IssuerInput<GitHubTypes>): Problem[] {
  const all = Object.entries(workloads);
  const repositories = new Set(all.flatMap(([, one]) => (one.workflow === undefined ? [] : (one.repository ?? []))));
  if (repositories.size === 0) return [];
  const endsOpen = (workload: GitHubWorkloadArgs): boolean => String(subjectOf(workload)).endsWith("*");
  const others = all
    .filter(([, one]) => one.workflow === undefined && typeof one.repository === "string")
    .filter(([, one]) => repositories.has(one.repository ?? "") && !endsOpen(one))
    .map(([key]) => key);
  const cutOff = others.length > 0 ? ` Without workflow, ${quoteAll(others)} will then match no job.` : "";
  const calls = new Set([...repositories].map((repository) => `\n    ${templateCall(repository, issuer.url)}`));
  return [
    {
      path: ["workloads"],
      level: "info",
      message: `A workload with workflow matches only once its repository's subject template has job_workflow_ref. That changes the subject of every job there, also for other clouds.${cutOff}`,
      fix: `Deploy the rules first, and keep the old ones until the template is set. Then run, once:${[...calls].join("")}`,
    },
  ];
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
    .map(([key, { environment, workflow }]) => {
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
          `Replace repository${workflow === undefined ? "" : ", workflow"} and environment with match: { claim: "sub", ${test} }, and give the federation ` +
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
    workflow: external.subjectPart(
      /^[\w-]+\/[\w.-]+\/\.github\/workflows\/[^/:@]+\.ya?ml@(?:refs\/(?:heads|tags)\/[^:]+|[\da-f]{40})$/,
      "a workflow with its ref",
      "Write owner/name/.github/workflows/FILE.yml@refs/heads/BRANCH, with no ids. The ref may also be refs/tags/TAG or a whole commit id.",
    ),
  }) satisfies is.KeysOf<GitHubWorkloadArgs>,
  refineWorkload: (schema) =>
    external.identifiedBy(is.oneOf(schema, CONTEXTS), "repository", [...CONTEXTS, "workflow"]),

  validate: (input) => [
    ...validateSpaces(input),
    ...validateWildcards(input),
    ...adviseIds(input),
    ...adviseTemplate(input),
  ],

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
          equals:
            breaksRule(workload, principal) || innerWildcard(workload) ? (is.REPORTED as never) : subjectOf(workload),
        },
        token,
        identity: "a GitHub Actions job",
        bringsOwnCredential: true,
      })),
      nodes: {},
    };
  },
};
