// Who may do what, as plain data. The stack's state and the program are each read into a `Setup`, and nothing after
// that knows where one came from.

/** A text with a part that is not known yet. It equals itself, and is taken to differ from every other. */
export type Unknown = `${string}\0${number}\0${string}`;

export const unknown = (number: number): Unknown => `\0${number}\0`;
export const isUnknown = (text: string): text is Unknown => text.includes("\0");
/** For people. `quote` has spelt the marks out. */
export const showUnknown = (text: string): string => text.replace(/(\0|\\u0000)\d+\1/g, "[not known yet]");

export type Setup = Part[];

/** What one component contributes. A federation's includes its trust and its users. */
export interface Part {
  /** The same in the state and in the program, unless the component was renamed. */
  id: string;
  kind: "Federation" | "IdentityPropagationTrust" | "ServiceUser";
  /** Its name in the program. */
  name: string;
  /** Its name in the state, which `createdAs` keeps. */
  stateName: string;
  /** The names that the state may have it under. */
  aliases?: string[];
  trust?: Trust;
  grants: Grant[];
  connections?: Connections;
  /** Users that a person has switched off, and that the program switches on. */
  switchesOn?: Principal[];
  /** The option that keeps Pulumi from deleting its resources. */
  keptBy?: "retainOnDelete" | "protect";
  /** The texts in it that must not be shown. */
  secrets: string[];
}

export const subjectOf = ({ kind, name }: Pick<Part, "kind" | "name">): string => `${kind} ${JSON.stringify(name)}`;

export interface Trust {
  domain: string;
  issuer: string;
  shared: boolean;
  active: boolean;
  /** What a token becomes. A mapped user is whichever one the token names. */
  gives: "user" | "mapped user" | "resource";
  /** Each completes "tokens signed by". */
  keys: string[];
  /** What every token has to meet, besides a rule. */
  conditions: Condition[];
  /** Each value of this claim stands for one workload, so one that comes or goes changes nothing for the others. */
  perWorkloadClaim?: string;
  rules: TrustRule[];
  /** False where the rules only say who the workloads are, and the trust itself does not hold them. */
  holdsRules: boolean;
  /** The client ids that an adoption takes out of it. */
  droppedApps?: string[];
}

export interface Condition {
  claim: string;
  values: string[];
}

export interface TrustRule {
  /** The key that the workload was first deployed under. */
  workload: string;
  rule: string;
  principal: Principal;
  /** Somebody added it by hand. */
  stray?: boolean;
}

/** A user's id, which follows from its domain and name; or what `newUser` or `resourcePrincipal` gives. */
export type Principal = string;

const NEW_USER = "new user ";
/** No rule that is deployed can lead to a user that is yet to be made. */
export const newUser = (domain: string, name: string): Principal => `${NEW_USER}${name} in ${domain}`;
export const isNewUser = (principal: Principal): boolean => principal.startsWith(NEW_USER);
export const resourcePrincipal = (domain: string, issuer: string, rule: string): Principal =>
  `${rule} of ${issuer} in ${domain}`;

/** One resource that gives permissions. */
export interface Grant {
  kind: "policy" | "memberships";
  /** Its name in the state. */
  name: string;
  /** The compartment that names in the statements are relative to. Empty for the tenancy. */
  scope: string;
  /** Who is in the policy's own group, which is written first. */
  members?: Principal[];
  /** From the verb on. One without a principal is for the members. */
  statements: { text: string; principal?: Principal }[];
  /** It is not known yet what the program makes of it. */
  isPending?: boolean;
}

/** The names that resources in OCI are called after. */
export interface FirstNames {
  project: string;
  stack: string;
  name: string;
}

/** What a federation's connections hold, besides what its trust says. What is left out is not compared. */
export interface Connections {
  names: FirstNames | undefined;
  /** The newest first. */
  exchangeApps: ExchangeApp[];
  /** The `DomainApps`, unless the federation makes its own. With `planned` it has no args of its own; with `named` it sets their name. */
  appsOwner?: { name: string; planned: boolean; named: boolean };
  /** The client id of the app that `admin: "app"` makes. */
  adminApp?: string;
  /** The issuer ends an old credential by deleting a resource. */
  deletesCredentials?: boolean;
  /** By the key that each was first deployed under. */
  workloads: Record<string, Connection>;
}

export interface ExchangeApp {
  clientId: string;
  id?: string;
  secretVersion: string | undefined;
  /** The program gives this only for an app that it names as `existing`. */
  secret?: string;
  existing?: boolean;
  /** The names that its client id was made from, if it was not given. */
  names?: FirstNames;
}

export interface Connection {
  /** Its key in the program, or in the one that was deployed. */
  key: string;
  /** With `active: false`, what its tokens meet. */
  cutOff?: string;
  user?: Principal;
  /** Its credentials at the issuer that work, the newest first, as texts that are equal when they are. */
  credentials?: string[];
  /** How to replace those without a gap. */
  rotationAdvice?: string;
}

/** One reason for connections to end. */
export interface Ending {
  of: "trust" | "workload" | "app" | "user" | "rule" | "credential" | "name";
  /** The keys that the workloads were first deployed under. */
  workloads: string[];
  /** Completes "… stop working, because". */
  cause: string;
  /** How to avoid it. */
  avoid: string;
}
