import { createHash } from "node:crypto";
import { z } from "zod";
import { ORACLE_SCHEMA, type Context } from "../context.ts";
import { objects, type Json } from "../http.ts";
import { invalid, isUnset, missing, type Kind } from "./kind.ts";

const MAX_TRUSTS = 30;

const text = z.string();
const texts = z.array(text);
const rule = z.strictObject({ rule: text.min(1), value: text.max(40), ocid: text.optional(), $ref: text.optional() });
// Assumed: a tag's key and value hold 256 characters each; nothing limits the number of tags, rules or clients.
const tag = z.strictObject({ key: text.min(1).max(256), value: text.max(256) });

// Assumed: an attribute that a trust does not have is a 400.
const attributes = z
  .strictObject({
    schemas: texts,
    ocid: text,
    name: text,
    issuer: text,
    type: z.enum(["JWT", "SAML", "SPNEGO", "AWS", "X509"]),
    description: text,
    active: z.boolean(),
    oauthClients: texts,
    publicKeyEndpoint: text,
    publicCertificate: text,
    subjectType: z.enum(["User", "App", "Resource"]),
    subjectClaimName: text,
    subjectMappingAttribute: text,
    clientClaimName: text,
    clientClaimValues: texts,
    allowImpersonation: z.boolean(),
    impersonationServiceUsers: z.array(rule),
    clockSkewSeconds: z.int(),
    impersonatingResource: text,
    claimPropagations: texts.max(3),
    claimValidations: z.array(z.strictObject({ name: text, value: text })),
    accountId: text,
    keytab: z.strictObject({ secretOcid: text, secretVersion: z.int().optional() }),
    CACertChain: z.strictObject({ rootCAs: texts, intermediateCAs: texts.optional() }),
    tags: z.array(tag),
  })
  .partial();

// Assumed: two entries with the same key in a trust's rules, tags or claim validations are a 400.
function refuseDuplicates(input: Json, name: string, key: string[]): void {
  const keys = objects(input[name]).map((entry) => JSON.stringify(key.map((part) => entry[part])));
  if (new Set(keys).size < keys.length) invalid(`${name} holds the same ${key.join(" and ")} twice.`);
}

// Assumed: rules are stored and tried in an order of the server's own, not in the order sent.
function storedRules(context: Context, rules: z.infer<typeof rule>[]): Json[] {
  const rank = (entry: { rule: string }): string => createHash("sha256").update(entry.rule).digest("hex");
  return rules
    .toSorted((a, b) => rank(a).localeCompare(rank(b)))
    .map(({ rule, value, ocid }) => {
      // Assumed: a rule that names no existing user is a 400.
      const user = context.store.get("Users", value) ?? invalid(`A rule refers to User ${value}, which is unknown.`);
      if (ocid && ocid !== user.ocid) invalid(`The ocid of a rule does not belong to User ${value}.`);
      return { rule, value, ocid: user.ocid };
    });
}

export const trusts: Kind = {
  resourceType: "IdentityPropagationTrust",
  schema: `${ORACLE_SCHEMA}IdentityPropagationTrust`,
  ocidType: "domainidentitypropagationtrust",
  methods: ["POST", "PUT", "PATCH", "DELETE"],
  required: ["name", "type", "issuer", "oauthClients"],
  unique: ["issuer"],
  immutable: ["name"],
  always: ["issuer"],
  onRequest: ["impersonationServiceUsers"],
  filterable: ["id", "ocid", "name", "issuer", "active", "accountId", "tags", "meta"],
  strict: true,

  accept(context, input, previous) {
    const parsed = attributes.safeParse(input);
    if (!parsed.success) invalid(parsed.error.issues.map((it) => `${it.path.join(".")}: ${it.message}`).join("; "));
    const trust = parsed.data;
    const rules = trust.impersonationServiceUsers;

    if (!previous && context.store.list("IdentityPropagationTrusts").length >= MAX_TRUSTS) {
      // Assumed: the 31st trust is a 400 that gives no number.
      invalid("The limit for this resource type has been reached.");
    }
    if (previous && rules?.some((entry) => entry.$ref)) invalid("impersonationServiceUsers.$ref is read-only.");
    if (trust.clientClaimName && isUnset(trust.clientClaimValues)) missing(["clientClaimValues"]);
    if (trust.subjectType === "Resource") {
      if (!trust.impersonatingResource) missing(["impersonatingResource"]);
    } else if (trust.allowImpersonation && !rules) missing(["impersonationServiceUsers"]);
    refuseDuplicates(input, "impersonationServiceUsers", ["rule", "value"]);
    refuseDuplicates(input, "claimValidations", ["name"]);
    refuseDuplicates(input, "tags", ["key", "value"]);

    return { active: false, ...input, ...(rules && { impersonationServiceUsers: storedRules(context, rules) }) };
  },

  present(context, trust) {
    if (!trust.impersonationServiceUsers) return trust;
    const link = (entry: Json): Json => ({ ...entry, $ref: `${context.url}/admin/v1/Users/${String(entry.value)}` });
    return { ...trust, impersonationServiceUsers: objects(trust.impersonationServiceUsers).map(link) };
  },
};
