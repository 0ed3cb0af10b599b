// Random programs of several federations, taken through the engine in each way that it can be run. They are judged by
// the states that the domain passes through, so no caller needs a token.
import assert from "node:assert/strict";
import { runInline } from "../inline.ts";
import { plantUser } from "../outside.ts";
import { useStack } from "../stack.ts";
import { warnings } from "./checks.ts";
import { accessOf, beyond, TEAM_GROUPS } from "./evaluate.ts";
import { pulumiOutput } from "./operator.ts";
import { AUDIENCES, ENTRY, fits, MEMBERS, PERMISSIONS } from "./program.ts";
import { seeded } from "./random.ts";
import { chooseFailure, faultFor, watch } from "./watch.ts";

const NAMES = ["one", "two"];
const KEYS = ["red", "blue"];
const OF_TRANSFORM = "use keys in tenancy";
const issuerOf = (name) => `https://id.example.com/${name}`;
const CALLERS = NAMES.flatMap((name) =>
  [...KEYS.flatMap((key) => MEMBERS.map((member) => `${key}.${member}`)), "extra"].flatMap((sub) =>
    AUDIENCES.map((aud) => ({ iss: issuerOf(name), aud, sub })),
  ),
);
const some = (random, all) => all.filter(() => random.oneIn(2));

/** `robot` is an existing user, which the first workload of each federation may become. */
const WORKLOAD = {
  member: (random, { isResource }) => random.pick(isResource ? MEMBERS : ["*", ...MEMBERS]),
  allow: (random) => some(random, PERMISSIONS),
  groups: (random, { isResource }) => (isResource ? [] : some(random, TEAM_GROUPS)),
  robot: (random, { isResource }, key) => !isResource && key === KEYS[0] && random.oneIn(2),
};
const FEDERATION = {
  audience: (random) => random.pick(AUDIENCES),
  dependsOn: (random) => random.oneIn(2),
  extraRule: (random, { isResource }) => !isResource && random.oneIn(2),
  passesOn: (random) => random.oneIn(2),
  extraStatement: (random, { isResource }) => !isResource && random.oneIn(2),
};
const drawn = (fields, ...args) =>
  Object.fromEntries(Object.entries(fields).map(([field, draw]) => [field, draw(...args)]));

function newFederation(random) {
  const kind = { isResource: random.oneIn(3) };
  const workloads = Object.fromEntries(KEYS.map((key) => [key, drawn(WORKLOAD, random, kind, key)]));
  return { ...kind, ...drawn(FEDERATION, random, kind), workloads };
}

function edit(program, random) {
  const [name, key] = [random.pick(NAMES), random.pick(KEYS)];
  const federation = program[name];
  if (!federation || (name === NAMES[1] && random.oneIn(6))) {
    program[name] = federation ? undefined : newFederation(random);
  } else if (random.oneIn(4)) {
    const field = random.pick(Object.keys(FEDERATION));
    federation[field] = FEDERATION[field](random, federation);
  } else if (!federation.workloads[key] || (key === KEYS[1] && random.oneIn(4))) {
    federation.workloads[key] = federation.workloads[key] ? undefined : drawn(WORKLOAD, random, federation, key);
  } else {
    const field = random.pick(["allow", ...Object.keys(WORKLOAD)]);
    federation.workloads[key][field] = WORKLOAD[field](random, federation, key);
  }
}

const present = (map) => Object.entries(map).filter(([, value]) => value);

function sourceOf(program, url) {
  const federations = present(program).map(([name, { isResource, audience, workloads, ...has }]) => {
    const args = {
      issuer: { kind: "oidc", url: issuerOf(name), audience, jwksUrl: `${issuerOf(name)}/keys` },
      principal: isResource ? "resource" : "user",
      check: false,
      workloads: Object.fromEntries(
        present(workloads).map(([key, { member, allow, groups, robot }]) => {
          const ofUser = isResource ? {} : { groups, ...(robot && { serviceUser: { existing: "robot" } }) };
          return [key, { match: { claim: "sub", equals: `${key}.${member}` }, allow, ...ofUser }];
        }),
      ),
    };
    const transform = [
      has.extraRule &&
        `trust: ({ rules }) => void (rules.extra = { claim: "sub", equals: "extra", userId: rules.red.userId })`,
      has.extraStatement &&
        `policy: (args) => void (args.statements = args.statements.apply((all) => [...all, all[0].replace(/ to .*/, " to ${OF_TRANSFORM}")]))`,
    ].filter(Boolean);
    const opts = [
      has.dependsOn && name !== NAMES[0] && `dependsOn: ${NAMES[0]}`,
      // One of Pulumi's own transforms, which takes every input apart and changes none.
      has.passesOn && "transforms: [({ props, opts }) => ({ props, opts })]",
    ].filter(Boolean);
    return `const ${name} = new wif.Federation("${name}", { domain, ...${JSON.stringify(args)}, transform: { ${transform} } }, { ${opts} });`;
  });
  return [`const domain = new wif.DomainApps("apps", { domain: "${url}" });`, ...federations].join("\n");
}

/** The workloads that a caller is, by the program. */
function workloadsOf(program, { iss, aud, sub }) {
  return present(program).flatMap(([name, federation]) =>
    present(iss === issuerOf(name) && aud === federation.audience ? federation.workloads : {}).flatMap(
      ([key, workload]) => {
        if (federation.extraRule && sub === "extra" && key === KEYS[0]) return { name, key: "extra", workload };
        return fits(`${key}.${workload.member}`, sub) ? { name, key, workload } : [];
      },
    ),
  );
}

function gives(program, claims) {
  const all = present(program).flatMap(([, federation]) =>
    present(federation.workloads).map(([, workload]) => ({ federation, workload })),
  );
  return workloadsOf(program, claims).flatMap(({ workload: own }) => [
    ENTRY,
    ...all
      .filter(({ workload }) => workload === own || (workload.robot && own.robot))
      .flatMap(({ federation, workload: { allow, groups } }) => [
        ...allow,
        ...groups,
        ...(federation.extraStatement && allow.length > 0 ? [OF_TRANSFORM] : []),
      ]),
  ]);
}

/** What the preview has to have said of this change. */
function faultsOfPreview(before, after, preview) {
  const gainers = preview.split("\n").filter((line) => /^\s+\+ \S.* {2}\S/.test(line));
  return CALLERS.flatMap((claims) => {
    const [[old], [now]] = [workloadsOf(before, claims), workloadsOf(after, claims)];
    const isEnded = (text) => text.includes(`Federation "${old.name}"`) && text.includes(`"${old.key}"`);
    if (old && !now && !warnings(preview, "connections-end").some(isEnded))
      return `Promise 2: ${claims.sub} is cut off unannounced.`;
    const gained = beyond(gives(after, claims), gives(before, claims));
    const isListed = gainers.some((line) => line.includes(now?.key));
    return gained.length > 0 && !isListed ? `Promise 7: ${claims.sub} gains [${gained}] unannounced.` : [];
  });
}

const PARTIAL_RUNS = [
  ["--target", "**Policy::*"],
  ["--target", "**IdentityPropagationTrust::*"],
  ["--exclude", "**IdentityPropagationTrust::*"],
  ["--exclude", "**Policy::*"],
  ["--exclude", "**DomainsGroup::*"],
  ["--continue-on-error"],
  [],
];

export async function runSeveral(t, { seed, steps }) {
  const random = seeded(seed);
  const world = Object.assign(await useStack(t), { transcript: "" });
  const { stack, domain } = world;
  plantUser(domain, "robot");
  for (const displayName of TEAM_GROUPS) domain.plant("Groups", { displayName });
  runInline(stack, () => random.oneIn(3));
  const run = (...args) => pulumiOutput(world, args);
  const up = (...flags) => run("up", "--yes", "--skip-preview", ...flags);
  const story = [];

  async function change(before, after) {
    world.transcript = "";
    story.push(JSON.stringify(after));
    await stack.program(sourceOf(after, domain.url));
    const preview = await run("preview");
    assert.ok(preview.ok || warnings(preview.output, "access-in-between").length > 0, "The preview fails.");
    const watching = watch(domain);
    if (preview.ok && present(before).length > 0) {
      const flags = random.pick(PARTIAL_RUNS);
      if (flags.length < 2) domain.faults.push(faultFor({ ...chooseFailure(random), loseReply: false }));
      const { output } = await up(...flags);
      // Pulumi's own fault, with any component: --continue-on-error deletes what a skipped dependsOn still names.
      if (/:Federation::two refers to missing dependency/.test(output)) await run("state", "repair", "--yes");
      domain.faults.length = 0;
    }
    const { ok } = await up(...random.pick([[], ["--refresh"], ["--refresh", "--run-program"]]));
    const states = watching.end();
    assert.equal(ok, preview.ok, "up and its preview disagree.");
    assert.doesNotMatch(world.transcript, /Pulumi's transforms or ignoreChanges/);
    const faults = CALLERS.flatMap((claims) => {
      const extra = ({ snapshot }) => beyond(accessOf(snapshot, claims), gives(before, claims), gives(after, claims));
      const state = states.find((one) => extra(one).length > 0);
      return state ? `Promise 3: ${JSON.stringify(claims)} has [${extra(state)}] after ${state.after}.` : [];
    });
    assert.deepEqual([...faults, ...(ok ? faultsOfPreview(before, after, preview.output) : [])], []);
    if (!ok) {
      story.push("  refused");
      await stack.program(sourceOf(before, domain.url));
      assert.ok((await up()).ok, "Promise 6: after a refusal, the old program cannot be deployed again.");
    }
    const inForce = ok ? after : before;
    for (const claims of CALLERS) {
      assert.deepEqual(
        new Set(accessOf(domain.snapshot(), claims)),
        new Set(gives(inForce, claims)),
        `Promise 4: ${claims.sub}`,
      );
    }
    return inForce;
  }

  try {
    let program = await change({}, Object.fromEntries(NAMES.map((name) => [name, newFederation(random)])));
    for (let step = 0; step < steps; step++) {
      const next = structuredClone(program);
      for (let edits = random.pick([2, 3, 4]); edits > 0; edits--) edit(next, random);
      program = await change(program, next);
    }
    const last = await up("--expect-no-changes");
    assert.ok(
      last.ok && !/\[(access|connections)-/.test(last.output),
      "An unchanged up changes or announces something.",
    );
  } catch (cause) {
    const replay = `Replay with PROMISES_SEED=${seed} PROMISES_STEPS=${steps}. The programs so far:`;
    throw new Error(
      [cause.message, replay, story.join("\n"), `The last step printed:${world.transcript}`].join("\n\n"),
      { cause },
    );
  }
}
