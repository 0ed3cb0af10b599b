import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { test } from "node:test";
import { parseArgs } from "../../../components/args/parse.ts";
import { formatPath, isFatal } from "../../../components/args/problems.ts";
import { FEDERATION_VALIDATOR } from "../../../components/federation/validate.ts";
import { explainExchangeRefusal } from "../../../protocol/exchange/refusals.ts";
import { HttpError } from "../../../protocol/http/http.ts";
import { BRISK } from "../../../protocol/http/retry.ts";
import { compareCopy, fetchPublicKeys, parseKeySet } from "../../../protocol/issuer/key-copy.ts";
import { parseGrant } from "../../../protocol/policy/parse.ts";
import { writesBucket } from "../../../protocol/trust/bucket-writers.ts";
import { privateJwk, publicJwk } from "../../support/key-copy.ts";
import { mockFor } from "../../support/mock-server.ts";

const compartmentId = "ocid1.compartment.oc1..keys";
const [ONE, TWO, PRIVATE] = [publicJwk("one"), publicJwk("two"), privateJwk("three")];
const setOf = (...keys) => JSON.stringify({ keys });
const KINDS = {
  keycloak: [{ url: "https://sso.internal", realm: "oci" }, {}],
  github: [{ url: "https://github.internal/_services/token" }, { repository: "acme/api" }],
  gitlab: [{ url: "https://gitlab.internal" }, { project: "acme/api" }],
  kubernetes: [{ url: "https://kubernetes.default.svc" }, { namespace: "shop", serviceAccount: "web" }],
  oidc: [{ url: "https://id.internal", audience: "oci" }, { match: { claim: "sub", equals: "job" } }],
};
const UNFIT = [
  [setOf(ONE, PRIVATE), /private or a symmetric key/],
  [setOf(ONE, { kty: "oct", k: PRIVATE.d }), /private or a symmetric key/],
  [setOf(ONE, { ...PRIVATE, use: "enc" }), /private or a symmetric key/],
  [setOf({ ...ONE, key_ops: ["wrapKey"] }), /no signing key/],
  [setOf(), /no signing key/],
  [setOf({ ...ONE, use: "enc" }), /no signing key/],
  [setOf({ ...ONE, x: "short" }), /cannot be read/],
  [setOf({ ...ONE, x5c: [PRIVATE.d] }), /cannot be read/],
  [JSON.stringify(PRIVATE), /JSON Web Key Set/],
  [`<html>${PRIVATE.d}</html>`, /JSON Web Key Set/],
];

function problemsOf(kind, more) {
  const [issuer, job] = KINDS[kind];
  const args = {
    domain: "https://idcs-0a1b.identity.oraclecloud.com",
    issuer: { kind, ...issuer, ...more },
    workloads: { job },
  };
  return parseArgs(args, FEDERATION_VALIDATOR).problems;
}
const errorsOf = (...args) =>
  problemsOf(...args)
    .filter(isFatal)
    .map((one) => `${formatPath(one.path)} ${one.message} ${one.fix}`);

test("each kind of issuer on a private host takes publishKeys, as its one source of keys", () => {
  for (const kind of Object.keys(KINDS)) {
    assert.deepEqual(errorsOf(kind, { publishKeys: { compartmentId } }), []);
    const both = { publishKeys: { compartmentId }, jwksUrl: "https://example.com/keys" };
    assert.match(errorsOf(kind, both).join(), /^issuer.publishKeys It cannot be set together with jwksUrl/);
  }
  assert.match(errorsOf("oidc", { publishKeys: {} }).join(), /^issuer.publishKeys.compartmentId It is missing/);
  assert.match(errorsOf("oidc", { url: "cluster", publishKeys: { compartmentId } }).join(), /Add publishKeys.jwks/);
  assert.deepEqual(errorsOf("oidc", { url: "cluster", publishKeys: { compartmentId, jwks: setOf(ONE) } }), []);
});

test("a set that is unfit is refused without showing it, whether it is given or fetched", async (t) => {
  const issuer = await mockFor(t, ({ query }) => ({ body: UNFIT[query.case][0] }));
  for (const [index, [jwks, cause]] of UNFIT.entries()) {
    const [given] = errorsOf("kubernetes", { publishKeys: { compartmentId, jwks } });
    assert.match(given, /^issuer.publishKeys.jwks /);
    const fetched = await fetchPublicKeys({ keyUrl: `${issuer.url}?case=${index}` }, { patience: BRISK }).catch(String);
    for (const message of [given, fetched]) {
      assert.match(message, cause);
      assert.ok(!message.includes(PRIVATE.d));
    }
  }
});

test("only the public members of signing keys are copied, in one order", () => {
  const keys = [{ ...TWO, note: "internal" }, { ...ONE, kid: "enc", use: "enc" }, { kty: "future" }, ONE];
  assert.deepEqual(parseKeySet(setOf(...keys)), [ONE, TWO]);
});

test("another key under the same id makes a copy outdated", () => {
  assert.deepEqual(compareCopy([ONE, TWO], [TWO, ONE]), []);
  assert.deepEqual(
    compareCopy([ONE], [publicJwk("one")]).map(({ level }) => level),
    ["error", "warning"],
  );
});

test("a grant writes the bucket unless its verb, type or condition rules that out", () => {
  const where = (condition) => `manage objects in tenancy where ${condition}`;
  const grants = {
    "manage all-resources in tenancy": true,
    "USE objects in compartment keys": true,
    "use buckets in tenancy": true,
    "{OBJECT_READ, OBJECT_OVERWRITE} in tenancy": true,
    [where("request.region = 'iad'")]: true,
    [where("target.bucket.name = 'DEV-keys'")]: true,
    [where("target.bucket.name = /dev-*/")]: true,
    [where("target.bucket.name != 'logs'")]: true,
    [where("target.bucket.name = request.principal.name")]: true,
    [where("target.bucket.name is odd")]: true,
    [where("target.object.name = 'target.bucket.name'")]: true,
    [where("any {target.bucket.name = 'logs', request.region = 'iad'}")]: true,
    "read objects in tenancy": false,
    "{OBJECT_READ} in tenancy": false,
    "manage instances in tenancy": false,
    [where("target.bucket.name = 'logs'")]: false,
    [where("target.bucket.name = /logs-*/")]: false,
    [where("target.bucket.name != 'dev-keys'")]: false,
    [where("all {request.region = 'iad', any {target.bucket.name = 'a', target.bucket.name = 'b'}}")]: false,
  };
  const judged = Object.keys(grants).map((grant) => [grant, writesBucket(parseGrant(grant), "dev-keys")]);
  assert.deepEqual(Object.fromEntries(judged), grants);
});

test("a second PEM block in a certificate is a warning that names publishKeys", () => {
  const pem = () =>
    generateKeyPairSync("ec", { namedCurve: "P-256" }).publicKey.export({ type: "spki", format: "pem" });
  const about = (certificate) => problemsOf("oidc", { certificate }).filter(({ path }) => path[1] === "certificate");
  assert.deepEqual(about(pem()), []);
  const [{ level, fix }] = about(pem() + pem());
  assert.equal(level, "warning");
  assert.match(fix, /publishKeys/);
});

test("OCI's two ways to say that it could not fetch the keys are recognised", () => {
  for (const words of [
    "Error fetching public key",
    "Error during GET signing certificate : https://sso/certsRead timed out",
  ]) {
    const refusal = new HttpError(words, { status: 401, words: `unauthorized_client: ${words}`, fromService: true });
    assert.equal(explainExchangeRefusal(refusal, "").code, "jwks-unreachable");
  }
});
