// What the issuers that make no resource have in common: where keys are, and where a workload finds its token.
import type * as pulumi from "@pulumi/pulumi";
import { quote } from "../../protocol/formats/text.ts";
import { isLoopback } from "../../protocol/formats/urls.ts";
import type { AmbientSource } from "../../protocol/issuer/source.ts";
import { DEFAULT_VARIABLE } from "../../protocol/platforms/defaults.ts";
import * as common from "../args/common.ts";
import * as is from "../args/fields.ts";
import type { Problem } from "../args/problems.ts";
import { derive, isStandIn } from "../pulumi/inputs.ts";
import type { IssuerRecord, Recipient } from "./issuer.ts";
import { publishKeys, type PublishKeysArgs } from "./publish-keys.ts";

/** Where OCI gets the issuer's keys, if not from the issuer itself. */
export interface KeySourceArgs {
  /** The URL of its public keys (JWKS), such as a public copy of a private issuer's. */
  jwksUrl?: pulumi.Input<string>;
  /** Its signing certificate, as PEM or base64 DER. Update it whenever the issuer rotates its key. */
  certificate?: pulumi.Input<string>;
  /** For an issuer that OCI cannot reach: copies its public keys to Object Storage, and points the trust at the copy. */
  publishKeys?: PublishKeysArgs;
}

/** Where a workload finds its JWT. */
export type TokenArgs =
  | {
      /** A file, read again for each exchange. */
      file: pulumi.Input<string>;
      variable?: never;
    }
  | {
      /** An environment variable. */
      variable: pulumi.Input<string>;
      file?: never;
    };

export const KEY_SOURCE_SHAPE = is.optional({
  jwksUrl: common.url,
  certificate: common.certificate,
  publishKeys,
}) satisfies is.KeysOf<KeySourceArgs>;

/** For a CI service, which has a default for both. */
export const SERVICE_SHAPE = is.optional({ url: common.serviceUrl, audience: common.claimValue, ...KEY_SOURCE_SHAPE });

export const oneKeySource = (schema: is.Schema): is.Schema =>
  is.oneOf(schema, ["jwksUrl", "certificate", "publishKeys"]);

const variable = is.pattern(/^[A-Za-z_]\w*$/, "a variable's name", "Give the name alone, without $.");
const token = is.object(is.optional({ file: is.line(), variable })) satisfies is.KeysOf<TokenArgs>;
export const tokenArg: is.Schema = is.oneOf(token, ["file", "variable"], { required: true }).optional();

/** Without `wellKnown`, and with nothing given, the keys are found by discovery during `up`. */
export function keysOf(
  { jwksUrl, certificate, publishKeys: published }: KeySourceArgs,
  wellKnown?: pulumi.Input<string>,
): IssuerRecord["keys"] {
  if (certificate !== undefined) return { publicCertificate: certificate };
  if (published) return { discoverKeys: true, originUrl: wellKnown };
  const publicKeyEndpoint = jwksUrl ?? wellKnown;
  return publicKeyEndpoint === undefined ? { discoverKeys: true } : { publicKeyEndpoint };
}

export function sourceOf(token: TokenArgs): pulumi.Input<AmbientSource> {
  return token.file === undefined
    ? derive([token.variable], (name): AmbientSource => ({ kind: "variable", name }))
    : derive([token.file], (path): AmbientSource => ({ kind: "file", path }));
}

export const DEFAULT_TOKEN: TokenArgs = { variable: DEFAULT_VARIABLE };

/** A field that goes into a subject, of one pattern and with nothing in it that a rule could read as syntax. The `last` may end in `*`. */
export function subjectPart(regex: RegExp, expected: string, fix: string, { last = false } = {}): is.Schema {
  return (last ? common.endValue : common.exactValue).pipe(is.pattern(regex, expected, fix));
}

/** A branch or a tag. Git allows no colon in one, so it cannot run on into another part of a subject. */
export const gitRef = subjectPart(
  /^(?!refs\/)[^:]+$/,
  "the name of a branch or a tag",
  "Give it without refs/heads/ or refs/tags/.",
  { last: true },
);

/** Where OCI cannot check the audience: the workloads' own values, if all match this claim exactly. */
export function listedValues(matches: common.MatchArgs[], name: string): Recipient | undefined {
  const values = matches.flatMap(({ claim, equals }) =>
    claim === name && equals !== undefined && !(typeof equals === "string" && equals.endsWith("*")) ? [equals] : [],
  );
  return values.length === matches.length ? { name, values, perWorkload: true } : undefined;
}

/** The identifying field may be left out where `match` says who the workload is. Its details then mean nothing. */
export function identifiedBy(schema: is.Schema, key: string, details: string[] = []): is.Schema {
  const identified = is.oneOf(schema, [key, "match"], { required: true });
  return details.reduce((refined, detail) => is.oneOf(refined, ["match", detail]), identified);
}

/** An issuer may be any text, but discovery takes a URL. */
export function validateDiscovery(issuer: KeySourceArgs & { url: unknown }): Problem[] {
  const { url, jwksUrl, certificate, publishKeys: published } = issuer;
  if (typeof url !== "string" || isStandIn(published) || (jwksUrl ?? certificate ?? published?.jwks) !== undefined)
    return [];
  const parsed = URL.parse(url);
  if (parsed && (parsed.protocol === "https:" || (parsed.protocol === "http:" && isLoopback(parsed)))) return [];
  const message = `${quote(url)} is not an HTTPS URL, so its keys cannot be looked up.`;
  const fix = published ? "Add publishKeys.jwks." : "Add jwksUrl or certificate.";
  return [{ path: ["issuer", "url"], code: "trust-no-key-source", message, fix }];
}

/** A chain is fine, but a second signing certificate, as for a rotation, would be dropped. */
export function validateCertificate({ certificate }: KeySourceArgs): Problem[] {
  const blocks = typeof certificate === "string" ? certificate.split("-----BEGIN ").length - 1 : 0;
  if (blocks < 2) return [];
  const message = `It has ${blocks} PEM blocks, and only the first is used: OCI refuses tokens signed with any other's key.`;
  const fix =
    "If they are a chain, keep the first alone. To accept several keys, replace certificate with publishKeys.";
  return [{ path: ["issuer", "certificate"], code: "trust-certificate-invalid", level: "warning", message, fix }];
}
