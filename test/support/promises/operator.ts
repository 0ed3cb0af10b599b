// Takes a changed program through the engine as an operator would, following each Fix (promise 6).
import assert from "node:assert/strict";
import { announces, anyEdit, faultsOf, saysItRemains, warnings } from "./checks.ts";
import { inventory } from "./inventory.ts";
import { callersOf, holdersOf, jwtOf, works } from "./probe.ts";
import { sourceOf } from "./program.ts";
import { faultFor, watch } from "./watch.ts";
import { decodeJwt } from "jose";

const UP = ["up", "--yes", "--skip-preview"];

export async function pulumi(world, program, args) {
  const { stack, domain, oidc } = world;
  await stack.program(sourceOf(program, domain.url));
  for (const workload of oidc ? program.workloads : []) {
    stack.env[workload.token.variable] = await oidc.sign(callersOf(program.issuer, workload)[0]);
  }
  return pulumiOutput(world, args);
}

export async function pulumiOutput(world, args) {
  const { status, output } = await world.stack.start(args);
  world.transcript += `\n$ pulumi ${args.join(" ")}\n${output}`;
  assert.doesNotMatch(output, /error serializing property|PromiseRejectionHandled/, "An error is buried in noise.");
  return { ok: status === 0, output };
}

export async function stillWorking(world, holders) {
  const results = await Promise.all(holders.map((holder) => works(world, holder)));
  return holders.filter((_holder, index) => results[index]);
}

/** The Fix's first run: the callers that are deployed, with only the permissions that both programs give. */
function takingAwayOnly(program, deployed) {
  const workloads = program.workloads.map((workload) => {
    const { allow, match, claims } = deployed.workloads.find(({ id }) => id === workload.id) ?? workload;
    return { ...workload, match, claims, allow: workload.allow.filter((one) => allow.includes(one)) };
  });
  const { url, audience, tokenVersion, realm } = deployed.issuer;
  return { ...program, issuer: { ...program.issuer, url, audience, tokenVersion, realm }, workloads };
}

/** Previews, and pastes the `createdAs` that an edit is waiting for. */
async function previewed(world, program, edits) {
  const preview = await pulumi(world, program, ["preview"]);
  const edit = edits.find(({ paste, pasteIfRefused }) => paste ?? (!preview.ok && pasteIfRefused));
  if (!edit) return preview;
  const pasted = (edit.paste ?? edit.pasteIfRefused)(preview.output);
  if (edit.paste && pasted && preview.ok) {
    const named = world.holders
      .filter(edit.warnsOf)
      .some((it) => announces(preview.output, [world.deployed.program, program], it));
    assert.ok(named || !world.holders.some(edit.warnsOf), "Promise 2: the rename's warning names no workload.");
  }
  if (pasted) world.log("  pasted the createdAs");
  // Where no connection depends on the name there is no Fix to follow, and things may be made anew.
  else Object.assign(edit, { free: false, mayWarn: edit.warnsOf });
  edit.paste = edit.pasteIfRefused = undefined;
  return pasted ? pulumi(world, program, ["preview"]) : preview;
}

async function upThroughFailure(world, program, edits, failure, preview = "") {
  const fault = failure && faultFor(failure);
  if (fault) world.domain.faults.push(fault);
  const first = await pulumi(world, program, [...UP, ...edits.flatMap(({ flags = [] }) => flags)]);
  world.domain.faults.length = 0;
  if (fault?.hit()) world.log(`  ${failure.loseReply ? "lost the reply to" : "refused"} ${fault.hit()}`);
  if (first.ok) return first.output;
  if (fault?.hit()) return first.output + (await upThroughFailure(world, program, edits, undefined, preview));
  const edit = edits.find(({ pasteIfRefused }) => pasteIfRefused?.(preview + first.output));
  assert.ok(edit, "Promise 6: up fails, and has no Fix that can be followed.");
  world.log("  up failed; pasted the createdAs");
  return first.output + (await upThroughFailure(world, program, []));
}

/** Runs `up`, and judges all that happened since the last one. */
export async function up(world, program, { edits, preview = "", failure }) {
  const { deployed: before, holders } = world;
  const things = { before: await inventory(world) };
  const named = edits.flatMap(({ handsOver = [] }) => handsOver);
  world.handedOver.push(...things.before.filter((thing) => named.some((start) => thing.startsWith(start))));

  const watching = watch(world.domain);
  const output = await upThroughFailure(world, program, edits, failure, preview);
  const states = watching.end();
  things.after = await inventory(world);

  const { connections } = await world.stack.outputs();
  const after = { program: structuredClone(program), connections, subjects: {} };
  const issued = holdersOf(program, connections);
  for (const holder of issued) {
    const jwt = await jwtOf(world, holder);
    if (!jwt) continue;
    const { iat, exp, nbf, jti, uti, ...claims } = decodeJwt(jwt);
    after.subjects[holder.id] = claims.sub;
    for (const one of [claims, { ...claims, sub: "stranger", oid: "stranger", role: undefined }])
      world.callers.set(JSON.stringify(one), one);
  }
  // Copies, since the checks need the claims that the holders had before the run.
  const lasting = await Promise.all(holders.map((holder) => works(world, { ...holder })));
  const ended = holders.filter((_holder, index) => !lasting[index]);
  const working = await stillWorking(world, issued);

  const { handedOver, remaining } = world;
  const callers = [...world.callers.values()];
  const faults = faultsOf({
    edits,
    before: before ?? after,
    after,
    preview,
    output,
    states,
    things,
    handedOver,
    remaining,
    callers,
    holders,
    ended,
    issued,
    working,
  });
  assert.ok(faults.length === 0, [...new Set(faults)].join("\n"));

  // A dropped workload that still gets in has been warned of by now, and need not be again.
  const isDeclared = (holder) => program.workloads.some(({ id }) => id === holder.id);
  const isWarned = (holder) => saysItRemains(preview + output, [before.program, program], holder);
  for (const holder of holders) if (!isDeclared(holder) && isWarned(holder)) remaining.add(holder.lastClaims.sub);

  const distinct = new Map([...holders, ...working].map((it) => [JSON.stringify([it.connection, it.claims]), it]));
  Object.assign(world, {
    deployed: after,
    holders: await stillWorking(world, [...distinct.values()].filter(isDeclared)),
  });
}

export async function deploy(world, program, edits, failure, isFirstRun = false) {
  const untouched = world.domain.snapshot();
  const preview = await previewed(world, program, edits);
  assert.deepEqual(world.domain.snapshot(), untouched, "A preview has changed the domain.");
  if (preview.ok) return up(world, program, { edits, preview: preview.output, failure });

  const first = takingAwayOnly(program, world.deployed.program);
  assert.ok(
    warnings(preview.output, "access-in-between").length > 0,
    "Promise 6: the preview fails, and has no Fix that can be followed.",
  );
  assert.ok(!isFirstRun, "Promise 6: access-in-between, though the program only takes away.");
  world.log("  refused as access-in-between; first take away, then give");
  assert.ok(!(await pulumi(world, program, UP)).ok, "Promise 3: up makes a change that the preview refused.");
  // A DomainApps that stands apart is no part of the federation, and goes ahead like any other resource.
  const own = (snapshot) => (program.appsApart ? { ...snapshot, apps: [], grants: [] } : snapshot);
  assert.deepEqual(own(world.domain.snapshot()), own(untouched), "Promise 3: up wrote before it refused.");
  const working = await stillWorking(world, world.holders);
  for (const holder of world.holders.filter((it) => !working.includes(it))) {
    const wasDue =
      anyEdit(edits, "mayEnd", holder) && announces(preview.output, [world.deployed.program, program], holder);
    assert.ok(wasDue, `Promise 2: a refused run has ended the connection of ${holder.id} unannounced.`);
  }
  world.holders = working;
  // Either run may be the one that ends a connection.
  const early = edits.map((edit) => ({ ...edit, revokes: undefined }));
  await deploy(world, first, early, failure, true);
  return deploy(
    world,
    program,
    edits.map(({ mayEnd, mayWarn }) => ({ mayEnd, mayWarn })),
  );
}
