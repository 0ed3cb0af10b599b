/** What is known of one service that gives workloads their tokens. Texts with `<parts>` are templates. */
export interface Platform {
  name: string;
  /** The tokens' `iss`, spelt exactly. */
  issuers: string[];
  /** Tells an installation at any other address, by its issuer and its key URL with a space between them. */
  signs?: RegExp;
  /** Other customers get tokens from the same issuer. */
  shared: boolean;
  /** Claims of which an exact value belongs to one owner. In `sub`, `starts` and `customSubjects` decide. */
  owners?: string[];
  /** Per claim, the starts that belong to one owner, each up to the separator that ends the owner's name. */
  starts?: Record<string, string[]>;
  /** Users choose what their subjects are made of, so even an exact one has to name its owner. */
  customSubjects?: boolean;
  /** What may stand before the owner in such a subject: parts that cannot hold the separator. */
  beforeOwner?: RegExp;
  /**
   * With "all", any claim that is not listed is one that others can choose. With "none", nothing is known of it.
   * Left out, one that looks like an id may be an owner's.
   */
  claimsKnown?: "all" | "none";
  /** Any client claim may stand in for the audience, also one that others can choose: released programs do that. */
  anyClientClaim?: boolean;
  /** Every form of subject that it makes, where that is known. */
  subjects?: string[];
  /** Mistakes in a rule's value, each with what is right. They are looked for in the text of `conditionText`. */
  slips?: [RegExp, string][];
  /** Whom a rule reaches, unless the text of one of its conditions has this in it. */
  reachUnless?: Record<string, RegExp>;
  /** Whom a rule reaches if it has. */
  reachIf?: Record<string, RegExp>;
  /**
   * The `aud` of its tokens where users cannot choose it, or need not. Parts come from the issuer and the subject.
   * "array" is for one that OCI cannot check.
   */
  audience?: string;
  /** Where a job finds its token. Of several variables, the first that is set. */
  token?: { variables: string[] } | { command: string } | { github: true } | { how: string };
}
