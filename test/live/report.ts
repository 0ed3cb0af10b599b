// The report to paste into a bug. Its text is the test's own: of all that a server or a tool has said, only what is
// on the lists below is copied, so that a secret or an identifier of a kind that nobody thought of stays out too.
import { readFileSync } from "node:fs";

const words = (text) => text.trim().split(/\s+/);
const ROOT = new URL("../../", import.meta.url);
const read = (path) => readFileSync(new URL(path, ROOT), "utf8");

const ANSWER_WORDS = new Set(
  words(`
    a accepted all alone an and another appeared array beforehand both but clears creation effect else first identifier
    ignored in its keeps leaving minutes more neither new no nobody nor not one only or order PATCH read record refused
    reordered reply rules second secret sent shows something tags take that the them then trust trusts URI was with
    without yes

    access_denied invalid_client invalid_grant invalid_request invalid_scope server_error unauthorized_client
    unsupported_grant_type

    accountId active allowImpersonation claimPropagations claimValidations clientClaimName clientClaimValues
    clockSkewSeconds description impersonatingResource impersonationServiceUsers issuer oauthClients publicCertificate
    publicKeyEndpoint subjectClaimName subjectMappingAttribute subjectType

    aud domain_id exp iat iss jti jwk name nbf opc-dgs opc-instance opc-tenant pstype ptype res_compartment res_id
    res_tenant res_type sess_exp source_authn_prin sub tenant ttype var_ext_iss var_ext_team_id

    actorId actorName component ecId id idcsCreatedBy level message meta ocid rId schemas serviceName timestamp type`),
);
/** A count, a status, or one of Entra ID's error codes. */
const NUMBER = /^(?:\d{1,4}|AADSTS\d{5,7})$/;
const FINDING_CODES = read("protocol/findings.ts").match(/(?<=^ {2}\| ")[a-z-]+(?=")/gm);
const PLUGINS = ["oci", "azuread", "keycloak"];

/** Any word that is not listed becomes a question mark. */
function listed(answer) {
  const kept = words(answer).map((piece) => {
    const [, word, stop] = /^(.*?)([,;:]?)$/.exec(piece);
    return (ANSWER_WORDS.has(word) || NUMBER.test(word) ? word : "?") + stop;
  });
  return kept.slice(0, 60).join(" ");
}

/** The package's finding codes, the HTTP statuses and Entra ID's codes in a failure. */
function clues({ message = "" }) {
  const found = [
    ...FINDING_CODES.filter((code) => message.includes(`[${code}]`)),
    ...[...message.matchAll(/(?<=HTTP )[45]\d\d\b|(?<=\s)[45]\d\d(?=-[A-Z][a-z])/g)].map(
      ([status]) => `HTTP ${status}`,
    ),
    ...(message.match(/\bAADSTS\d{5,7}\b/g) ?? []),
  ];
  return [...new Set(found)].slice(0, 8).join(", ");
}

const version = (text) => /^v?(\d{1,3}\.\d{1,4}\.\d{1,4})\b/.exec(text)?.[1] ?? "?";
const versionAt = (folder) => version(JSON.parse(read(`${folder}package.json`)).version);

function summary({ name, results, notRun }) {
  const counts = [...Map.groupBy(results, ({ verdict }) => verdict)].map(
    ([verdict, { length }]) => `${length} ${verdict}`,
  );
  return `${name.padEnd(10)} ${[...counts, ...(notRun ? [`NOT RUN: ${notRun}`] : [])].join(", ")}`;
}

function details({ name, results }) {
  return results.flatMap(({ title, verdict, found, assumed, breaks, failure }) => {
    if (verdict === "ok") return [];
    if (failure) return [`FAILED ${name}: ${title}`, ...(clues(failure) ? [`  saw: ${clues(failure)}`] : [])];
    const weight = breaks ? " (the package depends on this)" : "";
    return [`DIFFERS ${name}: ${title}`, `  found:   ${listed(found)}`, `  assumed: ${assumed}${weight}`];
  });
}

export function report(parts, pulumiVersion) {
  const plugins = PLUGINS.map((name) => `${name} ${versionAt(`node_modules/@pulumi/${name}/`)}`);
  const findings = parts.flatMap(details);
  const untidy = parts.filter(({ leftBehind }) => leftBehind).map(({ name }) => name);
  return [
    "----- Report: safe to paste from here on -----",
    `pulumi-oci-wif ${versionAt("")}, Pulumi ${version(pulumiVersion)}, Node ${version(process.version)}, ${process.platform}`,
    `Providers: ${plugins.join(", ")}`,
    "",
    ...parts.map(summary),
    ...(findings.length > 0 ? ["", ...findings] : []),
    "",
    untidy.length > 0
      ? `Something may be LEFT BEHIND by: ${untidy.join(", ")}. The log says what.`
      : "Nothing is left behind.",
  ].join("\n");
}
