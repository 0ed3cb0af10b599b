// What a stock plugin calls a type or a function, and what Terraform and the dynamic bridge call it.

export interface Names {
  terraform: string;
  /** The bridge's token. */
  token: string;
  /** Where the bridge puts Terraform's `id`, if a program could set that. */
  idField: string;
}

const capital = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);
const small = (word: string): string => word.charAt(0).toLowerCase() + word.slice(1);

/** `oci:Identity/policy:Policy` is `oci_identity_policy`, and so `oci:index/identityPolicy:IdentityPolicy`. */
export function namesOf(stockToken: string): Names {
  const [, provider, module = "", get = "", name = ""] = /^(\w+):(\w+)\/\w+:(get)?([A-Z]\w*)$/.exec(stockToken) ?? [];
  if (!provider) throw new Error(`"${stockToken}" is not the token of a stock plugin's type or function.`);
  const words = [...(module === "index" ? [] : [module]), ...name.split(/(?=[A-Z])/)].map((one) => one.toLowerCase());
  const joined = words.map(capital).join("");
  return {
    terraform: [provider, ...words].join("_"),
    token: `${provider}:index/${small(get + joined)}:${get}${joined}`,
    idField: `${small(joined)}Id`,
  };
}
