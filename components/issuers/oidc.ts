import type * as pulumi from "@pulumi/pulumi";
import { mapValues } from "../../protocol/formats/json.ts";
import * as common from "../args/common.ts";
import * as is from "../args/fields.ts";
import * as external from "./external.ts";
import type { IssuerDefinition, Nothing } from "./issuer.ts";

/** Any issuer of signed JWTs. Without `jwksUrl` or `certificate`, its keys are found by discovery during `up`. */
export interface OidcIssuerArgs extends external.KeySourceArgs {
  /** The tokens' `iss`, exactly. It need not be a URL. */
  url: pulumi.Input<string>;
  /** The tokens' `aud`, which has to be one string. Without it, bind the recipient with `clientClaim`. */
  audience?: pulumi.Input<string>;
}

/** One identity of the issuer. */
export interface OidcWorkloadArgs {
  /** Which tokens are this workload's. */
  match: common.MatchArgs;
  /**
   * Where the workload finds its JWT.
   * @default { variable: "OCI_WIF_JWT" }
   */
  token?: external.TokenArgs;
}

export interface OidcTypes {
  issuer: OidcIssuerArgs;
  workload: OidcWorkloadArgs;
  transforms: Nothing;
  nodes: Nothing;
}

const audience = common.claimValue.optional();

export const oidc: IssuerDefinition<OidcTypes> = {
  issuerShape: { url: is.line(), audience, ...external.KEY_SOURCE_SHAPE } satisfies is.ShapeOf<OidcIssuerArgs>,
  refineIssuer: external.oneKeySource,
  workloadShape: { match: common.match, token: external.tokenArg } satisfies is.ShapeOf<OidcWorkloadArgs>,
  validate: ({ issuer }) => external.validateDiscovery(issuer),

  describe: ({ issuer, workloads }) => ({
    issuer: issuer.url,
    keys: external.keysOf(issuer),
    recipient: issuer.audience === undefined ? undefined : { name: "aud", values: [issuer.audience] },
    workloads: mapValues(workloads, ({ match, token = external.DEFAULT_TOKEN }) => ({
      match,
      token: external.sourceOf(token),
      identity: "a token of the issuer",
      bringsOwnCredential: true,
    })),
    nodes: {},
  }),
};
