import type * as pulumi from "@pulumi/pulumi";
import { mapValues } from "../../protocol/formats/json.ts";
import { KUBERNETES } from "../../protocol/platforms/table.ts";
import * as is from "../args/fields.ts";
import { derive } from "../pulumi/inputs.ts";
import * as external from "./external.ts";
import type { IssuerDefinition, Nothing, WorkloadRecord } from "./issuer.ts";

/** A Kubernetes cluster. OCI cannot check its tokens' audience, which is an array, so the trust lists their subjects instead. */
export interface KubernetesIssuerArgs extends external.KeySourceArgs {
  /** The cluster's service account issuer, exactly. */
  url: pulumi.Input<string>;
}

/** The pods of one service account. */
export interface KubernetesWorkloadArgs {
  /** Its namespace. Required without `match`. */
  namespace?: pulumi.Input<string>;
  /** Its name. Required without `match`. */
  serviceAccount?: pulumi.Input<string>;
  /**
   * Where the pod finds its JWT.
   * @default { file: "/var/run/secrets/oci/token" }
   */
  token?: external.TokenArgs;
}

export interface KubernetesTypes {
  issuer: KubernetesIssuerArgs;
  workload: KubernetesWorkloadArgs;
  transforms: Nothing;
  nodes: Nothing;
}

const PROJECTED_TOKEN = { file: "/var/run/secrets/oci/token" };
const NAME = ["a Kubernetes name", "Use lower case, digits, - and dots."] as const;

export const kubernetes: IssuerDefinition<KubernetesTypes> = {
  issuerShape: { url: is.line(), ...external.KEY_SOURCE_SHAPE } satisfies is.ShapeOf<KubernetesIssuerArgs>,
  refineIssuer: external.oneKeySource,
  platform: KUBERNETES,
  workloadShape: is.optional({
    namespace: external.subjectPart(/^[a-z0-9](?:[a-z0-9.-]*[a-z0-9])?$/, ...NAME),
    serviceAccount: external.subjectPart(/^(?![.-])[a-z0-9.-]*[a-z0-9*]$/, ...NAME, { last: true }),
    token: external.tokenArg,
  }) satisfies is.KeysOf<KubernetesWorkloadArgs>,
  // Where serviceAccount rules out match, namespace is needed after all.
  refineWorkload: (schema) =>
    ["namespace", "serviceAccount", "namespace"].reduce((all, key) => external.identifiedBy(all, key), schema),
  validate: ({ issuer }) => external.validateDiscovery(issuer),

  describe({ issuer, workloads }) {
    const records = mapValues(workloads, ({ match, namespace, serviceAccount, token }): WorkloadRecord => {
      const subject = derive([namespace, serviceAccount], (space, name) => `system:serviceaccount:${space}:${name}`);
      return {
        match: match ?? { claim: "sub", equals: subject },
        token: external.sourceOf(token ?? PROJECTED_TOKEN),
        identity: "a Kubernetes service account",
        bringsOwnCredential: true,
      };
    });
    const matches = Object.values(records).map(({ match }) => match);
    return {
      issuer: issuer.url,
      keys: external.keysOf(issuer),
      recipient: external.listedValues(matches, "sub"),
      workloads: records,
      nodes: {},
    };
  },
};
