export interface ImpersonationRule {
  rule: string;
  /** The service user's SCIM id. */
  value: string;
}

export interface Tag {
  key: string;
  value: string;
}

/** The attributes of a JWT trust that can be changed, under OCI's names. */
export interface TrustSettings {
  issuer: string;
  description?: string;
  active?: boolean;
  accountId?: string;
  oauthClients?: string[];
  publicKeyEndpoint?: string;
  publicCertificate?: string;
  subjectType?: string;
  subjectClaimName?: string;
  subjectMappingAttribute?: string;
  clientClaimName?: string;
  clientClaimValues?: string[];
  allowImpersonation?: boolean;
  impersonationServiceUsers?: ImpersonationRule[];
  clockSkewSeconds?: number;
  impersonatingResource?: string;
  claimPropagations?: string[];
  claimValidations?: { name: string; value: string }[];
  tags?: Tag[];
}

/** An IdentityPropagationTrust, as the API takes or returns it. */
export interface Trust extends TrustSettings {
  id?: string;
  name?: string;
  type?: string;
  meta?: { version?: string };
}

export type StoredTrust = Trust & { id: string };
export type Attribute = keyof TrustSettings;

/** The lists that several stacks can each hold a part of. */
export const ENTRY_LISTS = ["impersonationServiceUsers", "oauthClients", "clientClaimValues"] as const;

/** The attributes that hold for everybody who uses a trust. */
export const COMMON_ATTRIBUTES = [
  "issuer",
  "active",
  "accountId",
  "publicKeyEndpoint",
  "publicCertificate",
  "subjectType",
  "subjectClaimName",
  "subjectMappingAttribute",
  "clientClaimName",
  "allowImpersonation",
  "clockSkewSeconds",
  "impersonatingResource",
  "claimPropagations",
  "claimValidations",
] as const;

export const ATTRIBUTES: readonly Attribute[] = [...COMMON_ATTRIBUTES, ...ENTRY_LISTS, "description", "tags"];

/** What a domain may report for an attribute that was never set. */
const DEFAULTS: Partial<TrustSettings> = {
  active: false,
  allowImpersonation: false,
  subjectType: "User",
  subjectClaimName: "sub",
  subjectMappingAttribute: "userName",
  clockSkewSeconds: 60,
};

/** A list member as text, without what the server adds to it. */
export function memberText(member: string | ImpersonationRule | Tag | { name: string; value: string }): string {
  if (typeof member === "string") return member;
  return `${"rule" in member ? member.rule : "key" in member ? member.key : member.name} => ${member.value}`;
}

/** An attribute as text that is equal when the meaning is: lists have no order, and empty is unset. */
export function attributeText(trust: TrustSettings, attribute: Attribute): string {
  const value = trust[attribute];
  if (Array.isArray(value)) return [...new Set(value.map(memberText))].sort().join("\n");
  const text = String(value ?? DEFAULTS[attribute] ?? "");
  return attribute === "publicCertificate" ? text.replace(/-----[^-]+-----|\s/g, "") : text;
}

export function differences(a: TrustSettings, b: TrustSettings, among: readonly Attribute[] = ATTRIBUTES): Attribute[] {
  return among.filter((attribute) => attributeText(a, attribute) !== attributeText(b, attribute));
}

/** Their defaults are only our guess, so a value that is asked for has to be there in so many words. */
const GUESSED: Attribute[] = ["clockSkewSeconds", "subjectClaimName", "subjectMappingAttribute"];

/** The attributes in which a trust is not as wanted. */
export function unmet(current: TrustSettings, wanted: TrustSettings): Attribute[] {
  const missing = GUESSED.filter((attribute) => current[attribute] === undefined && wanted[attribute] !== undefined);
  return [...new Set([...differences(current, wanted), ...missing])];
}

/** Its rules, or its list of resource principals, are empty. OCI takes no such trust. */
export function admitsNobody(trust: TrustSettings): boolean {
  const isResource = trust.subjectType === "Resource";
  const list = isResource ? trust.clientClaimValues : trust.impersonationServiceUsers;
  return Boolean(isResource ? trust.clientClaimName : trust.allowImpersonation) && !list?.length;
}

/** Leaves out a clock skew that the domain has filled in by itself. */
export function withoutSkew<T extends TrustSettings>(trust: T, isDefault: (seconds: number) => boolean): T {
  const seconds = trust.clockSkewSeconds;
  return seconds !== undefined && isDefault(seconds) ? { ...trust, clockSkewSeconds: undefined } : trust;
}

export function pickAttributes(trust: TrustSettings, attributes: readonly Attribute[]): Partial<TrustSettings> {
  return Object.fromEntries(attributes.map((attribute) => [attribute, trust[attribute]]));
}
