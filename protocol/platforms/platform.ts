/**
 * The claims of a run's token, each as one or more templates. A `*` stands for text that no rule names, so that only a
 * wildcard matches it. A claim that is left out can have any value. Without `sub`, the subject is made of `key:value`
 * pairs, in any order, and each key counts as a claim.
 */
export type Sample = Record<string, string | string[]>;

/** What is known of one service that gives workloads their tokens. Texts with `<parts>` are templates. */
export interface Platform {
  name: string;
  /** The tokens' `iss`, spelt exactly. */
  issuers: string[];
  /** What to write in place of an issuer that is none of those, where the program names this platform. */
  issuerAdvice?: (given: string) => string;
  /** When its issuer ends, and what takes its place. */
  retires?: { on: string; fix: string };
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
  /** Every form of subject that it makes, where that is known. */
  subjects?: string[];
  /** Mistakes in a rule's value, each with what is right. They are looked for in the text of `conditionText`. */
  slips?: [RegExp, string][];
  /** Runs whose code nobody may have reviewed, under what people call them. A rule that matches one is broad. */
  unreviewed?: Record<string, Sample>;
  /** What a rule that is not broad matches, if not a protected branch or environment. */
  reviewed?: string;
  /** Rewrites the one part of a subject that is no `key:value` pair. */
  oddPart?: [RegExp, string];
  /**
   * The `aud` of its tokens where users cannot choose it, or need not. Parts come from the issuer and the subject.
   * "array" is for one that OCI cannot check.
   */
  audience?: string;
  /** Where a job finds its token. Of several variables, the first that is set. */
  token?: { variables: string[] } | { command: string } | { github: true } | { how: string };
}
