import assert from "node:assert/strict";
import { startOidcServer } from "../oidc-server.ts";
import { keycloakAdmin, newRealmName } from "../stack-keycloak.ts";
import { useStack } from "../stack.ts";
import { assertAuditShows, AUDITED, REFRESHED } from "./drift.ts";
import { EDITS, everybody } from "./edits.ts";
import { beyond } from "./evaluate.ts";
import { canMap, HAND_OVERS } from "./hand-overs.ts";
import { inventory } from "./inventory.ts";
import { deploy, pulumi, stillWorking, up } from "./operator.ts";
import { AUDIENCES, firstProgram } from "./program.ts";
import { seeded } from "./random.ts";
import { RENAMES } from "./renames.ts";
import { ROTATIONS } from "./rotations.ts";
import { chooseFailure } from "./watch.ts";

const KINDS = ["oidc", "entra", "keycloak"];
// A change of rule and permissions together has the most ways to go wrong, so it is drawn more often.
const FAMILIES = [EDITS, EDITS, { "rule and allow": EDITS["rule and allow"] }, ROTATIONS, HAND_OVERS, RENAMES];

export const kindOf = (seed) => KINDS[seed % KINDS.length];

async function startWorld(t, kind) {
  const world = await useStack(t, { keycloak: kind === "keycloak" });
  Object.assign(world, {
    realms: [],
    holders: [],
    handedOver: [],
    remaining: new Set(),
    callers: new Map(),
    transcript: "",
    names: 0,
  });
  if (kind === "entra") return { world, issuer: { kind, cloud: { loginUrl: world.entra.url } } };
  if (kind === "keycloak") {
    world.realms.push(newRealmName());
    t.after(async () => {
      const left = (realm) => keycloakAdmin(world.keycloak, "GET", `/${realm}`);
      for (const realm of world.realms)
        if (await left(realm)) await keycloakAdmin(world.keycloak, "DELETE", `/${realm}`);
    });
    return { world, issuer: { kind, url: world.keycloak.url, realm: world.realms[0] } };
  }
  const oidc = await startOidcServer();
  t.after(oidc.stop);
  Object.assign(world, { oidc, issuerUrls: [oidc.url, `${oidc.url}/other`] });
  return { world, issuer: { kind, url: oidc.url, audience: AUDIENCES[0], jwksUrl: oidc.jwksUrl } };
}

/** The edit that a program is waiting for, which chance would seldom bring. */
function dueNext(program) {
  if (program.trust.active === false) return ["trust.active", EDITS["trust.active"]];
  if (program.subjectMapping) return ["drop a workload", EDITS["drop a workload"]];
  return canMap(program) && ["subjectMapping", HAND_OVERS.subjectMapping];
}

/** A copy of the deployed program to edit. An edit claims what it touches, so that no other in the step does. */
function stepOf(world, random) {
  const program = structuredClone(world.deployed.program);
  const claimed = new Set();
  const claim = (topic) => !claimed.has(topic) && Boolean(claimed.add(topic));
  const workload = (suits = everybody) => {
    const chosen = random.pick(program.workloads.filter((it) => !claimed.has(it.id) && suits(it)));
    return chosen && claim(chosen.id) && chosen;
  };
  return { world, program, random, claim, workload, fresh: (stem) => `${stem}${++world.names}` };
}

export function chooseEdits(world, random) {
  const step = stepOf(world, random);
  const { program } = step;
  const edits = [];
  const wanted = random.pick([1, 2, 3, 3]);
  for (let tries = 0; edits.length < wanted && tries < 200; tries++) {
    const [name, make] = (tries === 0 && dueNext(program)) || random.pick(Object.entries(random.pick(FAMILIES)));
    const edit = world.only.test(name) && make(step);
    if (edit) edits.push(edit);
  }
  return { program, edits };
}

async function editProgram(world, random) {
  const { program, edits } = chooseEdits(world, random);
  const failure = random.oneIn(3) ? chooseFailure(random) : undefined;
  world.log(edits.map(({ says }) => says).join(" + "));
  for (const { prepare } of edits) await prepare?.();
  await deploy(world, program, edits, failure);
}

async function editByHand(world, random) {
  const { program } = world.deployed;
  const [name, edit] = random.pick(Object.entries(REFRESHED));
  const drift = world.only.test(name) && (await edit(world, random.pick(program.workloads)));
  if (!drift) return editProgram(world, random);
  world.log(`by hand, ${name}; refresh and up`);
  const refresh = await pulumi(world, program, ["refresh", "--yes", "--skip-preview", "--diff"]);
  assert.ok(refresh.ok && drift.shows.test(refresh.output), `Promise 5: the refresh does not show that ${name}.`);
  if (drift.isOff) {
    const { ok, output } = await pulumi(world, program, ["up", "--yes", "--skip-preview"]);
    assert.ok(
      ok && drift.isOff() && output.includes("[switched-off]"),
      "Promise 8: up switches it on, or says nothing.",
    );
    drift.undo();
  }
  const { holders } = world;
  world.holders = await stillWorking(world, holders);
  await up(world, program, { edits: [{ free: true }] });
  if (drift.endsConnections) return;
  assert.equal((await stillWorking(world, holders)).length, holders.length, "Promise 5: up has not repaired it.");
}

async function auditAnEditByHand(world, random) {
  const [name, edit] = random.pick(Object.entries(AUDITED));
  if (!world.only.test(name)) return;
  // Without rules, a trust does not say which users it leads to.
  if (world.deployed.program.subjectMapping && name.startsWith("a user")) return;
  const workload = random.pick(world.deployed.program.workloads);
  world.log(`  by hand, ${name}; audit and undo`);
  await assertAuditShows(world, () => edit(world, workload));
}

/** Pulumi then deletes nothing, so what a deletion would revoke has to be warned of. */
async function revokeUnderRetainOnDelete(world, random) {
  world.log("retainOnDelete");
  const program = structuredClone(world.deployed.program);
  program.opts = { ...program.opts, retainOnDelete: true };
  await up(world, program, { edits: [{ free: true }] });
  const step = stepOf(world, random);
  const rotation = random.oneIn(2) && ROTATIONS["a workload's secretVersion"](step);
  if (!rotation) for (const workload of step.program.workloads) workload.allow = [];
  const edit = rotation || { says: "remove every allow" };
  world.log(edit.says);
  await deploy(world, step.program, [edit]);
}

async function destroy(world, atStart) {
  world.log("destroy");
  const { program } = world.deployed;
  const { ok } = await pulumi(world, program, ["destroy", "--yes", "--skip-preview"]);
  const left = await inventory(world);
  const realmStays = left.some((thing) => thing.startsWith("realm "));
  assert.ok(ok, "The stack cannot be destroyed.");
  // A client cannot outlast its realm.
  const kept = world.handedOver.filter((thing) => realmStays || !thing.startsWith("client "));
  assert.deepEqual(beyond(kept, left), [], "Promise 1: destroy has deleted what was handed over.");
  const goesWithThem = (thing) =>
    /^(?:password|realm) /.test(thing) &&
    kept.some((it) => it.includes(thing.split(" ")[1]) || it.startsWith("client "));
  assert.deepEqual(
    beyond(left, atStart, kept).filter((thing) => !goesWithThem(thing)),
    [],
    "Destroy has left something behind.",
  );
}

/** Deploys a program, changes it so many times, and as a rule destroys it. A longer run of a seed begins like a shorter one. */
export async function runSequence(t, { seed, steps, only = "" }) {
  const random = seeded(seed);
  const { world, issuer } = await startWorld(t, kindOf(seed));
  const story = [];
  Object.assign(world, { only: new RegExp(only), log: (line) => story.push(line) });
  try {
    const atStart = await inventory(world);
    const program = firstProgram(issuer, random);
    world.log(`deploy ${JSON.stringify(program)}`);
    await up(world, program, { edits: [{}] });
    for (let step = 0; step < steps; step++) {
      world.transcript = "";
      await (random.oneIn(6) ? editByHand : editProgram)(world, random);
      await auditAnEditByHand(world, random);
    }
    const unchanged = await pulumi(world, world.deployed.program, [
      "up",
      "--yes",
      "--skip-preview",
      "--expect-no-changes",
    ]);
    assert.ok(unchanged.ok, "An unchanged up changes something.");
    assert.doesNotMatch(unchanged.output, /\[(access|connections)-/, "An unchanged up announces something.");
    const retains = random.oneIn(6) && world.only.test("retainOnDelete");
    await (retains ? revokeUnderRetainOnDelete(world, random) : destroy(world, atStart));
    t.diagnostic(story.slice(1).join("\n"));
  } catch (cause) {
    const replay = `Replay with PROMISES_SEED=${seed} PROMISES_STEPS=${steps}${only && ` PROMISES_EDITS="${only}"`}. The steps so far:`;
    const parts = [cause.message, replay, story.join("\n"), `The last step printed:${world.transcript}`];
    throw new Error(parts.join("\n\n"), cause instanceof assert.AssertionError ? {} : { cause });
  }
}
