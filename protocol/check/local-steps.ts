import type { KeyObject } from "node:crypto";
import { attempt, WifError } from "../errors.ts";
import { isError, type Finding } from "../findings.ts";
import type { JsonObject } from "../formats/json.ts";
import { parseCertificate } from "../issuer/certificates.ts";
import type { Jwt } from "../issuer/jwt.ts";
import { compareCopy, fetchPublicKeys, isCopyUrl } from "../issuer/key-copy.ts";
import type { PublishedKey } from "../issuer/keys.ts";
import type { StoredTrust } from "../trust/model.ts";
import { checkClaims } from "./claim-checks.ts";
import { domainTime } from "./clock.ts";
import { checkClient, checkClientListed, checkIssuer, checkOneTrust, checkUser } from "./domain-checks.ts";
import type { DomainView } from "./domain-view.ts";
import { found, passed, runStep, skipped, type Outcome, type Step } from "./steps.ts";
import { checkKid, checkNonce, checkSignature, checkValidity, keyNamedBy } from "./token-checks.ts";

/** What is known before any step runs. Each `no…` says why its neighbour is missing. */
export interface Facts {
  view: DomainView;
  clientId: string | undefined;
  issuer: string | undefined;
  jwt: Jwt | undefined;
  noJwt: string;
  /** The token's claims, else those that the workload's token would have. */
  claims: JsonObject | undefined;
  trusts: StoredTrust[] | undefined;
  trust: StoredTrust | undefined;
  noTrust: string;
  /** Where the issuer's keys should be, for when the trust cannot be read. */
  keyUrl: string | undefined;
  /** Whether to ask the issuer too, where the trust reads a published copy of its keys. */
  comparesCopy: boolean | undefined;
}

interface Keys {
  outcome: Outcome;
  published?: PublishedKey[];
  pinned?: KeyObject;
}

/** The steps that need no exchange: six on the token, four on OCI's configuration, and the user. */
export async function localSteps(facts: Facts): Promise<Step[]> {
  const { view, jwt, trust, trusts, issuer, clientId, claims } = facts;
  const [noJwt, noTrust, noClient] = [skipped(facts.noJwt), skipped(facts.noTrust), skipped("no client id was given")];
  const expectedIssuer = trust?.issuer ?? (trusts ? undefined : issuer);
  const keys = await loadKeys(facts);
  const inactive = trust ? view.audit(trust).filter(({ attribute }) => attribute === "active") : [];

  return Promise.all([
    runStep("jwt", () => (jwt ? validNow(jwt, facts) : noJwt)),
    runStep("issuer", () => (!jwt ? noJwt : expectedIssuer ? checkIssuer(jwt.claims.iss, expectedIssuer) : noTrust)),
    runStep("claims", () => (!jwt ? noJwt : trust ? checkClaims(trust, jwt.claims) : noTrust)),
    runStep("keys", () => keys.outcome),
    runStep("nonce", () => (jwt ? checkNonce(jwt) : noJwt)),
    runStep("kid", () =>
      !jwt ? noJwt : keys.published ? checkKid(jwt, keys.published) : skipped("there is no key set"),
    ),
    runStep("signature", () => (jwt ? verify(jwt, keys) : noJwt)),
    runStep("oneTrust", () =>
      trusts && wantedIssuer(facts) ? checkOneTrust(wantedIssuer(facts) ?? "", trusts) : noTrust,
    ),
    runStep("trustActive", () => (trust ? found(...inactive) : noTrust)),
    runStep("clientListed", () => (!trust ? noTrust : clientId ? checkClientListed(view, trust, clientId) : noClient)),
    runStep("clientActive", () => (!trusts ? noTrust : clientId ? checkClient(view, clientId) : noClient)),
    runStep("user", () => (!trust ? noTrust : claims ? checkUser(view, trust, claims) : noJwt)),
  ]);
}

/** Before the token is blamed, it is judged by the clock that OCI goes by. */
async function validNow(jwt: Jwt, { view, trust }: Facts): Promise<Outcome> {
  const at = (now: number): Outcome => checkValidity(jwt, now, trust?.clockSkewSeconds);
  const here = at(Date.now() / 1000);
  return "findings" in here && here.findings.length > 0 ? at(await domainTime(view)) : here;
}

/** OCI goes by the token's issuer, whatever was expected. */
export function wantedIssuer({ jwt, issuer }: Pick<Facts, "jwt" | "issuer">): string | undefined {
  return typeof jwt?.claims.iss === "string" ? jwt.claims.iss : issuer;
}

async function loadKeys(facts: Facts): Promise<Keys> {
  const { view, trust } = facts;
  if (!trust) return guessKeys(facts);
  const findings: Finding[] = view.audit(trust).filter(({ attribute }) => attribute.startsWith("public"));
  if (findings.some(isError)) return { outcome: found(...findings) };
  if (trust.type && trust.type.toUpperCase() !== "JWT") return { outcome: skipped("the trust is not for JWTs") };
  const pinned = trust.publicCertificate ? parseCertificate(trust.publicCertificate) : undefined;
  if (!trust.publicKeyEndpoint) return { outcome: passed("a pinned certificate"), pinned };
  const published = await attempt(view.keySet(trust.publicKeyEndpoint));
  if (published instanceof WifError) return { outcome: found(published.finding), pinned };
  const detail = `${published.length} found`;
  if (!facts.comparesCopy || !isCopyUrl(trust.publicKeyEndpoint))
    return { outcome: { findings, detail }, published, pinned };
  const own = await attempt(fetchPublicKeys({ issuer: trust.issuer }, view.waiting));
  const outcome =
    own instanceof WifError
      ? { findings, detail: `${detail} in a copy; the issuer's own could not be read from here` }
      : {
          findings: [...findings, ...compareCopy(published, own)],
          detail: `${detail} in a copy, and compared with the issuer's`,
        };
  return { outcome, published, pinned };
}

/** Without the trust, the issuer's own keys still tell a bad token from a good one. Missing them proves nothing. */
async function guessKeys(facts: Facts): Promise<Keys> {
  const issuer = wantedIssuer(facts);
  if (!issuer || facts.trusts) return { outcome: skipped(facts.noTrust) };
  const fetchKeys = async (): Promise<PublishedKey[]> =>
    facts.view.keySet(facts.keyUrl ?? (await facts.view.keyUrlOf(issuer)));
  const published = await attempt(fetchKeys());
  if (published instanceof WifError) return { outcome: skipped(`${facts.noTrust}, and discovery found no keys`) };
  return { outcome: passed("the issuer's own; the trust's key source was not read"), published };
}

/** Which of two key sources OCI prefers is not documented, so the token has to pass both. */
async function verify(jwt: Jwt, { pinned, published = [] }: Keys): Promise<Outcome> {
  if ("nonce" in jwt.header) return skipped("only Graph can verify a token with a nonce");
  const keys = [pinned, keyNamedBy(jwt, published)].filter((key) => key !== undefined);
  const outcomes = await Promise.all(keys.map((key) => checkSignature(jwt, key)));
  const failed = outcomes.find((outcome) => "findings" in outcome && outcome.findings.length > 0);
  return failed ?? outcomes[0] ?? skipped("there is no key to verify it with");
}
