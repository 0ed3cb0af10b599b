// A federation of resource principals, with the statements that the package writes. run.ts says what a step consists of.
import assert from "node:assert/strict";
import { DESTROY, QUIET, readsBucket } from "./deployment.ts";
import { exchangeWith } from "./workload.ts";

export const RESOURCE_STEPS = [
  {
    step: 'up with principal: "resource" makes no user and no group',
    async run(it) {
      const { tenancy } = it;
      it.buckets = { first: await tenancy.createBucket(), second: await tenancy.createBucket() };
      const nested = `read buckets in tenancy where any {target.bucket.name = '${it.buckets.second}', target.bucket.name = '${tenancy.newName("absent")}'}`;
      const workloads = { first: { allow: [readsBucket(it.buckets.first)] }, second: { allow: [nested] } };
      await it.up({ principal: "resource", ...(await it.ownIssuer(workloads)) });
      assert.deepEqual(await tenancy.leftovers(["Users", "Groups"]), []);
    },
  },
  {
    step: "each workload reads its own bucket, and is turned away from its neighbour's",
    async run(it) {
      for (const [key, neighbour] of [
        ["first", "second"],
        ["second", "first"],
      ]) {
        const session = await it.session(it.connections[key], await it.jwtOf(key));
        assert.ok(await it.tenancy.comesToRead(session, it.buckets[key]), `${key} was turned away.`);
        assert.ok(!(await it.tenancy.reads(session, it.buckets[neighbour])), `${key} read its neighbour's bucket.`);
      }
    },
  },
  {
    step: "another subject and another audience get no token",
    async run(it) {
      const isRefused = async (...token) =>
        (await exchangeWith(it.connections.first, await it.jwtOf(...token))).refused;
      assert.ok(await isRefused("third"), "A subject that is no workload's got a token.");
      assert.ok(await isRefused("first", { aud: "other" }), "A JWT for another service got a token.");
    },
  },
  QUIET,
  DESTROY,
];
