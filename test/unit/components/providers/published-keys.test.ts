import assert from "node:assert/strict";
import { test } from "node:test";
import { hosted } from "../../../../components/providers/host.ts";
import { publishedKeysProvider } from "../../../../components/providers/published-keys.ts";
import { nameOfKey } from "../../../../protocol/issuer/key-copy.ts";
import { startDomain } from "../../../../sandbox/domain/index.ts";
import { bucketUrlOf, byHand, idsAt, privateJwk, publicJwk } from "../../../support/key-copy.ts";
import { providersFor, Resource } from "../../../support/providers.ts";

const [ONE, TWO] = ["one", "two"].map(publicJwk);
const isWrite = ({ method }) => method !== "GET";

async function useCopy(t) {
  const domain = await startDomain();
  t.after(domain.stop);
  const { host, logs } = providersFor(domain);
  const another = () => new Resource(hosted(host, publishedKeysProvider(host)));
  const inputs = (keys, changes) => ({
    ...{ endpoint: domain.url, bucket: "keys", compartmentId: domain.tenancy, owner: "dev" },
    ...{ jwks: JSON.stringify({ keys }), keys: keys.map(nameOfKey), deployer: {}, domainUrl: domain.url, admin: {} },
    ...changes,
  });
  return { domain, logs, another, inputs, copy: another() };
}

test("new keys take one request, and a move to another compartment keeps the URL", async (t) => {
  const { domain, copy, inputs } = await useCopy(t);
  await copy.up(inputs([ONE]));
  const { url } = copy.state;
  domain.requests.length = 0;
  await copy.up(inputs([ONE, TWO]));
  assert.deepEqual(
    domain.requests.filter(isWrite).map(({ method }) => method),
    ["PUT"],
  );
  await copy.up(inputs([ONE, TWO], { compartmentId: "ocid1.compartment.oc1..keys" }));
  assert.equal(domain.snapshot().buckets[0].compartmentId, "ocid1.compartment.oc1..keys");
  assert.deepEqual(await idsAt(url), ["one", "two"]);
  await copy.destroy();
  assert.deepEqual(domain.snapshot().buckets, []);
});

test("each change by hand is drift, which up repairs at the same URL", async (t) => {
  const { domain, copy, inputs, logs } = await useCopy(t);
  await copy.up(inputs([ONE]));
  const { url } = copy.state;
  const [bucket, stray, before] = [bucketUrlOf(url), privateJwk("stray"), domain.snapshot()];
  const changes = [
    [/changed outside/, ["PUT", url, { keys: [ONE, stray] }]],
    [/changed outside/, ["PUT", url, { keys: [{ ...ONE, x5u: "https://example.com" }] }]],
    [/changed outside/, ["PUT", url, "no key set"]],
    [/no longer public/, ["POST", bucket, { publicAccessType: "NoPublicAccess" }]],
    [/can list/, ["POST", bucket, { publicAccessType: "ObjectRead" }]],
    [/is gone/, ["DELETE", url], ["DELETE", bucket]],
  ];
  for (const [warning, ...requests] of changes) {
    for (const request of requests) await byHand(domain, ...request);
    await copy.refresh();
    assert.match(logs.pop(), warning);
    assert.ok(!JSON.stringify(copy.state).includes(stray.d));
    assert.equal(await copy.up(inputs([ONE])), true);
    assert.deepEqual(domain.snapshot(), before);
  }
  await copy.refresh();
  assert.equal(await copy.up(inputs([ONE])), false);
});

test("a tenancy that forbids public buckets is named, whether it refuses one or makes it private", async (t) => {
  const { domain, copy, inputs } = await useCopy(t);
  const body = { code: "NotAllowed", message: "Security Zone Violation: buckets in a security zone can't be public." };
  domain.faults.push({ match: isWrite, kind: "status", status: 400, body });
  await assert.rejects(copy.up(inputs([ONE])), { message: /The tenancy forbids a public bucket.*\n.*jwksUrl/ });
  assert.equal(copy.id, undefined);

  const write = domain.hold(({ method }) => method === "PUT");
  const refused = assert.rejects(copy.up(inputs([ONE])), {
    message: /cannot be read without credentials.*forbids public buckets/,
  });
  await byHand(domain, "POST", domain.url + bucketUrlOf((await write.reached).path), {
    publicAccessType: "NoPublicAccess",
  });
  write.release();
  await refused;
  await copy.destroy();
  assert.deepEqual(domain.snapshot().buckets, []);
});

test("a lost reply is survived, a replacement keeps the keys, and another stack's bucket is left alone", async (t) => {
  const { domain, another, inputs } = await useCopy(t);
  const { host } = providersFor(domain);
  host.patience = { ...host.patience, outage: 30_000 };
  const [copy, successor] = [new Resource(hosted(host, publishedKeysProvider(host))), another()];
  domain.faults.push({ match: isWrite, kind: "drop-after" });
  await copy.up(inputs([ONE]));
  await assert.rejects(another().up(inputs([TWO], { owner: "prod" })), { message: /this stack did not make it/ });
  await successor.up(inputs([ONE]));
  await copy.destroy();
  assert.deepEqual(await idsAt(successor.state.url), ["one"]);
});

test("a bucket whose creation was never confirmed is still destroyed", async (t) => {
  const { domain, inputs } = await useCopy(t);
  const { host } = providersFor(domain);
  host.patience = { ...host.patience, outage: 0 };
  const copy = new Resource(hosted(host, publishedKeysProvider(host)));
  domain.faults.push({ match: isWrite, kind: "drop-after" });
  await assert.rejects(copy.up(inputs([ONE])), { message: /could not be reached/ });
  assert.equal(domain.snapshot().buckets.length, 1);
  await copy.destroy();
  assert.deepEqual(domain.snapshot().buckets, []);
});

test("the copy is not deleted while a trust reads it, and a deletion that is not allowed fails", async (t) => {
  const { domain, copy, inputs } = await useCopy(t);
  await copy.up(inputs([ONE]));
  const { id } = domain.plant("IdentityPropagationTrusts", { name: "shared", publicKeyEndpoint: copy.state.url });
  await assert.rejects(copy.destroy(), { message: /The trust "shared" still reads its keys/ });
  domain.remove("IdentityPropagationTrusts", id);
  domain.faults.push({ match: isWrite, kind: "status", status: 404, body: { code: "BucketNotFound" }, times: 2 });
  await assert.rejects(copy.destroy(), { message: /could not be deleted/ });
  assert.deepEqual(await idsAt(copy.state.url), ["one"]);
});
