import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { after, before, describe, test } from "node:test";
import fc from "fast-check";
import { SignJWT } from "jose";
import { ruleOf } from "../../../../components/args/common.ts";
import { parseArgs } from "../../../../components/args/parse.ts";
import { FEDERATION_VALIDATOR } from "../../../../components/federation/validate.ts";
import { oidc } from "../../../../components/issuers/oidc.ts";
import { admission, RESOURCE_TYPE } from "../../../../components/federation/principals/resource/admission.ts";
import { PLATFORMS } from "../../../../protocol/platforms/table.ts";
import { auditAdmission } from "../../../../protocol/trust/audit/admission.ts";
import { startDomain } from "../../../../sandbox/domain/index.ts";
import { ruleMatches } from "../../../../sandbox/domain/rules.ts";
import { assertRefused, becomes, plantUser, REFUSED } from "../../../support/outside.ts";
import { TOKENS } from "../../../support/platform-tokens.ts";
import { plantAdmin, providersFor, Resource, trustInputs } from "../../../support/providers.ts";
import { signIn } from "../../../support/resource-principal.ts";
import { jwtFor } from "../../../../protocol/exchange/session.ts";

const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const certificate = publicKey.export({ type: "spki", format: "pem" });
const sign = (claims) =>
  new SignJWT(claims).setProtectedHeader({ alg: "RS256" }).setExpirationTime("1h").sign(privateKey);

function preview({ iss, aud, given, keyPath }, match, principal) {
  const keys = keyPath ? { jwksUrl: iss + keyPath } : { certificate };
  const issuer = { kind: "oidc", url: iss, ...keys, ...(given && { audience: aud }) };
  const domain = "https://idcs-0a1b.identity.oraclecloud.com";
  const { args, problems } = parseArgs(
    { domain, issuer, principal, workloads: { job: { match } } },
    FEDERATION_VALIDATOR,
  );
  return { args, codes: problems.map(({ level, code }) => `${level} ${code}`) };
}

describe("each platform, through the exchange", () => {
  let domain, user, client;
  before(async () => {
    domain = await startDomain();
    [user, { client }] = [plantUser(domain, "job"), plantAdmin(domain)];
  });
  after(() => domain.stop());

  for (const { name, shared } of PLATFORMS) {
    test(name, async (t) => {
      const sample = TOKENS[name];
      const { iss, aud, claims, safe, claim = "sub", variable } = sample;
      const anybody = { issuer: iss, publicKeyEndpoint: iss + (sample.keyPath ?? "/keys"), allowImpersonation: true };
      const found = auditAdmission({ ...anybody, impersonationServiceUsers: [{ rule: "sub eq *", value: "u" }] });
      if (sample.retires) assert.match(found.shift().message, /retires the issuer .* on 1 July 2027/);
      const [wide] = found;
      assert.deepEqual([wide.code, wide.level], ["rule-too-wide", shared ? "error" : "warning"]);
      if (!safe) {
        assert.deepEqual(preview(sample, { claim, equals: claims().sub }).codes, ["error rule-too-wide"]);
        return;
      }

      const match = { claim, equals: safe };
      const { args, codes } = preview(sample, match);
      assert.deepEqual(codes, []);
      const { recipient, workloads } = oidc.describe(args);
      const trust = new Resource(providersFor(domain).trust);
      t.after(() => trust.destroy());
      await trust.up(
        trustInputs(domain, "dev", [], {
          issuer: iss,
          publicKeyEndpoint: undefined,
          publicCertificate: certificate,
          oauthClients: [client.clientId],
          clientClaimName: recipient.name,
          clientClaimValues: recipient.values,
          rules: { job: { rule: ruleOf(match), userId: user.id } },
        }),
      );

      const connection = { domainUrl: domain.url, exchange: client, issuer: iss, token: workloads.job.token };
      assert.deepEqual(connection.token, { kind: "variable", name: "OCI_WIF_JWT" });
      const env = { [variable ?? "OCI_WIF_JWT"]: await sign({ iss, aud, ...claims("acme", "prod") }) };
      assert.equal(await becomes(connection, await jwtFor(connection, { env })), user.ocid);
      const refusal = Array.isArray(aud) ? REFUSED.clientClaim : REFUSED.noRule;
      for (const stranger of [claims("acme-evil", "prod"), claims("evil", "acme"), claims("evil", safe)]) {
        await assertRefused(connection, await sign({ iss, aud, ...stranger }), refusal);
      }
    });

    if (!TOKENS[name].safe) continue;
    test(`${name}, for resource principals`, async (t) => {
      const { iss, aud, claims, claim = "sub" } = TOKENS[name];
      const ours = claims("acme", "prod");
      const { args, codes } = preview(TOKENS[name], { claim, equals: ours[claim] }, "resource");
      assert.deepEqual(codes, []);
      const { id } = domain.plant("IdentityPropagationTrusts", {
        ...{ type: "JWT", active: true, issuer: iss, publicCertificate: certificate, oauthClients: [client.clientId] },
        ...admission(args, oidc.describe(args)),
      });
      t.after(() => domain.remove("IdentityPropagationTrusts", id));
      const connection = { domainUrl: domain.url, exchange: client, resourceType: RESOURCE_TYPE };
      const tokens = [ours, claims("acme-evil", "prod"), claims("evil", "acme"), claims("evil", ours[claim])];
      const answers = await Promise.all(
        tokens.map(async (one) => signIn(connection, await sign({ iss, aud, ...one }))),
      );
      assert.deepEqual(
        answers.map(({ status }) => status),
        [200, 500, 500, 500],
      );
    });
  }
});

test("whenever a rule passes on a shared issuer, no stranger's token matches it", () => {
  const codesOf = (issuer, rule) =>
    auditAdmission({ issuer, allowImpersonation: true, impersonationServiceUsers: [{ rule, value: "u" }] })
      .filter(({ rules }) => rules)
      .map(({ code }) => code);
  const owners = fc.constantFrom("acme-evil", "acme2", "acm", "a", "evil", "my-acme", "acme.evil");
  const cut = fc.record({ from: fc.nat(), to: fc.nat(), form: fc.constantFrom("exact", "start", "start", "part") });

  for (const { name } of PLATFORMS.filter(({ shared }) => shared)) {
    const { iss, claims, safe } = TOKENS[name];
    const ours = claims("acme", "prod");
    const counts = { passed: 0, refused: 0 };
    const property = fc.property(
      fc.constantFrom(...Object.keys(ours)),
      cut,
      owners,
      (claim, { from, to, form }, owner) => {
        const value = ours[claim];
        const end = 1 + (to % value.length);
        const test = {
          exact: `eq ${value}`,
          start: `eq ${value.slice(0, end)}*`,
          part: `co ${value.slice(from % end, end)}`,
        };
        const rule = `${claim} ${test[form]}`;
        const passes = !codesOf(iss, rule).some((code) => ["rule-too-wide", "rule-unjudged"].includes(code));
        counts[passes ? "passed" : "refused"]++;
        // A stranger names what they can as we do, or after our whole value.
        const strangers = passes ? ["prod", "acme", value].map((chosen) => claims(owner, chosen)) : [];
        assert.ok(!strangers.some((token) => ruleMatches(rule, token)), `${name}: ${rule}`);
      },
    );
    fc.assert(property, { seed: 16, numRuns: 150 });
    assert.ok(counts.refused > 0 && (counts.passed > 0 || !safe), `${name}: ${JSON.stringify(counts)}`);
  }
});

test("the platform's own place is only for a token that is not where the connection says", async () => {
  const jwt = (sub) => sign({ sub });
  const [ours, theirs] = [await jwt("ours"), await jwt("theirs")];
  const from = (issuer, name, env) => jwtFor({ issuer, token: { kind: "variable", name } }, { env });
  const env = { TFC_WORKLOAD_IDENTITY_TOKEN: theirs };
  assert.equal(await from("https://app.terraform.io", "OCI_WIF_JWT", { ...env, OCI_WIF_JWT: ours }), ours);
  await assert.rejects(from("https://app.terraform.io", "MY_JWT", env), { code: "jwt-unavailable" });
  await assert.rejects(from("https://id.example.com", "OCI_WIF_JWT", env), { code: "jwt-unavailable" });
  await assert.rejects(from("https://agent.buildkite.com", "OCI_WIF_JWT", env), ({ finding }) =>
    /--jwt-command "buildkite-agent oidc request-token --audience https:/.test(finding.fix),
  );
});
