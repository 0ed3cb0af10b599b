import { quote } from "../formats/text.ts";
import { GITHUB_ISSUER } from "../platforms/table.ts";

const LONGEST_ISSUER = 2048;
const ENTRA_V1 = /^https:\/\/sts\.[^/]+\/([\da-f-]{36})\/?$/i;
const ENTRA_V2 = /^https?:\/\/.+\/([\da-f-]{36})\/v2\.0\/?$/i;

/** Each takes one kind of difference out of an issuer. */
const SLIPS: [difference: string, level: (issuer: string) => string][] = [
  ["spaces around it", (issuer) => issuer.trim()],
  ["a trailing slash", (issuer) => issuer.replace(/\/+$/, "")],
  ["upper and lower case", (issuer) => issuer.toLowerCase()],
  ["the scheme", (issuer) => issuer.replace(/^https?:\/\//, "")],
  ["the default port", (issuer) => issuer.replace(/:443(?=\/|$)/, "")],
  ["Keycloak's /auth prefix", (issuer) => issuer.replace(/\/auth(?=\/realms|$)/, "")],
];

/** Whether the two are the v1 and the v2 issuer of one Entra tenant. */
export function areEntraVersions(a: string, b: string): boolean {
  const pair = (v1: string, v2: string): boolean => {
    const tenant = ENTRA_V1.exec(v1)?.[1]?.toLowerCase();
    return tenant !== undefined && tenant === ENTRA_V2.exec(v2)?.[1]?.toLowerCase();
  };
  return pair(a, b) || pair(b, a);
}

const areGitHubs = (a: string, b: string): boolean =>
  [a, b].includes(GITHUB_ISSUER) && [a, b].some((one) => /^\/[^/]+$/.test(one.replace(GITHUB_ISSUER, "")));

/** What to do about a token whose `iss` is not the trust's issuer. */
export function issuerFix(iss: string, expected: string): string {
  if (areGitHubs(iss, expected)) {
    return `An enterprise can have GitHub add its slug to the issuer (include_enterprise_slug), and the trust has to follow. If this job is yours, set the issuer's url to ${quote(iss)}.`;
  }
  return "Make them equal. Keycloak's iss depends on the URL that the token was requested from; Entra ID's depends on the API app's token version.";
}

/** How two issuers differ, if they look like two spellings of one. */
export function issuerDifference(a: string, b: string): string | undefined {
  if (a === b || Math.max(a.length, b.length) > LONGEST_ISSUER) return undefined;
  if (areEntraVersions(a, b)) return "Entra ID's token version, v1 against v2";
  if (areGitHubs(a, b)) return "the slug of a GitHub enterprise";
  const levelled = (issuer: string, except?: string): string =>
    SLIPS.reduce((text, [difference, level]) => (difference === except ? text : level(text)), issuer);
  const [x, y] = [levelled(a), levelled(b)];
  if (x === y) {
    const needed = SLIPS.filter(([difference]) => levelled(a, difference) !== levelled(b, difference));
    return needed.map(([difference]) => difference).join(" and ") || "their spelling";
  }
  const [shorter = "", longer = ""] = [x, y].sort((one, other) => one.length - other.length);
  if (longer.startsWith(shorter) && /^(?:\/realms)?\/[^/]+$/.test(longer.slice(shorter.length))) {
    return longer.includes("/realms/") ? "the realm, which one of them lacks" : "the last part of the path";
  }
  const realm = (issuer: string): string | undefined => /\/realms\/[^/]+$/.exec(issuer)?.[0];
  return realm(x) && realm(x) === realm(y) ? "the host by which Keycloak was reached" : undefined;
}
