import assert from "node:assert/strict";
import { readFile, writeFile } from "node:fs/promises";
import { test } from "node:test";
import { decodeProtectedHeader } from "jose";
import { parse, stringify } from "yaml";
import { mapValues } from "../../protocol/formats/json.ts";
import { withProject } from "../../scripts/preview/project.ts";
import {
  bucketUrlOf,
  byHand,
  exporting,
  idsAt,
  keysAt,
  privateJwk,
  publicJwk,
  usePrivateIssuer,
} from "../support/key-copy.ts";
import { AUDIENCE } from "../support/oidc-server.ts";
import { assertExchanges, assertRefused, jwtFor, onlyTrust, REFUSED } from "../support/outside.ts";
import { cliJson } from "../support/run-cli.ts";
import { keycloakAdmin, newRealmName } from "../support/stack-keycloak.ts";
import { useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

const publishKeys = { compartmentId: "ocid1.compartment.oc1..security.keys" };
const row = (sign, kid) =>
  new RegExp(`\\${sign} deploy, report +signs in with tokens signed by the published key "${kid}"`);

test("a Keycloak that OCI cannot reach", async (t) => {
  const options = { keycloak: true, domain: { compartments: ["security:keys", "apps"] } };
  const { stack, domain, keycloak, assertClean } = await useStack(t, options);
  const realm = newRealmName();
  const admin = (method, path, body) => keycloakAdmin(keycloak, method, `/${realm}${path}`, body);
  t.after(async () => (await admin("GET", "")) && admin("DELETE", ""));
  const workloads = {
    deploy: { allow: ["manage objects in compartment apps"] },
    report: { allow: ["read objects in tenancy", "manage object-family in compartment security"] },
  };
  const { clientId, clientSecret } = domain.admin;
  const env = { OCI_WIF_ADMIN_CLIENT_ID: clientId, OCI_WIF_ADMIN_CLIENT_SECRET: clientSecret };
  const check = async () => (await cliJson(["check", "--connection", "-"], { env, stdin: connection })).codes;
  const newToken = async () => {
    const jwt = await jwtFor(connection.token);
    return { jwt, kid: decodeProtectedHeader(jwt).kid };
  };
  let connection, url, old, provider;
  domain.options.unreachable.push(keycloak.url);
  await stack.program(
    exporting(domain, { issuer: { kind: "keycloak", url: keycloak.url, realm, publishKeys }, workloads }),
  );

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
    // As in the drift workflow.
    await stack.fails(/\[keys-outdated\] The published keys lack/, "preview", "--refresh", "--expect-no-changes");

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
    const partial = await stack.preview("--target", await stack.urn("IdentityPropagationTrust"));
    assert.match(partial, /\[access-remains\].*"stray"/);
    const output = await stack.up();
    for (const shown of [/\[access-narrows\]/, row("-", "stray"), row("-", old.kid)]) {
      assert.match(output, shown);
    }
    await assertRefused(connection, old.jwt, REFUSED.signature);
    await assertExchanges(connection);
  });

  await step(t, "a second up writes nothing", async () => {
    domain.requests.length = 0;
    await stack.up("--refresh", "--expect-no-changes");
    assert.deepEqual(
      domain.requests.filter(({ method, path }) => method !== "GET" && path.startsWith("/n")),
      [],
    );
  });

  await stack.destroy();
  assertClean();
});

test("the other kinds of issuer, in one stack's config", async (t) => {
  await withProject("dev", {}, async ({ sandbox: { domain }, configFile, attempt, pulumi }) => {
    const issuer = await usePrivateIssuer(t);
    const before = domain.snapshot();
    const kinds = {
      github: ["/_services/token", { repository: "acme@1/api@2" }, "repo:acme@1/api@2:ref:refs/heads/main"],
      gitlab: ["/gitlab", { project: "acme/api" }, "project_path:acme/api:ref_type:branch:ref:main"],
      kubernetes: ["/cluster", { namespace: "shop", serviceAccount: "web" }, "system:serviceaccount:shop:web"],
      oidc: ["/oidc", { match: { claim: "sub", equals: "job" } }, "job"],
    };
    const direct = { github: { certificate: issuer.certificate }, gitlab: { jwksUrl: `${issuer.url}/keys` } };
    const published = (jwks) => ({
      ...mapValues(kinds, () => ({ publishKeys })),
      kubernetes: { publishKeys: { ...publishKeys, jwks } },
    });
    async function up(sources, ...flags) {
      const federations = mapValues(sources, (source, kind) => ({
        objectStorageUrl: domain.url,
        issuer: { kind, url: issuer.url + kinds[kind][0], ...(kind === "oidc" && { audience: AUDIENCE }), ...source },
        workloads: { job: kinds[kind][1] },
      }));
      const file = parse(await readFile(configFile, "utf8"));
      await writeFile(configFile, stringify({ ...file, config: { "pulumi-oci-wif:federations": federations } }));
      const { status, stdout, stderr } = await attempt(["up", "--yes", "--skip-preview", "--color=never", ...flags]);
      assert.doesNotMatch(stdout, /connections-end/);
      return `exit ${status}\n${stdout}${stderr}`;
    }
    const outputs = async () => JSON.parse(await pulumi(["stack", "output", "--json", "--show-secrets"]));
    async function assertAllGetIn() {
      for (const [kind, { job }] of Object.entries(connections)) {
        await assertExchanges(job, await issuer.sign({ iss: issuer.url + kinds[kind][0], sub: kinds[kind][2] }));
      }
    }
    assert.match(await up(direct), /^exit 0/);
    let { connections, keysUrl } = await outputs();
    assert.deepEqual(
      domain.requests.filter(({ path }) => path.startsWith("/n/")),
      [],
    );

    await step(t, "a run that fails half way leaves each trust with the keys that it had", async () => {
      const { trusts } = domain.snapshot();
      const match = ({ path, headers }) => path.startsWith("/n/") && !headers.authorization;
      domain.faults.push({ match, kind: "status", status: 404, body: { code: "BucketNotFound" }, times: Infinity });
      const moving = { github: { publishKeys }, gitlab: { publishKeys } };
      const output = await up(moving);
      assert.match(output, /^exit [^0].*the tenancy forbids public buckets/s);
      assert.deepEqual(domain.snapshot().trusts, trusts);
      const { resources } = JSON.parse(await pulumi(["stack", "export"])).deployment;
      const { urn } = resources.find(({ type, outputs }) => type.endsWith(":PublishedKeys") && outputs.drift);
      const targeted = await up(moving, `--target=${urn.replace(":PublishedKeys:", ":IdentityPropagationTrust:")}`);
      assert.match(targeted, /^exit [^0].*does not publish the keys/s);
      assert.deepEqual(domain.snapshot().trusts, trusts);
      domain.faults.length = 0;
    });

    await step(t, "the next publishes a copy for each, and fetches nothing where the keys are given", async () => {
      assert.match(await up(published(issuer.jwks)), /^exit 0/);
      const now = await outputs();
      for (const kind of Object.keys(direct)) assert.deepEqual(now.connections[kind], connections[kind]);
      ({ connections, keysUrl } = now);
      const read = domain.snapshot().trusts.map(({ publicKeyEndpoint }) => publicKeyEndpoint);
      assert.deepEqual(new Set(read), new Set(Object.keys(kinds).map((kind) => keysUrl[kind])));
      assert.deepEqual(
        issuer.requests.filter(({ path }) => path.startsWith("/cluster")),
        [],
      );
      domain.options.unreachable.push(issuer.url);
      await assertAllGetIn();
    });

    await step(t, "a private key that the issuer serves is not shown, and the copies stay", async () => {
      const [{ buckets }, leaked, { jwks }] = [domain.snapshot(), privateJwk("leaked"), issuer];
      issuer.jwks = JSON.stringify({ keys: [leaked] });
      const output = await up(published(jwks));
      assert.match(output, /^exit [^0].*holds a private or a symmetric key/s);
      assert.ok(!output.includes(leaked.d));
      assert.deepEqual(domain.snapshot().buckets, buckets);
      issuer.jwks = jwks;
    });

    await step(t, "two move back, and an issuer that is down keeps its copy", async () => {
      domain.options.unreachable.length = 0;
      issuer.downAt = "/oidc";
      const output = await up({ ...published(issuer.jwks), ...direct });
      assert.match(output, /^exit 0.*"oidc": \[jwks-unreachable\] The published keys stay as they are/s);
      assert.equal(domain.snapshot().buckets.length, 2);
      await assertAllGetIn();
    });

    await pulumi(["destroy", "--yes", "--skip-preview"]);
    assert.deepEqual(domain.snapshot(), before);
  });
});
