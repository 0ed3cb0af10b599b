import assert from "node:assert/strict";
import { after, before, beforeEach, test } from "node:test";
import { startDomain } from "../../../../sandbox/domain/index.ts";
import { plantUser } from "../../../support/outside.ts";
import { EAGER, HASTY, providersFor, Resource } from "../../../support/providers.ts";

const GROUPS = ["readers", 'odd "name" or id pr'];
const [READERS, ODD] = GROUPS;

let domain, ann, job, ids;
before(async () => {
  domain = await startDomain();
  [ann, job] = ["ann", "job"].map((name) => plantUser(domain, name));
  ids = GROUPS.map((displayName) => domain.plant("Groups", { displayName }).id);
});
after(() => domain.stop());
beforeEach(() => {
  domain.faults.length = 0;
  for (const id of ids) domain.plant("Groups", { id, members: [{ type: "User", value: ann.id }] });
});

const inputs = (user, groups) => ({
  domainUrl: domain.url,
  admin: {},
  userId: user.id,
  userName: user.userName,
  groups,
});
const memberships = (patience = EAGER) => new Resource(providersFor(domain, patience).memberships);
const groupsOf = (user) =>
  domain
    .snapshot()
    .groups.filter(({ members }) => members.some(({ value }) => value === user.id))
    .map(({ displayName }) => displayName);
const isPatch = ({ method }) => method === "PATCH";
const isAdd = (request) => isPatch(request) && String(request.body).includes('"add"');

test("many stacks join and leave one group at once, through conflicts, and its other member stays", async () => {
  const users = Array.from({ length: 8 }, (_, index) => plantUser(domain, `user-${index}`));
  const stacks = users.map(() => memberships());
  domain.faults.push({ match: isPatch, kind: "status", status: 409, times: 5 });
  await Promise.all(stacks.map((stack, index) => stack.up(inputs(users[index], [READERS]))));
  assert.deepEqual(users.map(groupsOf), Array(8).fill([READERS]));
  await Promise.all(stacks.slice(1).map((stack) => stack.destroy()));
  assert.deepEqual([ann, ...users].map(groupsOf), [GROUPS, [READERS], ...Array(7).fill([])]);
});

for (const kind of ["drop-after", "drop-before", "503", "429"]) {
  test(`a join and a leave both survive ${kind}`, async () => {
    const stack = memberships();
    domain.faults.push({ match: isPatch, kind });
    await stack.up(inputs(job, [ODD]));
    assert.deepEqual(groupsOf(job), [ODD]);
    domain.faults.push({ match: isPatch, kind });
    await stack.destroy();
    assert.deepEqual([groupsOf(job), groupsOf(ann)], [[], GROUPS]);
  });
}

test("a join whose reply never comes is still ours to end", async () => {
  const stack = memberships(HASTY);
  domain.faults.push({ match: isPatch, kind: "drop-after", times: Infinity });
  await assert.rejects(stack.up(inputs(job, [READERS])), { message: /server-unreachable/ });
  assert.deepEqual(groupsOf(job), [READERS]);
  domain.faults.length = 0;
  assert.equal(await stack.up(inputs(job, [READERS])), true);
  await stack.destroy();
  assert.deepEqual(groupsOf(job), []);
});

test("a write that is acknowledged and not made fails", async () => {
  const stack = memberships(HASTY);
  await stack.up(inputs(job, [READERS]));
  domain.faults.push({ match: isPatch, kind: "ignored" });
  await assert.rejects(stack.destroy(), { message: /\[write-ignored\].*still in the group "readers"/ });
});

test("a move leaves first, so its failure gives nobody both; taking it back joins again", async () => {
  const stack = memberships();
  await stack.up(inputs(job, [READERS]));
  domain.faults.push({ match: isAdd, kind: "status", status: 400 });
  await assert.rejects(stack.up(inputs(job, [ODD])), { message: /400/ });
  assert.deepEqual(groupsOf(job), []);
  await stack.up(inputs(job, [READERS]));
  assert.deepEqual(groupsOf(job), [READERS]);
  assert.equal(await stack.up(inputs(job, [READERS])), false);
});

test("a group that does not exist is named, and nothing changes", async () => {
  const stack = memberships();
  await stack.up(inputs(job, [READERS]));
  await assert.rejects(stack.up(inputs(job, [ODD, "nobody"])), { message: /\[group-not-found\].*no group "nobody"/ });
  assert.deepEqual(groupsOf(job), [READERS]);
});

test("when the user changes, the old one leaves, and the new one keeps what it had", async () => {
  const stack = memberships();
  await stack.up(inputs(job, [READERS]));
  await stack.up(inputs(ann, [READERS]));
  assert.deepEqual(groupsOf(job), []);
  await stack.destroy();
  assert.deepEqual(groupsOf(ann), GROUPS);
});

test("a refused read is never taken for a membership that is gone", async () => {
  const stack = memberships(HASTY);
  await stack.up(inputs(job, [READERS]));
  domain.faults.push({ match: () => true, kind: "status", status: 401, times: Infinity });
  await assert.rejects(stack.refresh(), { message: /admin-refused/ });
  await assert.rejects(stack.destroy(), { message: /admin-refused/ });
});
