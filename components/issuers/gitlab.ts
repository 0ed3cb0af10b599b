import type * as pulumi from "@pulumi/pulumi";
import { mapValues } from "../../protocol/formats/json.ts";
import { DEFAULT_AUDIENCE, OWN_GITLAB } from "../../protocol/platforms/table.ts";
import * as is from "../args/fields.ts";
import { derive } from "../pulumi/inputs.ts";
import * as external from "./external.ts";
import type { IssuerDefinition, Nothing } from "./issuer.ts";

/** GitLab CI. */
export interface GitLabIssuerArgs extends external.KeySourceArgs {
  /**
   * The instance's URL.
   * @default "https://gitlab.com"
   */
  url?: pulumi.Input<string>;
  /**
   * The audience (`aud`) that jobs declare under `id_tokens`.
   * @default "https://cloud.oracle.com"
   */
  audience?: pulumi.Input<string>;
}

/** The jobs of one project. Set `branch` or `tag`; the default is the branch `main`. */
export interface GitLabWorkloadArgs {
  /** The project's full path, such as `"acme/platform/api"`. Required without `match`. */
  project?: pulumi.Input<string>;
  /** Jobs on this branch. A `*` at the end is a wildcard, also in `tag`. */
  branch?: pulumi.Input<string>;
  /** Jobs on this tag. */
  tag?: pulumi.Input<string>;
  /**
   * Where the job finds its JWT.
   * @default { variable: "OCI_WIF_JWT" }
   */
  token?: external.TokenArgs;
}

export interface GitLabTypes {
  issuer: GitLabIssuerArgs;
  workload: GitLabWorkloadArgs;
  transforms: Nothing;
  nodes: Nothing;
}

function subjectOf({ project, branch, tag }: GitLabWorkloadArgs): pulumi.Input<string> {
  return derive([project, branch, tag], (path, onBranch = "main", onTag) => {
    return `project_path:${path}:ref_type:${onTag === undefined ? `branch:ref:${onBranch}` : `tag:ref:${onTag}`}`;
  });
}

export const gitlab: IssuerDefinition<GitLabTypes> = {
  issuerShape: external.SERVICE_SHAPE satisfies is.KeysOf<GitLabIssuerArgs>,
  refineIssuer: external.oneKeySource,
  platform: OWN_GITLAB,
  workloadShape: is.optional({
    project: external.subjectPart(/^[\w.+-]+(?:\/[\w.+-]+)+$/, "a project's path", "Write group/project."),
    branch: external.gitRef,
    tag: external.gitRef,
    token: external.tokenArg,
  }) satisfies is.KeysOf<GitLabWorkloadArgs>,
  refineWorkload: (schema) => external.identifiedBy(is.oneOf(schema, ["branch", "tag"]), "project", ["branch", "tag"]),

  describe({ issuer, workloads }) {
    const { url = "https://gitlab.com", audience = DEFAULT_AUDIENCE } = issuer;
    return {
      issuer: url,
      keys: external.keysOf(
        issuer,
        derive([url], (base) => `${base}/oauth/discovery/keys`),
      ),
      recipient: { name: "aud", values: [audience] },
      workloads: mapValues(workloads, (workload) => ({
        match: workload.match ?? { claim: "sub", equals: subjectOf(workload) },
        token: external.sourceOf(workload.token ?? external.DEFAULT_TOKEN),
        identity: "a GitLab CI job",
        bringsOwnCredential: true,
      })),
      nodes: {},
    };
  },
};
