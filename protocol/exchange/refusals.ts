import { error, type Finding, type FindingCode } from "../findings.ts";
import { quote } from "../formats/text.ts";
import type { HttpError } from "../http/http.ts";
import { readJwt } from "../issuer/jwt.ts";
import { whyUnverifiable } from "../issuer/unverifiable.ts";
import { templateFix } from "../platforms/github.ts";

type Explanation = [words: RegExp, code: FindingCode, cause: string, fix: string];

export const GRAPH_NONCE = error(
  "jwt-graph-nonce",
  "The token's header has a nonce: it was issued for Microsoft Graph, and only Graph can verify it.",
  "Ask for your own API's scope, api://<client-id>/.default, and not https://graph.microsoft.com/.default.",
);

/** OCI's wording is all there is to go by: it uses three `error` values for a dozen causes. */
const EXPLANATIONS: Explanation[] = [
  [/Expired input JWT/i, "jwt-expired", "The JWT has expired", "Get a fresh token for each exchange."],
  [
    /Could not parse certificate/i,
    "trust-certificate-is-url",
    "The trust's publicCertificate is not a certificate; most often it holds a URL",
    "Move the URL to publicKeyEndpoint.",
  ],
  [
    /invalid or missing parameters/i,
    "public-key-invalid",
    "OCI did not accept the request's form; most often public_key has PEM headers",
    "Send public_key as bare base64 DER, and subject_token as the bare JWT.",
  ],
  [
    /Invalid signed JWT assertion/i,
    "jwt-signature-invalid",
    "OCI could not verify the JWT's signature with the trust's keys",
    "Point publicKeyEndpoint at the issuer's key set (JWKS), at a URL that OCI can reach. With Entra ID, use your own API's scope.",
  ],
  [
    /Error fetching public key|Error during GET signing certificate/i,
    "jwks-unreachable",
    "OCI could not fetch the keys from the trust's key URL",
    "Check that the URL answers from the internet, without credentials. For a private issuer, use issuer.publishKeys; if you do, run `pulumi up --refresh`.",
  ],
  [/Missing kid/i, "jwt-kid-unknown", "The JWT's header names no key", "Have the issuer set kid."],
  [
    /Unique Identity Trust Configuration not found/i,
    "trust-not-found",
    "The domain does not have exactly one active trust for the token's issuer",
    "Make the trust's issuer exactly the token's iss, including any trailing slash, and keep one such trust.",
  ],
  [
    /Client authentication failed|^invalid_client/i,
    "client-rejected",
    "The exchange client's id or secret is wrong, its app is off, or the trust does not list it",
    "Use the app's client id, not its app id, with its current secret, and list it in the trust's oauthClients.",
  ],
  [
    /No rules matched/i,
    "rule-no-match",
    "No rule of the trust matches the token",
    "Compare the token's claims with the rules; a rule's value takes no quotes.",
  ],
  [
    /not a service user/i,
    "user-not-service-user",
    "The rule leads to an ordinary user",
    "Create a service user and use that instead: an ordinary user cannot be turned into one.",
  ],
];

/** The likeliest cause of a refused exchange, from OCI's answer and the token alone. */
export function explainExchangeRefusal(refusal: HttpError, jwt: string): Finding {
  const answered = refusal.finding.message;
  const { header = {}, claims = {} } = readJwt(jwt) ?? {};
  const [, code, cause, fix] = EXPLANATIONS.find(([words]) => words.test(refusal.words)) ?? [];
  if (code === "jwt-signature-invalid" && "nonce" in header) {
    return { ...GRAPH_NONCE, message: `${GRAPH_NONCE.message} ${answered}` };
  }
  const mayBeSignature = code ? code === "jwt-signature-invalid" : refusal.status !== 500;
  const isAboutKeys = mayBeSignature || code === "jwt-kid-unknown" || code === "jwks-unreachable";
  const unverifiable = isAboutKeys && whyUnverifiable({ header, claims });
  if (unverifiable) return { ...unverifiable, message: `${unverifiable.message} ${answered}` };
  // Every GitHub job names a workflow. Only one that was called from another is likely to be wanted in the subject.
  const template = claims.job_workflow_ref !== claims.workflow_ref && templateFix(claims);
  const orTemplate = template ? ` If the workload sets workflow, ${template}` : "";
  const isUnusual = typeof header.alg === "string" && header.alg !== "RS256";
  if (isUnusual && mayBeSignature) {
    return error(
      code ?? "exchange-refused",
      `The likely cause is the JWT's algorithm, ${quote(header.alg)}: OCI is only known to accept RS256. ${answered}`,
      "Have the issuer sign with RS256. If OCI still refuses, run `oci-wif check --diagnose` with admin credentials.",
    );
  }
  if (code && fix) return error(code, `${cause}. ${answered}`, code === "rule-no-match" ? fix + orTemplate : fix);
  if (refusal.status !== 500) {
    return error("exchange-refused", answered, "Run `oci-wif check --diagnose` with admin credentials for the cause.");
  }
  // OCI answers a problem with the client claim, and one with subject mapping, with a bare 500.
  if (typeof claims.sub === "string" && claims.sub.startsWith("system:serviceaccount:")) {
    return error(
      "client-claim-mismatch",
      `The trust probably does not list this service account's subject, ${quote(claims.sub)}. ${answered}`,
      "Run the pod under a workload's service account, or declare this one as a workload. In a trust made by hand, the client claim must be sub, since OCI cannot check this token's aud.",
    );
  }
  return Array.isArray(claims.aud)
    ? error(
        "client-claim-is-array",
        `The token's aud is an array, which OCI cannot take as a client claim. ${answered}`,
        "If the trust's client claim is aud, use azp or sub instead.",
      )
    : error(
        "client-claim-mismatch",
        `The token probably does not match the trust's client claim (usually the audience). ${answered}`,
        `Compare it with clientClaimName and clientClaimValues. If the trust maps tokens to users by name, set subjectMappingAttribute to userName.${orTemplate}`,
      );
}
