// A program that differs from what is deployed. Each key after `deployed` is the program of one more run.
import { clientIdOf } from "../../../protocol/access/apps.ts";
import { diff } from "../../../protocol/access/diff.ts";
import { warnOfEndings } from "../../../protocol/access/endings.ts";
import { readTrust } from "../../../protocol/access/read.ts";
import { federation, MANAGE, READ, STACK } from "../../support/setups.ts";
import { admitting, pasted, patched, quoted, table, taken } from "./rows.ts";

/** A federation's args, as far as `diff` sees them. */
function partOf(
  name,
  { workloads, exchangeApp = {}, createdAs, stack = STACK.stack, apart, lone, principal, trust, ...more },
) {
  const names = { ...STACK, stack, name, ...createdAs };
  const all = Object.entries(workloads).map(([key, one]) => ({ key, first: one.createdAs ?? key, ...one }));
  const active = all.filter((one) => one.active !== false);
  const userOf = ({ first, sharedWith, user }) => user ?? `${names.stack}.${names.name}.${sharedWith ?? first}`;
  const part = federation(
    names.name,
    Object.fromEntries(
      all.map((one) => [one.first, { rule: `sub eq ${one.first}`, ...one, key: one.first, user: userOf(one) }]),
    ),
    { trust, ...more, name },
  );
  part.trust.rules = part.trust.rules.filter(({ workload }) => active.some(({ first }) => first === workload));
  if (principal === "resource") asResources(part, all, trust);
  if (lone) return { ...part, kind: "IdentityPropagationTrust", connections: undefined };

  const { generation = 0, keepPrevious, existing, secretVersion, id } = exchangeApp;
  const base = exchangeApp.name ?? `${names.stack}_${names.name}_exchange`;
  const made = [generation, ...(keepPrevious ? [generation - 1] : [])].map((one) => ({
    ...{ clientId: clientIdOf(base, one), secretVersion, id },
    names: exchangeApp.name ? undefined : names,
  }));
  const connectionOf = (one) => ({
    ...{ key: one.key, credentials: one.credentials, user: principal ? undefined : userOf(one) },
    cutOff: one.active === false ? (one.rule ?? `sub eq ${one.first}`) : undefined,
  });
  const connections = {
    names: apart ? undefined : names,
    exchangeApps: existing ? [{ ...existing, existing: true }] : made,
    appsOwner: apart && { name, named: Boolean(exchangeApp.name), planned: apart === "planned" },
    workloads: Object.fromEntries(all.map((one) => [one.first, connectionOf(one)])),
  };
  return { ...part, connections };
}

function asResources(part, all, { audience = "oci" } = {}) {
  const known = Object.fromEntries(part.trust.rules.map((one) => [one.workload, one]));
  const facts = {
    ...{ domainUrl: part.trust.domain, issuer: part.trust.issuer, subjectType: "Resource", clientClaimName: "sub" },
    clientClaimValues: part.trust.rules.map(({ rule }) => rule.split(" ")[2]),
    claimValidations: [{ name: "aud", value: audience }],
  };
  part.trust = readTrust(facts, known);
  const statements = part.trust.rules.flatMap(({ workload, principal }) =>
    (all.find(({ first }) => first === workload).allow ?? []).map((text) => ({ text, principal })),
  );
  part.grants = [{ kind: "policy", name: "shared", scope: "", statements }];
}

/** It admits what the access tables of all runs list as gained. */
function judge(runs) {
  const setups = Object.values(runs).map((run) => Object.entries(run).map(([name, args]) => partOf(name, args)));
  const stacks = Object.values(runs).map((run) => ({ ...STACK, stack: Object.values(run)[0]?.stack ?? STACK.stack }));
  const changes = setups.slice(1).flatMap((after, index) => diff(setups[index], after, stacks[index + 1]));
  const gains = changes.flatMap(({ table }) => table?.rows.filter(({ sign }) => sign === "+") ?? []);
  return {
    findings: changes.flatMap(({ part, endings, refusals, remains }) => [
      ...warnOfEndings(part, endings, { isPreview: true }),
      ...refusals,
      ...remains,
    ]),
    admits: gains.map(({ workloads, text }) => `${workloads} ${text}`).join("; "),
  };
}

const CI = { workloads: { job: { allow: [READ] } } };
const job = (more) => ({ workloads: { job: more } });
/** A table in which `ci` is deployed with these args, and whose mistakes and ways are patches of its next program. */
function from(args = {}) {
  const ci = patched(CI, args);
  const row = table(judge, { deployed: { ci }, next: { ci } }, "");
  const inNext = (edit) =>
    typeof edit === "function" ? (fix) => inNext(edit(fix)) : edit.next ? edit : { next: { ci: edit } };
  return (names, mistake, ...ways) =>
    row(names, inNext(mistake), ...ways.map((way) => (way.edit ? { ...way, edit: inNext(way.edit) } : inNext(way))));
}
const app = (exchangeApp) => ({ exchangeApp });
const rotating = (fix) => ({ generation: pasted(fix, /generation to (\d+)/), keepPrevious: true });
const createdAs = (fix) => pasted(fix, /createdAs: (.*?)`/);
const EXISTING = { clientId: "by_hand", secret: "old" };

const apps = [
  from()("To keep them, leave exchangeApp", app({ existing: EXISTING }), app(undefined)),
  from(app({ existing: EXISTING }))(
    "If the app's secret has not",
    app({ existing: { secret: "new" } }),
    app({ existing: EXISTING }),
  ),
  from(app({ secretVersion: "1" }))(
    "To keep it, leave exchangeApp.secretVersion",
    app({ secretVersion: "2" }),
    (fix) => app({ secretVersion: quoted(fix) }),
    (fix) => app({ secretVersion: quoted(fix), ...rotating(fix) }),
  ),
  from({ ...app({ secretVersion: "1" }), secrets: ["1"] })(
    ["To keep it, leave exchangeApp.secretVersion", "as it was"],
    app({ secretVersion: "2" }),
    (fix) => app({ secretVersion: "1", ...rotating(fix) }),
  ),
  from()("To rotate without downtime", app({ generation: 1 }), (fix) => app(rotating(fix))),
  from(app({ generation: 9 }))("To rotate without downtime", app({ generation: 12, keepPrevious: true }), (fix) =>
    app(rotating(fix)),
  ),
  from(app({ generation: 1, keepPrevious: true }))(
    "Leave exchangeApp.generation",
    app({ generation: 2 }),
    app({ generation: 1, keepPrevious: true }),
  ),
  from(app({ name: "old", generation: 2 }))(
    "To keep the app, set",
    app({ name: "new" }),
    (fix) => app({ name: quoted(fix) }),
    (fix) => app({ name: quoted(fix), ...rotating(fix) }),
  ),
  ...Object.entries({ planned: "each federation of", declared: "the DomainApps" }).map(([apart, where]) =>
    from({ apart, ...job({ user: "robot" }) })(["To keep the app, add", where], { stack: "prod" }, (fix) => ({
      createdAs: createdAs(fix),
    })),
  ),
];

const ELSEWHERE = { trust: { issuer: "https://other" } };
const renames = [
  from()("If it was only renamed, add `…`", { next: { ci: undefined, cd: { ...CI, ...ELSEWHERE } } }, (fix) => ({
    next: { cd: { createdAs: createdAs(fix), trust: undefined } },
  })),
  from()("To keep them, add", { next: { ci: undefined, cd: CI } }, (fix) => ({
    next: { cd: { createdAs: createdAs(fix) } },
  })),
  from()(["To keep them, add", "Where other stacks run"], { stack: "prod" }, (fix) => ({ createdAs: createdAs(fix) })),
  from()(
    "If it was only renamed, add `createdAs",
    { workloads: { job: undefined, deploy: { allow: [READ], rule: "sub eq job" } } },
    (fix) => ({ workloads: { [taken(fix, /to workloads\.(\w+)/)]: { createdAs: createdAs(fix) } } }),
  ),
  from()(
    ["If it was only renamed, add `createdAs", "it under its new key"],
    { workloads: { job: undefined, deploy: { allow: [READ], rule: "sub eq job" }, other: { active: false } } },
    (fix) => ({ workloads: { deploy: { createdAs: createdAs(fix) } } }),
  ),
  from()("To keep it, declare it again", job(undefined), CI),
];

const RESOURCE = { principal: "resource" };
const SIGNS_IN = "signs in with sub eq new";
const endings = [
  from()(
    "To move without downtime",
    ELSEWHERE,
    admitting(
      [
        "signs in with sub eq job",
        "signs in with tokens from https://other",
        "signs in with tokens whose aud is oci",
        "signs in with tokens signed by the keys at https://issuer/keys",
        READ,
      ]
        .map((one) => `job ${one}`)
        .join("; "),
      { next: { ci: { trust: undefined }, second: { ...CI, ...ELSEWHERE } } },
    ),
  ),
  from(job({ allow: undefined }))("To keep them, leave principal", RESOURCE, (fix) => ({
    principal: quoted(fix) === "user" ? undefined : quoted(fix),
  })),
  from()("They work again once neither", { trust: { active: false } }, { trust: undefined }),
  from()("They work again once it is", job({ active: false }), job({ active: undefined })),
  from()("To keep the user, leave", job({ user: "other" }), job({ user: undefined })),
  from(job({ credentials: ["new", "old"] }))(
    "Leave keepPrevious",
    job({ credentials: ["new"] }),
    job({ credentials: ["new", "old"] }),
  ),
  from(job({ credentials: ["old"] }))(
    "To keep it, leave the workload's",
    job({ credentials: ["new"] }),
    job({ credentials: ["old"] }),
  ),
  from()(
    "To accept both for a while, list",
    { trust: { clientClaimValues: ["new"] } },
    admitting("job signs in with tokens whose aud is new", { trust: { clientClaimValues: ["oci", "new"] } }),
  ),
  from(RESOURCE)("Resource principals have one audience", { trust: { audience: "new" } }, { trust: undefined }),
  from()(
    ["To accept both for a while, ….", "add the new rule as"],
    job({ rule: "sub eq new" }),
    admitting(`new ${SIGNS_IN}; new ${READ}`, { workloads: { job: { rule: undefined }, new: { sharedWith: "job" } } }),
  ),
  from(RESOURCE)(
    ["To accept both for a while, ….", "the same allow"],
    job({ rule: "sub eq new" }),
    admitting(`new ${SIGNS_IN}; new ${READ}`, { workloads: { job: { rule: undefined }, new: { allow: [READ] } } }),
  ),
  from({ lone: true })(
    ["To accept both for a while, ….", "keep the old rule"],
    job({ rule: "sub eq new" }),
    admitting(`new ${SIGNS_IN}; new ${READ}`, { workloads: { job: { rule: undefined }, new: { sharedWith: "job" } } }),
  ),
];

const KEYS = "read keys in tenancy";
const later = (more) => ({ ci: patched(CI, more) });
const ROBOT = job({ user: "robot" });
const NARROW = job({ rule: "sub eq job" });
const orders = [
  from()(
    "Make the change in two runs. First only take",
    job({ rule: "sub eq new", allow: [KEYS] }),
    admitting(`job ${SIGNS_IN}; job ${KEYS}`, {
      next: { ci: job({ rule: undefined, allow: undefined }) },
      after: later(job({ rule: "sub eq new", allow: [KEYS] })),
    }),
  ),
  from(RESOURCE)(
    "Make the change in two runs. First only remove",
    { trust: { audience: "new" }, ...job({ allow: [KEYS] }) },
    admitting(`job signs in with tokens whose aud is new; job ${KEYS}`, {
      next: { ci: { trust: undefined, ...job({ allow: undefined }) } },
      after: later({ ...RESOURCE, trust: { audience: "new" }, ...job({ allow: [KEYS] }) }),
    }),
  ),
  from(ROBOT)(
    "… leads to the same user",
    { next: { ci: undefined, cd: { ...ELSEWHERE, ...job({ user: "robot", allow: [MANAGE] }) } } },
    admitting(
      [
        "signs in with sub eq job",
        "signs in with tokens from https://other",
        "signs in with tokens whose aud is oci",
        "signs in with tokens signed by the keys at https://issuer/keys",
        READ,
        MANAGE,
      ]
        .map((one) => `job ${one}`)
        .join("; "),
      {
        next: { cd: job({ allow: [READ] }) },
        after: { cd: { ...ELSEWHERE, ...job({ user: "robot", allow: [MANAGE] }) } },
      },
    ),
  ),
  from(job({ rule: "sub eq j*" }))(
    ["No action is needed if that is acceptable", "change the rule now"],
    job({ rule: "sub eq job", allow: [MANAGE] }),
    admitting(`job ${MANAGE}`, {
      next: { ci: job({ allow: [READ] }) },
      after: later(patched(NARROW, job({ allow: [MANAGE] }))),
    }),
  ),
  from(RESOURCE)(
    ["No action is needed if that is acceptable", "change the audience now"],
    { trust: { audience: "new" }, ...job({ allow: [MANAGE] }) },
    admitting(`job signs in with tokens whose aud is new; job ${MANAGE}`, {
      next: { ci: job({ allow: [READ] }) },
      after: later({ ...RESOURCE, trust: { audience: "new" }, ...job({ allow: [MANAGE] }) }),
    }),
  ),
  from({ workloads: { wide: { rule: "sub eq j*", sharedWith: "job" } } })(
    "Narrow that rule",
    job({ active: false }),
    { workloads: { wide: { rule: "sub eq jam" } } },
    (fix) => ({ workloads: { [quoted(fix)]: { active: false } } }),
  ),
  ...[
    ["retainOnDelete", "If the change is made already"],
    ["protect", "Then make the change"],
  ].map(([keptBy, rest]) =>
    from({ keptBy })(["Before this change, remove", rest], job({ allow: undefined }), {
      next: { ci: { keptBy: undefined, ...CI } },
      after: later(job({ allow: undefined })),
    }),
  ),
];

export const ROWS = [...apps, ...renames, ...endings, ...orders];
