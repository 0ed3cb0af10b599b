import { howToSwitchOn } from "../../admin/switched-off.ts";
import { WifError } from "../../errors.ts";
import { error, info, warning, type Finding } from "../../findings.ts";
import { quote, quoteAll } from "../../formats/text.ts";
import { isPrivate } from "../../formats/urls.ts";
import { parseCertificate } from "../../issuer/certificates.ts";
import type { Trust } from "../model.ts";
import { auditAdmission, type Judged } from "./admission.ts";
import { at, type TrustFinding } from "./finding.ts";

/** All that can be said about one trust without a request. `domainUrl` tells whether OCI is on the internet. */
export function auditTrust(trust: Trust, domainUrl?: string, judged?: Judged): TrustFinding[] {
  if (trust.type && trust.type.toUpperCase() !== "JWT") {
    const message = `This is a ${quote(trust.type)} trust, and only JWT trusts are checked.`;
    return [at("type", info("trust-not-judged", message, "Review it by hand."))];
  }
  return [
    ...auditStatus(trust),
    ...auditKeys(trust, domainUrl),
    ...auditClients(trust),
    ...auditAdmission(trust, judged),
  ];
}

/** OCI looks a trust up by its issuer, and refuses the exchange when it finds several. */
export function auditDuplicates(trusts: Trust[]): Finding[] {
  return [...Map.groupBy(trusts, (trust) => trust.issuer)]
    .filter(([, group]) => group.length > 1)
    .map(([issuer, group]) =>
      error(
        "trust-duplicate",
        `${group.length} trusts have the issuer ${quote(issuer)}: ${quoteAll(group.map((one) => one.name ?? one.id))}.`,
        "Keep one, with the rules and clients of all, and delete the others.",
      ),
    );
}

function* auditStatus({ active }: Trust): Generator<TrustFinding> {
  if (active) return;
  const message = active === false ? "The trust is not active." : "The trust omits `active`, which means false.";
  yield at(
    "active",
    error("trust-inactive", message, active === false ? howToSwitchOn("trust") : "Set active to true."),
  );
}

function* auditKeys(trust: Trust, domainUrl?: string): Generator<TrustFinding> {
  const { publicKeyEndpoint: endpoint, publicCertificate: certificate } = trust;
  if (!endpoint && !certificate) {
    const message = "The trust has no keys to verify tokens with.";
    yield at(
      "publicKeyEndpoint",
      error("trust-no-key-source", message, "Set publicKeyEndpoint to the URL of the issuer's key set (JWKS)."),
    );
  }
  try {
    if (certificate) parseCertificate(certificate);
  } catch (failure) {
    if (!(failure instanceof WifError)) throw failure;
    yield at("publicCertificate", failure.finding);
  }
  if (endpoint) yield* auditKeyUrl(endpoint, trust.issuer, domainUrl).map((one) => at("publicKeyEndpoint", one));
}

export function auditKeyUrl(endpoint: string, issuer: string, domainUrl?: string): Finding[] {
  const url = URL.parse(endpoint);
  const shown = `The key URL ${quote(endpoint)}`;
  if (!url || !/^https?:$/.test(url.protocol)) {
    return [error("jwks-unreachable", `${shown} is not a URL.`, "Give the URL of the issuer's key set (JWKS).")];
  }
  if (/\/openid-configuration\/?$/.test(url.pathname)) {
    return [error("jwks-not-a-key-set", `${shown} is the discovery document.`, "Use the jwks_uri that it lists.")];
  }
  if (/\/realms\/[^/]+\/?$/.test(url.pathname) && endpoint.startsWith(issuer)) {
    const fix = "Add /protocol/openid-connect/certs to it.";
    return [error("jwks-not-a-key-set", `${shown} is the Keycloak realm itself.`, fix)];
  }
  if (url.protocol === "http:" && !isPrivate(url)) {
    const message = `${shown} is not encrypted, so anyone on the network path can swap in keys of their own.`;
    return [warning("jwks-unreachable", message, "Use https://.")];
  }
  if (!isPrivate(url) || (domainUrl && isPrivate(new URL(domainUrl)))) return [];
  const report = domainUrl ? error : warning;
  const fix =
    "Have a federation copy the keys for OCI (issuer.publishKeys), or give a public copy (jwksUrl) or the signing certificate (certificate).";
  return [report("jwks-unreachable", `${shown} is private, and OCI fetches keys from the internet.`, fix)];
}

function* auditClients({ oauthClients = [], subjectType }: Trust): Generator<TrustFinding> {
  if (oauthClients.length === 0) {
    // An instance principal exchanges for a resource principal without any client.
    const report = subjectType === "Resource" ? warning : error;
    const fix = "List the client id of the app that makes the exchange.";
    yield at("oauthClients", report("client-not-in-trust", "The trust lists no OAuth client.", fix));
  }
  for (const client of oauthClients.filter((id) => id.startsWith("ocid1."))) {
    const message = `${quote(client)} is an app's OCID, where its client id belongs.`;
    yield at("oauthClients", error("client-is-app-id", message, "Use the app's client id: `name` in the API."));
  }
}
