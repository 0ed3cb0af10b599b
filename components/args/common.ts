import type * as pulumi from "@pulumi/pulumi";
import { isObject } from "../../protocol/formats/json.ts";
import { quote } from "../../protocol/formats/text.ts";
import { baseUrl, canonicalDomainUrl, parseSafeUrl } from "../../protocol/formats/urls.ts";
import { parseCertificate } from "../../protocol/issuer/certificates.ts";
import { buildRule, validateClaimName, validateRuleValue } from "../../protocol/trust/rules.ts";
import { derive } from "../pulumi/inputs.ts";
import * as is from "./fields.ts";

/** A test on one claim (field) of the JWT. Values take no quotes, and spaces only for resource principals. */
export type MatchArgs =
  | {
      /** A top-level claim that holds a string. */
      claim: pulumi.Input<string>;
      /** The claim's value. A `*` at the end is a wildcard. */
      equals: pulumi.Input<string>;
      contains?: never;
    }
  | {
      /** A top-level claim that holds a string. */
      claim: pulumi.Input<string>;
      /** A part of the claim's value. */
      contains: pulumi.Input<string>;
      equals?: never;
    };

/** An existing app in the domain with the Identity Domain Administrator role. */
export interface AdminClientArgs {
  /** The app's client id. */
  clientId: pulumi.Input<string>;
  /** The app's client secret. It is kept secret in state. */
  clientSecret: pulumi.Input<string>;
}

/** The rule as OCI takes it. */
export function ruleOf({ claim, equals, contains }: MatchArgs): pulumi.Input<string | undefined> {
  return derive([claim, equals ?? contains], (name, value) => {
    // Mocks leave out a value that a provider would compute.
    if (value === undefined) return undefined;
    return buildRule(equals === undefined ? { claim: name, contains: value } : { claim: name, equals: value });
  });
}

/** A `match` that has passed validation, written like a rule. For comparing only: its value may hold spaces. */
export function textOfMatch({ claim, equals, contains }: MatchArgs): pulumi.Input<string | undefined> {
  const operator = equals === undefined ? "co" : "eq";
  return derive([claim, equals ?? contains], (name, value) => value && `${name} ${operator} ${value}`);
}

export const domainUrl = is.text(canonicalDomainUrl);
export const serviceUrl = is.text(baseUrl);
export const claimName = is.text(validateClaimName);
/** Text that goes into a rule, where it must match itself alone. */
export const exactValue = is.text((value) => validateRuleValue(value, "none"));
/** Text that ends a rule, where a `*` at its end matches any rest. */
export const endValue = is.text((value) => validateRuleValue(value, "at-end"));
/** The same, where spaces between words are fine, or are reported later. */
export const spacedValue = is.text(
  (value) => (validateRuleValue(value.replace(/(?<=\S) +(?=\S)/g, "_"), "at-end"), value),
);
export const secretVersion = is.line();
const generation = is.wholeNumber(0, 9999, { plain: true });
export const ROTATION_SHAPE = is.optional({ generation, keepPrevious: is.flag() });
export const url = is.text((value) => parseSafeUrl(value) && value);
export const certificate = is.text((value) => parseCertificate(value) && value);
export const triggers = is.programOnly(Array.isArray, "a list");

export const claimValue = is.text((value) => {
  if (!/\*|\p{C}|^\s|\s$/u.test(value)) return value;
  throw is.invalid(`${quote(value)} has a *, a control character or outer spaces.`, "Give the claim's exact value.");
});

export const clientId = is.text((value) => {
  if (value.startsWith("ocid1."))
    throw is.invalid(`${quote(value)} is an OCID.`, "Use the app's client id: its `name` in the API.");
  if (/^[^\s:\p{C}]+$/u.test(value)) return value;
  throw is.invalid(`${quote(value)} is not a client id.`, "Copy it from the app's OAuth configuration.");
});

export const adminClient = is.object({ clientId, clientSecret: is.text() }) satisfies is.KeysOf<AdminClientArgs>;

const equals = endValue.optional();
export const MATCH_SHAPE: is.ShapeOf<MatchArgs> = { claim: claimName, equals, contains: exactValue.optional() };
export const oneTest = (schema: is.Schema): is.Schema => is.oneOf(schema, ["equals", "contains"], { required: true });
export const match = oneTest(is.object(MATCH_SHAPE));
/** For a `match` that does not become a rule. */
export const spacedMatch = oneTest(is.object({ ...MATCH_SHAPE, equals: spacedValue.optional() }));

export function validateKey(key: string): void {
  if (/^[A-Za-z0-9][\w-]{0,63}$/.test(key)) return;
  throw is.invalid(`${quote(key)} cannot be used as a name.`, "Use up to 64 letters, digits, - and _.");
}

export function transforms(children: string[]): is.Schema {
  const one = is.programOnly((value) => typeof value === "function" || isObject(value), "an object or a function");
  return is.object(is.optional(Object.fromEntries(children.map((child) => [child, one])))).meta({ not: {} });
}
