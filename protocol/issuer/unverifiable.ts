import { error, type Finding } from "../findings.ts";
import { quote } from "../formats/text.ts";
import type { Jwt } from "./jwt.ts";

/** Why no published key can verify a token, where the token itself shows that. */
export function whyUnverifiable({ header: { alg }, claims }: Pick<Jwt, "header" | "claims">): Finding | undefined {
  if (typeof alg === "string" && /^HS\d+$/.test(alg)) {
    const message = `The token's algorithm is ${quote(alg)}: it is signed with a shared secret, which no key set holds.`;
    return error("jwt-signature-invalid", message, "Have the issuer sign with RS256, and publish that key.");
  }
  const { iss, aud, cid } = claims;
  // Okta's org server is the one whose issuer has no path, and its access tokens are meant for itself.
  if (typeof iss === "string" && aud === iss && cid !== undefined && URL.parse(iss)?.pathname === "/") {
    const message = "This is an access token of Okta's org authorization server, which only Okta can verify.";
    const fix = `Get the token from a custom authorization server, such as ${quote(`${iss}/oauth2/default`)}, and trust that issuer.`;
    return error("jwt-signature-invalid", message, fix);
  }
  return undefined;
}
