import assert from "node:assert/strict";
import { test } from "node:test";
import { startOidcServer } from "../support/oidc-server.ts";
import { assertExchanges, assertRefused, REFUSED } from "../support/outside.ts";
import { TOKENS } from "../support/platform-tokens.ts";
import { signIn } from "../support/resource-principal.ts";
import { useStack } from "../support/stack.ts";

const GITHUB = "https://token.actions.githubusercontent.com";
const ENTERPRISE = `${GITHUB}/acme`;
const ALL = ["manage buckets in tenancy"];
const SHORT = ["Bitbucket", "CircleCI", "Buildkite", "Spacelift", "HCP Terraform", "Pulumi Cloud"];
const SPACED = "repo:acme@11/api@22:environment:Production EU";

test("known platforms take a URL and a match, and each warning is given once unless acknowledged", async (t) => {
  const { stack, domain } = await useStack(t);
  const server = await startOidcServer();
  t.after(() => server.stop());
  const { jwksUrl } = server;
  const sub = (equals, more) => ({ match: { claim: "sub", equals }, ...more });

  const federations = {
    github: {
      issuer: { kind: "github", jwksUrl },
      clientClaim: { name: "sub", values: [SPACED, "repo:acme@11/api@22:pull_request"] },
      workloads: {
        eu: sub("repo:acme@11/api@22:environment:Production*"),
        weighed: { repository: "acme@11/api@22", pullRequest: true, allow: ALL, acknowledge: ["rule-broad-access"] },
      },
    },
    spaced: {
      issuer: { kind: "github", url: ENTERPRISE, jwksUrl },
      principal: "resource",
      workloads: {
        eu: { repository: "acme@11/api@22", environment: "Production EU", allow: ["read buckets in tenancy"] },
        other: { repository: "acme@11/api@22", environment: "Production" },
        fresh: { repository: "acme@11/api@22", pullRequest: true, allow: ALL },
      },
    },
    own: {
      issuer: { kind: "oidc", url: "https://id.example.com", audience: "oci", jwksUrl },
      workloads: { weighed: sub("a-*", { acknowledge: ["rule-unjudged"] }), fresh: sub("b-*") },
    },
    slash: {
      issuer: { kind: "oidc", url: "https://gitlab.com/", audience: "oci", jwksUrl },
      workloads: { job: sub("project_path:acme/*") },
    },
    entra: {
      issuer: { kind: "entra" },
      check: false,
      workloads: {
        job: { federatedCredential: { issuer: GITHUB, subject: "repo:acme/api:pull_request" }, allow: ALL },
      },
    },
  };
  for (const [index, name] of SHORT.entries()) {
    const { iss, aud, given, safe, claims, variable = "OCI_WIF_JWT" } = TOKENS[name];
    const issuer = { kind: "oidc", url: iss, jwksUrl, ...(given && { audience: aud }) };
    federations[`short${index}`] = { issuer, workloads: { job: sub(safe) } };
    const jwt = await server.sign({ iss, aud, ...claims("acme", "prod") });
    // The default variable would be read on every platform, so Buildkite's token has one of its own.
    if (variable === "OCI_WIF_JWT") federations[`short${index}`].workloads.job.token = { variable: "BUILDKITE_JWT" };
    stack.env[variable === "OCI_WIF_JWT" ? "BUILDKITE_JWT" : variable] = jwt;
  }
  await stack.program(`
    const domain = new wif.DomainApps("apps", { domain: "${domain.url}" });
    export const made = Object.fromEntries(Object.entries(${JSON.stringify(federations)}).map(([name, args]) => {
      const { connections, check, access } = new wif.Federation(name, { domain, objectStorageUrl: "${domain.url}", ...args });
      return [name, { connections, check, access }];
    }));`);

  const diagnostics = (await stack.up()).split("Diagnostics:")[1];
  const warnings = [...diagnostics.matchAll(/warning: \w+ "(\w+)": (\S+): \[([\w-]+)\]/g)];
  assert.deepEqual(warnings.map(([, ...parts]) => parts.join(" ")).sort(), [
    "entra workloads.job.federatedCredential.subject rule-broad-access",
    "own workloads.fresh.match rule-unjudged",
    "slash issuer trust-issuer-mismatch",
    "spaced workloads.fresh rule-broad-access",
  ]);

  const { made } = await stack.outputs();
  assert.deepEqual(
    SHORT.map((_, index) => made[`short${index}`].check.job.status),
    SHORT.map(() => "passed"),
  );
  assert.deepEqual(made.entra.access.job.assertedBy, { issuer: GITHUB, subject: "repo:acme/api:pull_request" });
  const { eu } = made.github.connections;
  await assertExchanges(eu, await server.sign({ iss: GITHUB, sub: SPACED }));
  await assertRefused(eu, await server.sign({ iss: GITHUB, sub: `${SPACED}2` }), REFUSED.clientClaim);

  const reads = async (sub) =>
    (await signIn(made.spaced.connections.eu, await server.sign({ iss: ENTERPRISE, sub }))).reads("logs");
  assert.deepEqual([await reads(SPACED), await reads(SPACED.split(" ")[0])], [true, false]);
});
