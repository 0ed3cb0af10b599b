// The life of a federation of service users. run.ts says what a step consists of.
import assert from "node:assert/strict";
import { DESTROY, QUIET, readsBucket } from "./deployment.ts";
import { exchangeWith } from "./workload.ts";

const ADMIN = { admin: "app" };
const rulesOf = (trust) => trust.impersonationServiceUsers.map(({ rule }) => rule).sort();
const permissions = ({ bucket, team }) => ({ allow: [readsBucket(bucket)], groups: [team.displayName] });

async function assertMembers({ tenancy }, group, users) {
  const wanted = users.map(({ id }) => id).sort();
  const members = await tenancy.settled(
    () => tenancy.membersOf(group),
    (ids) => ids.join() === wanted.join(),
  );
  assert.deepEqual(members, wanted);
}

/** Deploys under the new names: `first` has become `main`, and "ci" has become "cd". */
async function upRenamed(it, { first, ...others }, more, flags) {
  const { issuer, workloads } = await it.ownIssuer({
    first: { ...permissions(it), createdAs: "first", ...first },
    ...others,
  });
  const { first: main, ...rest } = workloads;
  const args = { ...ADMIN, issuer, workloads: { main, ...rest }, createdAs: { stack: it.tenancy.prefix, name: "ci" } };
  return it.up({ ...args, ...more }, { name: "cd", opts: { aliases: [{ name: "ci" }] }, flags });
}

export const USER_STEPS = [
  {
    step: 'up with admin: "app" has that app write the trust',
    async run(it) {
      const { tenancy } = it;
      it.bucket = await tenancy.createBucket();
      it.colleague = await tenancy.createUser();
      it.team = await tenancy.createGroup([it.colleague]);
      it.fixtures.push(it.colleague, it.team);
      await it.up({ ...ADMIN, ...(await it.ownIssuer({ first: permissions(it), second: {} })) });
      const trust = await tenancy.trustFor(it.issuer);
      assert.deepEqual([trust.idcsCreatedBy.type, rulesOf(trust)], ["App", ["sub eq first", "sub eq second"]]);
    },
  },
  {
    step: "one workload reads its bucket, and its neighbour is turned away",
    async run(it) {
      const sessionOf = async (key) => it.session(it.connections[key], await it.jwtOf(key));
      assert.ok(await it.tenancy.comesToRead(await sessionOf("first"), it.bucket), "The workload was turned away.");
      assert.ok(!(await it.tenancy.reads(await sessionOf("second"), it.bucket)), "The neighbour read the bucket.");
    },
  },
  {
    step: "the workload has joined an existing group, beside its member",
    async run(it) {
      await assertMembers(it, it.team, [it.colleague, await it.userOf(it.connections.first, await it.jwtOf("first"))]);
    },
  },
  QUIET,
  {
    step: "a rename of the stack, the federation and a workload replaces nothing",
    async run(it) {
      const { tenancy, stack, connections: before } = it;
      const ids = async () => (await tenancy.leftovers()).map(({ id }) => id).sort();
      const [deployed, name] = [await ids(), `${tenancy.prefix}-renamed`];
      await stack.ok("stack", "rename", name);
      stack.name = name;
      const after = await upRenamed(it, { second: {} });
      assert.deepEqual(await ids(), deployed);
      // Compared as text, since a failed deepEqual would print the secrets.
      assert.ok(JSON.stringify(after.main) === JSON.stringify(before.first), "The connection has changed.");
      await it.userOf(before.first, await it.jwtOf("first"));
    },
  },
  {
    step: "one up gives a group a new member, drops a workload and rotates the exchange secret",
    async run(it) {
      const { tenancy, connections: before } = it;
      const ownGroups = async () => (await tenancy.leftovers(["Groups"])).filter(({ id }) => id !== it.team.id);
      const [groups, name] = [await ownGroups(), tenancy.newName("user")];
      const rotation = { exchangeApp: { secretVersion: 2 } };
      const { main } = await upRenamed(it, { first: { serviceUser: { name } } }, rotation, ["--refresh"]);

      const jwt = await it.jwtOf("first");
      const user = await it.userOf(main, jwt);
      assert.deepEqual([user.userName, await ownGroups()], [name, groups]);
      await assertMembers(it, groups[0], [user]);
      await assertMembers(it, it.team, [it.colleague, user]);
      assert.ok(await tenancy.comesToRead(await it.session(main, jwt), it.bucket), "The new user was turned away.");

      assert.deepEqual(rulesOf(await tenancy.trustFor(it.issuer)), ["sub eq first"]);
      const withOldSecret = await tenancy.untilRefused(() => exchangeWith(before.main, jwt));
      assert.ok(withOldSecret.refused, "The old secret still works.");
    },
  },
  DESTROY,
  { step: "the existing group still has its own member", run: (it) => assertMembers(it, it.team, [it.colleague]) },
];
