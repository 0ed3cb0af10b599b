import assert from "node:assert/strict";
import { createPrivateKey } from "node:crypto";
import { after, before, test } from "node:test";
import { signRequest } from "../../protocol/http/signing.ts";
import { federationOf, startOidcServer } from "../support/oidc-server.ts";
import { assertExchanges } from "../support/outside.ts";
import { useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

const [HOME, REPLICA, ELSEWHERE] = ["us-phoenix-1", "uk-london-1", "eu-frankfurt-1"];
const APPS = "ocid1.compartment.oc1..apps";

let issuer;
before(async () => (issuer = await startOidcServer()));
after(() => issuer.stop());

async function addPolicy({ deployer, tenancy, iamUrl }, name) {
  const key = {
    keyId: `${tenancy}/${deployer.userOcid}/${deployer.fingerprint}`,
    privateKey: createPrivateKey(deployer.privateKey),
  };
  const statements = ["Allow group others to read buckets in tenancy"];
  const body = JSON.stringify({ name, description: name, compartmentId: tenancy, statements });
  const request = { method: "POST", url: `${iamUrl}/regions/${HOME}/20160918/policies`, body };
  const headers = signRequest({ ...request, contentType: "application/json" }, key);
  return (await fetch(request.url, { ...request, headers: { "content-type": "application/json", ...headers } })).status;
}

test("a secondary domain, found by its name, for a deployer in a region that it is not replicated to", async (t) => {
  const options = { name: "Workloads", region: ELSEWHERE, homeRegion: HOME, replicaRegions: [REPLICA] };
  const { stack, domain } = await useStack(t, {
    domain: { ...options, compartments: ["apps:dev"], limits: { policies: true } },
  });
  const settings = ["oci:retryDurationSeconds=7", `oci:ignoreDefinedTags=["Oracle-Tags.CreatedBy"]`];
  await stack.ok("config", "set-all", ...settings.map((setting) => `--plaintext=${setting}`));
  const workloads = {
    job: { allow: ["read buckets in compartment Apps:dev"] },
    own: {
      allow: ["read buckets in compartment apps", "use buckets in compartment dev"],
      policy: { compartmentId: APPS },
    },
  };
  // Each of the five components is given the domain itself.
  const declare = async (where, more = {}) => {
    const objectStorageUrl = `${domain.url}/regions/${HOME}`;
    const args = { ...(await federationOf(issuer, stack, { ...workloads, ...more.workloads })), objectStorageUrl };
    await stack.program(`
      const domain = ${JSON.stringify(where)};
      export const { connections, check } = new wif.Federation("ci", { domain, ...${JSON.stringify({ ...args, region: more.region })} });
      const apps = new wif.DomainApps("apps", { domain });
      const { userId } = new wif.ServiceUser("lone", { domain });
      new wif.IdentityPropagationTrust("lone", {
        domain, issuer: "https://id.example.com", publicKeyEndpoint: "${issuer.jwksUrl}", oauthClients: [apps.exchange.clientId],
        clientClaimName: "aud", clientClaimValues: ["oci"], rules: { lone: { claim: "sub", equals: "lone", userId } },
      });
      new wif.ExchangeCheck("lone", { domain, workloads: { job: { connection: connections.job } } });`);
  };

  await step(
    t,
    "a missing compartment is explained before OCI's 400, and a tenancy near its limit is named",
    async () => {
      for (let index = 0; index < 78; index++) assert.equal(await addPolicy(domain, `other-${index}`), 200);
      await declare({ name: "workloads" }, { workloads: { job: { allow: ["read buckets in compartment dev"] } } });
      const output = await stack.upFails(/400-InvalidParameter, Compartment \{dev\} does not exist/);
      const explained = output.match(/ServiceUser "[\w.]+": \[compartment-not-found\] "[^"]+"/g);
      assert.deepEqual(
        new Set(explained),
        new Set([`ServiceUser "ci.job": [compartment-not-found] "read buckets in compartment dev"`]),
      );
      assert.match(output, /\[policy-limit\].*This program has 2, and the tenancy has at least 78 others.*\n.*groups/);
    },
  );

  await step(t, "the connections name the domain's home region, where their tokens work", async () => {
    await declare({ name: "workloads" });
    assert.doesNotMatch(await stack.up(), /compartment-not-found|lookup-failed|jwks-unreachable/);
    const { connections, check } = await stack.outputs();
    assert.deepEqual([connections.job.domainUrl, connections.job.region], [domain.url, HOME]);
    assert.match(check.job.reason, /signed a request/);
    await assertExchanges(connections.job, stack.env.JWT_job);
  });

  await step(t, "the provider for the home region has the first one's settings", async () => {
    const { resources } = JSON.parse(await stack.state()).deployment;
    const { inputs } = resources.find(({ urn }) => urn.endsWith("::ci-home-region"));
    const expected = { region: HOME, retryDurationSeconds: "7", ignoreDefinedTags: `["Oracle-Tags.CreatedBy"]` };
    assert.partialDeepStrictEqual(inputs, expected);
  });

  await step(t, "a region that the domain is not replicated to is refused", async () => {
    await declare({ name: "workloads" }, { region: ELSEWHERE });
    await stack.fails(
      /region: \[region-not-replicated\].*"eu-frankfurt-1".*\n.*"us-phoenix-1", "uk-london-1"/,
      "preview",
    );
  });

  await step(t, "without the permission to look the name up, the error names it and the URL form", async () => {
    domain.options.hidden = ["domains", "tenancies", "compartments"];
    await stack.fails(/\[lookup-failed\].*\n.*"inspect domains in tenancy".*domain: "https:\/\/idcs-/, "preview");
  });

  await step(t, "its other host name needs no such permission, and changes nothing", async () => {
    await declare(domain.url.replace("127.0.0.1", "localhost"));
    assert.doesNotMatch(await stack.quiet(), /warning|region\s*:|outputs:--\n\s+[~+-]/);
  });
});

test("a home region that cannot be looked up is said in the preview, as is a name that no domain has", async (t) => {
  const { stack, domain } = await useStack(t, {
    domain: { region: ELSEWHERE, homeRegion: HOME, hidden: ["tenancies"] },
  });
  await stack.program(`new wif.ServiceUser("job", { allow: ["read buckets in tenancy"], groups: ["nobody"] });`);
  const output = await stack.preview();
  assert.match(output, /\[lookup-failed\].*home region.*"eu-frankfurt-1".*403.*\n.*"inspect tenancies/);
  assert.match(output, /\[group-not-found\] The domain has no group "nobody"/);
  assert.ok(output.includes(domain.url), "left out, the domain is the Default one");

  await stack.program(`new wif.DomainApps("apps", { domain: { name: "Defualt" } });`);
  await stack.fails(/\[domain-not-found\] The domain "Defualt" is not in .* domains are: "Default"/, "preview");
});
