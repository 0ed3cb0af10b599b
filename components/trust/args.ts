import * as pulumi from "@pulumi/pulumi";
import { WifError } from "../../protocol/errors.ts";
import { quote } from "../../protocol/formats/text.ts";
import { acknowledge, type WarningCode } from "../args/acknowledge.ts";
import * as common from "../args/common.ts";
import { createdAs } from "../args/created-as.ts";
import * as is from "../args/fields.ts";
import { adminArg, domainOrApps, type DomainAccessArgs } from "../domain-apps/access.ts";
import { derive } from "../pulumi/inputs.ts";
import type { CreatedAs } from "../pulumi/names.ts";

export type Text = pulumi.Input<string>;

/** Options of a trust. */
export interface TrustOptions {
  /**
   * Takes over the issuer's existing trust, replaces its contents, and reports what changed. `destroy` then deletes it.
   * With `shared`, it instead lets this stack change the settings that all the stacks have in common.
   * @default false
   */
  adopt?: boolean;
  /**
   * Lets several stacks use the one trust that OCI allows per issuer. Each owns its rules, clients and claim values.
   * @default false
   */
  shared?: boolean;
  /**
   * `false` refuses every exchange, and deletes nothing. `true` also undoes it if a person has switched the trust off.
   * @default on, unless a person has switched it off
   */
  active?: pulumi.Input<boolean>;
  /**
   * How far a JWT's times may be off.
   * @default OCI's own
   */
  clockSkewSeconds?: pulumi.Input<number>;
  /**
   * Used at creation only: OCI cannot rename a trust.
   * @default generated
   */
  name?: Text;
}

/** Which tokens become which service user. */
export type RuleArgs = common.MatchArgs & {
  /** The service user's `userId`, not its OCID. */
  userId: Text;
};

/** Args of `IdentityPropagationTrust`. Attributes keep OCI's names. */
export interface IdentityPropagationTrustArgs extends DomainAccessArgs, TrustOptions {
  /** The tokens' issuer (`iss`), exactly. */
  issuer: Text;
  /** The client ids that may make the exchange. */
  oauthClients?: pulumi.Input<Text[]>;
  /** The URL of the issuer's public keys (JWKS). */
  publicKeyEndpoint?: Text;
  /** The issuer's signing certificate, as PEM or base64 DER. */
  publicCertificate?: Text;
  /** Looks the keys' URL up through OIDC discovery whenever the trust is written. */
  discoverKeys?: boolean;
  /** Rules under names of your choosing. OCI promises no order among them. */
  rules?: Record<string, RuleArgs>;
  /**
   * Whether rules, or `impersonatingResource`, decide who a JWT becomes. With `false` it becomes the user that it names.
   * @default true
   */
  allowImpersonation?: pulumi.Input<boolean>;
  /** A claim that every token must have with an accepted value, usually its audience (`aud`). It must hold one string. */
  clientClaimName?: Text;
  /** The accepted values of that claim. */
  clientClaimValues?: pulumi.Input<Text[]>;
  /**
   * Whether JWTs become users or resource principals.
   * @default "User"
   */
  subjectType?: "User" | "App" | "Resource";
  /** The claim that says whose JWT it is. */
  subjectClaimName?: Text;
  /**
   * With `allowImpersonation: false`, the user attribute that the subject claim is compared with.
   * @default "userName"
   */
  subjectMappingAttribute?: Text;
  /** For resource principals: the `res_type` that the exchange has to send. */
  impersonatingResource?: Text;
  /** For resource principals: up to three claims that policies can test, each written `ext_<claim>`. */
  claimPropagations?: pulumi.Input<Text[]>;
  /** For resource principals: claims that must all have exactly these values. */
  claimValidations?: { name: Text; value: Text }[];
  /** The account or tenant at the other cloud. */
  accountId?: Text;
  /** In a shared trust, used at creation only. */
  description?: Text;
  /** Tags of your own. Those that others add are kept. */
  tags?: Record<string, Text>;
  /**
   * Allows rules that other customers of a shared issuer, such as any GitHub account, could match, and a trust with
   * no audience check. Both fail the preview otherwise.
   * @default false
   */
  dangerouslyAllowAnySubject?: boolean;
  /** Codes of warnings that you accept, which hides them. */
  acknowledge?: WarningCode[];
  /** When one of these changes, the trust is compared with the domain again, and repaired. */
  triggers?: pulumi.Input<unknown>[];
  /** After a rename, its original names, so that it keeps its resources. */
  createdAs?: CreatedAs;
}

export const TRUST_OPTIONS_SHAPE = is.optional({
  adopt: is.flag(),
  shared: is.flag(),
  active: is.flag({ plain: false }),
  clockSkewSeconds: is.wholeNumber(0, 86_400),
  name: is.line(),
}) satisfies is.KeysOf<TrustOptions>;

export const userId = is.text((value) => {
  if (!value.startsWith("ocid1.")) return value;
  const fix = "Use the user's `id` in the domain, which has 32 hex digits: userId of a ServiceUser.";
  throw new WifError("user-id-is-ocid", `${quote(value)} is an OCID.`, fix);
});

function validateTagKey(key: string): void {
  if (key.startsWith("pulumi-oci-wif:"))
    throw is.invalid("This prefix records who owns the trust.", "Use another key.");
}

const rule = common.oneTest(is.object({ ...common.MATCH_SHAPE, userId }) satisfies is.KeysOf<RuleArgs>);
const validation = is.object({ name: common.claimName, value: common.claimValue });
type Validations = NonNullable<IdentityPropagationTrustArgs["claimValidations"]>;

export const schema = is.oneOf(
  is.object({
    domain: domainOrApps,
    admin: adminArg,
    issuer: is.line(),
    ...TRUST_OPTIONS_SHAPE,
    createdAs,
    ...is.optional({
      oauthClients: is.list(common.clientId),
      publicKeyEndpoint: common.url,
      publicCertificate: common.certificate,
      discoverKeys: is.flag(),
      rules: is.map(rule, common.validateKey),
      allowImpersonation: is.flag({ plain: false }),
      clientClaimName: common.claimName,
      clientClaimValues: is.list(common.claimValue),
      subjectType: is.choice(["User", "App", "Resource"]),
      subjectClaimName: common.claimName,
      subjectMappingAttribute: is.line(),
      impersonatingResource: is.line(),
      claimPropagations: is.list(common.claimName),
      claimValidations: is.list(validation satisfies is.KeysOf<Validations[number]>),
      accountId: is.line(),
      description: is.line(),
      tags: is.map(is.line(), validateTagKey),
      dangerouslyAllowAnySubject: is.flag(),
      acknowledge,
      triggers: common.triggers,
    }),
  }) satisfies is.KeysOf<IdentityPropagationTrustArgs>,
  ["publicKeyEndpoint", "publicCertificate", "discoverKeys"],
);

export function withDefaults(args: IdentityPropagationTrustArgs): IdentityPropagationTrustArgs {
  const { subjectType = "User", active = true, allowImpersonation = true } = args;
  const byDefault = (impersonates: boolean): string | undefined =>
    subjectType === "User" && impersonates === false ? "userName" : undefined;
  const { subjectMappingAttribute = derive([allowImpersonation], byDefault) as Text | undefined } = args;
  return { ...args, subjectType, active, allowImpersonation, subjectMappingAttribute };
}
