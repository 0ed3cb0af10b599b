import assert from "node:assert/strict";
import { test } from "node:test";
import { AUDIENCE } from "../support/oidc-server.ts";
import { onlyTrust, plantUser, rulesOf } from "../support/outside.ts";
import { useStack } from "../support/stack.ts";
import { step } from "../support/step.ts";

const READ = ["read buckets in tenancy"];

test("workloads join existing groups", async (t) => {
  const { stack, domain } = await useStack(t);
  const [ann, old] = [plantUser(domain, "ann", false), plantUser(domain, "old")];
  const members = (...users) => users.map(({ id }) => ({ type: "User", value: id }));
  const readers = domain.plant("Groups", { displayName: "Readers", members: members(ann) });
  domain.plant("Groups", { displayName: "Writers", members: members(ann, old) });

  const statements = [
    "Allow group Writers to use groups in tenancy",
    `Allow group id ${readers.ocid} to use users in tenancy`,
  ];
  const theirs = domain.plant("Policies", { id: "theirs", name: "theirs", compartmentId: domain.tenancy, statements });

  const inGroup = (name) => {
    const { users, groups } = domain.snapshot();
    const ids = groups.find(({ displayName }) => displayName === name)?.members ?? [];
    return ids.map(({ value }) => users.find(({ id }) => id === value).userName).sort();
  };
  const sub = (equals, more) => ({ match: { claim: "sub", equals }, ...more });
  const team = (equals, groups) => sub(equals, { serviceUser: { name: "team" }, groups });
  const existing = (groups) => sub("old", { serviceUser: { existing: "old" }, groups });
  const declare = (workloads, opts = {}) => {
    const issuer = {
      kind: "oidc",
      url: "https://id.example.com",
      jwksUrl: "https://id.example.com/keys",
      audience: AUDIENCE,
    };
    const args = JSON.stringify({ issuer, workloads, check: false });
    return stack.program(`export const { access } = new wif.Federation("ci", ${args}, ${JSON.stringify(opts)});`);
  };
  const job = (more) => sub("job", { serviceUser: { name: "job" }, ...more });
  let made;

  await step(t, "beside their other members, and access shows it, as does a way to raise their own", async () => {
    await declare({
      team: team("team/*", ["readers"]),
      old: existing(["Readers", "Writers"]),
      job: job({ allow: READ }),
    });
    const escalations = (await stack.up()).match(/ServiceUser \S+ \[access-escalates\].*/g) ?? [];
    assert.equal(new Set(escalations).size, 1, String(escalations));
    assert.match(escalations[0], /"ci.old".*"use users.*groups\[0\].*"use groups.*"theirs".*join any group/);
    domain.remove("Policies", theirs.id);
    assert.deepEqual(
      [inGroup("Readers"), inGroup("Writers")],
      [
        ["ann", "old", "team"],
        ["ann", "old"],
      ],
    );
    const { access } = await stack.outputs();
    assert.deepEqual([access.team.groups, access.job.groups], [["readers"], undefined]);
    made = domain.snapshot().groups.find(({ displayName }) => displayName.startsWith("dev-ci-job-")).displayName;
  });

  await step(t, "a group is joined only after the rule that narrows", async () => {
    const workloads = { old: existing(["Readers", "Writers"]), job: job({ allow: READ }) };
    await declare({ ...workloads, team: team("team/release", ["readers", "Administrators"]) });
    const match = ({ method, path }) => method === "PATCH" && path.includes("Trusts");
    domain.faults.push({ match, kind: "status", status: 400 });
    const output = await stack.upFails(/\[access-remains\].*old rule "sub eq team\/\*".*member of Administrators/);
    assert.match(output, /warning: ServiceUser "ci.team": groups\[1\]: \[user-is-admin\]/);
    assert.deepEqual(inGroup("Administrators"), []);
  });

  await step(t, "a change for which no order is safe is refused", async () => {
    await declare({
      team: team("other", ["Writers"]),
      old: existing(["Readers", "Writers"]),
      job: job({ allow: READ }),
    });
    await stack.upFails(/\[access-in-between\].*user of "ci.team".*"sub eq other" could "act as a member of readers"/);
    assert.ok(rulesOf(onlyTrust(domain)).includes("sub eq team/*"));
  });

  await step(t, "a refresh sees a membership go; a group that we made is handed over; a key changes", async () => {
    domain.plant("Groups", { id: readers.id, members: members(ann, old) });
    await declare({ team: team("team/*", ["readers"]), older: existing(["Readers"]), job: job({ groups: [made] }) });
    const output = await stack.up("--refresh");
    assert.match(output, /The user "team" is no longer in "readers"/);
    assert.match(output, /Handed over: the group dev-ci-job-/);
    assert.match(output, /\[access-remains\] The user "old" stays in "Writers"/);
    assert.deepEqual([inGroup("Readers"), inGroup(made)], [["ann", "old", "team"], ["job"]]);
    assert.deepEqual(domain.snapshot().policies, []);
  });

  await step(
    t,
    "retainOnDelete is said to keep a membership, and a group of allow takes no second member",
    async () => {
      await declare(
        { team: team("team/*"), older: existing(["Readers"]), job: job({ groups: [made] }) },
        { retainOnDelete: true },
      );
      assert.match(
        await stack.preview(),
        /\[access-remains\] retainOnDelete keeps.*the group memberships of "ci.team"/,
      );
      await declare({ team: team("team/*", ["readers", made]), job: job({ allow: READ }) });
      await stack.fails(/groups\[1\]: It names a group that allow makes/, "preview");
    },
  );

  await step(t, "destroy ends the memberships that we began, and no other", async () => {
    await declare({ team: team("team/*", ["readers"]), older: existing(["Readers"]), job: job({ groups: [made] }) });
    await stack.destroy("--run-program");
    assert.deepEqual([inGroup("Readers"), inGroup("Writers")], [["ann"], ["ann", "old"]]);
    assert.ok(domain.snapshot().groups.some(({ displayName }) => displayName === made));
  });
});
