import type * as pulumi from "@pulumi/pulumi";
import { mapValues } from "../../protocol/formats/json.ts";
import { audienceFor } from "../../protocol/platforms/defaults.ts";
import { recognise } from "../../protocol/platforms/find.ts";
import { isOwnerClaim } from "../../protocol/platforms/owners.ts";
import * as common from "../args/common.ts";
import * as is from "../args/fields.ts";
import * as external from "./external.ts";
import type { IssuerDefinition, IssuerInput, Nothing, Recipient } from "./issuer.ts";

/** Any issuer of signed JWTs. Unless you give its keys, `up` looks them up through OIDC discovery. */
export interface OidcIssuerArgs extends external.KeySourceArgs {
  /** The tokens' issuer (`iss`), exactly. It need not be a URL. */
  url: pulumi.Input<string>;
  /**
   * The tokens' audience (`aud`), which has to be one string.
   * @default that of a known platform. For any other issuer, give it or `clientClaim`
   */
  audience?: pulumi.Input<string>;
}

/** One identity of the issuer. */
export interface OidcWorkloadArgs {
  /** The rule that says which JWTs are this workload's. */
  match: common.MatchArgs;
  /**
   * Where the workload finds its JWT.
   * @default the variable OCI_WIF_JWT, else a known platform's own place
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

function recipientOf({ issuer, workloads, dangerouslyAllowAnySubject }: IssuerInput<OidcTypes>): Recipient | undefined {
  const { url, audience: given } = issuer;
  if (given !== undefined) return { name: "aud", values: [given] };
  // With the switch, a trust without an audience is valid as it stands, and a default could shut its workloads out.
  if (typeof url !== "string" || dangerouslyAllowAnySubject) return undefined;
  const { platform } = recognise(url) ?? {};
  const matches = Object.values(workloads).map(({ match }) => match);
  if (platform?.audience === "array") {
    const claim = matches[0]?.claim;
    return typeof claim === "string" && isOwnerClaim(platform, claim)
      ? external.listedValues(matches, claim)
      : undefined;
  }
  const audiences = matches.map(({ claim, equals }) =>
    audienceFor(url, {
      claim: "sub",
      operator: "eq",
      value: claim === "sub" && typeof equals === "string" ? equals : "*",
    }),
  );
  const isKnown = audiences.every((one) => one !== undefined);
  return isKnown ? { name: "aud", values: [...new Set(audiences)] } : undefined;
}

export const oidc: IssuerDefinition<OidcTypes> = {
  issuerShape: { url: is.line(), audience, ...external.KEY_SOURCE_SHAPE } satisfies is.ShapeOf<OidcIssuerArgs>,
  refineIssuer: external.oneKeySource,
  workloadShape: { match: common.match, token: external.tokenArg } satisfies is.ShapeOf<OidcWorkloadArgs>,
  validate: ({ issuer }) => external.validateDiscovery(issuer),

  describe: (input) => ({
    issuer: input.issuer.url,
    keys: external.keysOf(input.issuer),
    recipient: recipientOf(input),
    workloads: mapValues(input.workloads, ({ match, token = external.DEFAULT_TOKEN }) => ({
      match,
      token: external.sourceOf(token),
      identity: "a token of the issuer",
      bringsOwnCredential: true,
    })),
    nodes: {},
  }),
};
