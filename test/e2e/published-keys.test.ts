import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeProtectedHeader } from "jose";
import { bucketUrlOf, byHand, idsAt, keysAt, publicJwk } from "../support/key-copy.ts";
import { assertExchanges, assertRefused, jwtFor, onlyTrust, REFUSED } from "../support/outside.ts";
import { cliJson } from "../support/run-cli.ts";
import { keycloakAdmin, newRealmName } from "../support/stack-keycloak.ts";
import { useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

const compartmentId = "ocid1.compartment.oc1..security.keys";
const row = (sign, kid) =>
  new RegExp(`\\${sign} deploy, report +signs in with tokens signed by the published key "${kid}"`);

test("a Keycloak that OCI cannot reach", async (t) => {
  const options = { keycloak: true, domain: { compartments: ["security:keys", "apps"] } };
  const { stack, domain, keycloak, assertClean } = await useStack(t, options);
  const realm = newRealmName();
  const admin = (method, path, body) => keycloakAdmin(keycloak, method, `/${realm}${path}`, body);
  t.after(async () => (await admin("GET", "")) && admin("DELETE", ""));
  const certs = `${keycloak.url}/realms/${realm}/protocol/openid-connect/certs`;
  const workloads = {
    deploy: { allow: ["manage objects in compartment apps"] },
    report: { allow: ["read objects in tenancy", "manage object-family in compartment security"] },
  };
  function declare(keySource) {
    const issuer = { kind: "keycloak", url: keycloak.url, realm, ...keySource };
    const args = { domain: domain.url, objectStorageUrl: domain.url, issuer, workloads };
    return stack.program(
      `export const { connections, check, keysUrl } = new wif.Federation("ci", ${JSON.stringify(args)});`,
    );
  }
  const { clientId, clientSecret } = domain.admin;
  const env = { OCI_WIF_ADMIN_CLIENT_ID: clientId, OCI_WIF_ADMIN_CLIENT_SECRET: clientSecret };
  const check = async () => (await cliJson(["check", "--connection", "-"], { env, stdin: connection })).codes;
  const newToken = async () => {
    const jwt = await jwtFor(connection.token);
    return { jwt, kid: decodeProtectedHeader(jwt).kid };
  };
  let connection, url, old, provider;
  domain.options.unreachable.push(keycloak.url);
  await declare({ publishKeys: { compartmentId } });

  await step(t, "a preview, before the realm exists, warns of the one grant that covers the bucket", async () => {
    const output = await stack.preview();
    assert.deepEqual(output.match(/workloads\S+ \[access-escalates\]/g), [
      "workloads.report.allow[1]: [access-escalates]",
    ]);
    assert.match(output, /signed by the published key \[not known yet\]/);
    assertClean();
  });

  await step(t, "one up makes the realm, and publishes its signing key where nobody can list", async () => {
    const output = await stack.up();
    const outputs = await stack.outputs();
    [connection, url] = [outputs.connections.deploy, outputs.keysUrl];
    old = await newToken();
    assert.equal(outputs.check.deploy.status, "passed");
    assert.match(output, row("+", old.kid));
    assert.equal(onlyTrust(domain).publicKeyEndpoint, url);
    assert.deepEqual(await idsAt(url), [old.kid]);
    assert.equal((await fetch(`${bucketUrlOf(url)}/o`)).status, 404);
    assert.deepEqual(await check(), []);
  });

  await step(t, "a key that is published before it signs leaves no gap", async () => {
    const config = { priority: ["200"], active: ["false"] };
    provider = { name: "next", providerId: "rsa-generated", providerType: "org.keycloak.keys.KeyProvider", config };
    await admin("POST", "/components", provider);
    assert.deepEqual(await check(), ["error keys-outdated"]);
    await stack.fails(
      /\[keys-outdated\] The published keys lack/,
      "refresh",
      "--yes",
      "--skip-preview",
      "--expect-no-changes",
    );

    const { version } = onlyTrust(domain).meta;
    const output = await stack.up();
    const [made] = await admin("GET", "/components?name=next");
    await admin("PUT", `/components/${made.id}`, { ...made, config: { ...made.config, active: ["true"] } });
    const fresh = await newToken();
    assert.notEqual(fresh.kid, old.kid);
    assert.match(output, /\[access-widens\]/);
    assert.match(output, row("+", fresh.kid));
    for (const { jwt } of [old, fresh]) await assertExchanges(connection, jwt);
    assert.equal(onlyTrust(domain).meta.version, version);
  });

  await step(t, "the old key, and one that was added by hand, are withdrawn", async () => {
    const [first] = await admin("GET", "/components?name=rsa-generated");
    await admin("DELETE", `/components/${first.id}`);
    assert.deepEqual(await check(), ["warning keys-outdated"]);
    await byHand(domain, "PUT", url, { keys: [...(await keysAt(url)), publicJwk("stray")] });
    assert.match(await stack.refresh(), /changed outside Pulumi/);
    const output = await stack.up();
    for (const shown of [/\[access-narrows\]/, row("-", "stray"), row("-", old.kid)]) {
      assert.match(output, shown);
    }
    await assertRefused(connection, old.jwt, REFUSED.signature);
    await assertExchanges(connection);
    await stack.quiet("--refresh");
  });

  await step(t, "moving to jwksUrl and back ends no connection, and the URL is the same", async () => {
    domain.options.unreachable.length = 0;
    for (const [keySource, wanted] of [
      [{ jwksUrl: certs }, certs],
      [{ publishKeys: { compartmentId } }, url],
    ]) {
      await declare(keySource);
      assert.doesNotMatch(await stack.up(), /connections-end/);
      assert.equal(onlyTrust(domain).publicKeyEndpoint, wanted);
      assert.equal(domain.snapshot().buckets.length, wanted === url ? 1 : 0);
      await assertExchanges(connection);
    }
  });

  await stack.destroy();
  assertClean();
});
