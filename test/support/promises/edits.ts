// Changes of the program: the table in docs/operations.md.
//
// An edit changes `step.program`, and returns nothing if it does not apply. Otherwise it returns what it `says`, and:
//   mayEnd(holder)   whose connection it is allowed to end
//   revokes(holder)  whose connection it has to end
//   handsOver        how the things begin, in the inventory, that are no longer the stack's to delete
//   mayWarn(holder)  whom the preview may name although the connection goes on
//   flags            for `pulumi up`; whoever gives them has asked for what they end
//   free             nothing may be made or deleted for it
import { newRealmName } from "../stack-keycloak.ts";
import { AUDIENCES, MEMBERS, newWorkload, PERMISSIONS } from "./program.ts";

export const everybody = () => true;
export const holdersFor =
  (...workloads) =>
  (holder) =>
    workloads.some(({ id }) => id === holder.id);

const other = (choices, present) => choices.filter((choice) => choice !== present);

function changeAllow({ random }, workload) {
  const [before, toggled] = [workload.allow, [random.pick(PERMISSIONS), random.pick(PERMISSIONS)]];
  workload.allow = PERMISSIONS.filter((one) => before.includes(one) !== toggled.includes(one));
  return { says: `${workload.key}: allow [${before}] to [${workload.allow}]` };
}

function changeRule({ random, program, fresh }, workload) {
  if (program.issuer.kind === "keycloak") {
    const role = workload.match && random.oneIn(2) ? undefined : fresh("role");
    Object.assign(workload, { claims: role && { role }, match: role && { claim: "role", equals: role } });
    return { says: `${workload.key}: match on ${role ?? "its subject"}`, mayEnd: holdersFor(workload) };
  }
  const before = workload.match.equals;
  const [team, member] = before.split(".");
  const next = random.pick(other(["*", "*", ...MEMBERS], member));
  workload.match.equals = `${team}.${next}`;
  return {
    says: `${workload.key}: rule ${before} to ${team}.${next}`,
    mayEnd: next === "*" ? undefined : holdersFor(workload),
  };
}

const hasRules = ({ program }) => program.issuer.kind !== "entra" && !program.subjectMapping;

export const EDITS = {
  "add a workload"({ program, random, fresh, claim }) {
    if (program.workloads.length > 2 || program.subjectMapping) return;
    const workload = newWorkload(program.issuer.kind, fresh("green"), random);
    claim(workload.id);
    program.workloads.push(workload);
    return { says: `add ${JSON.stringify(workload)}` };
  },

  "drop a workload"({ program, workload }) {
    const dropped = program.workloads.length > 1 && workload();
    if (!dropped) return;
    program.workloads = other(program.workloads, dropped);
    return { says: `drop ${dropped.key}`, mayEnd: holdersFor(dropped), revokes: holdersFor(dropped) };
  },

  allow(step) {
    const workload = step.workload();
    return workload && changeAllow(step, workload);
  },

  rule(step) {
    const workload = hasRules(step) && step.workload();
    return workload && changeRule(step, workload);
  },

  "rule and allow"(step) {
    const workload = hasRules(step) && step.workload();
    if (!workload) return;
    const rule = changeRule(step, workload);
    return { ...rule, says: `${rule.says}; ${changeAllow(step, workload).says}` };
  },

  "swap two rules, and allow"(step) {
    const one = hasRules(step) && step.program.issuer.kind === "oidc" && step.workload();
    const two = one && step.workload();
    if (!two) return;
    [one.match, two.match] = [two.match, one.match];
    const says = `${one.key} and ${two.key} swap rules; ${changeAllow(step, one).says}`;
    return { says, mayEnd: holdersFor(one, two) };
  },

  audience({ program: { issuer }, claim }) {
    if (issuer.kind !== "oidc" || !claim("issuer")) return;
    [issuer.audience] = other(AUDIENCES, issuer.audience);
    return { says: `audience ${issuer.audience}`, mayEnd: everybody, revokes: everybody };
  },

  issuer({ program: { issuer, workloads }, world, claim }) {
    const tied = issuer.existing || issuer.existingApi || workloads.some((it) => it.existingClient);
    if (tied || !claim("issuer")) return;
    if (issuer.kind === "oidc") [issuer.url] = other(world.issuerUrls, issuer.url);
    if (issuer.kind === "entra") issuer.tokenVersion = issuer.tokenVersion === 2 ? 1 : 2;
    if (issuer.kind === "keycloak") world.realms.push((issuer.realm = newRealmName()));
    return { says: "another issuer", mayEnd: everybody };
  },

  "serviceUser.name"({ program, workload, fresh }) {
    const renamed = !program.subjectMapping && workload();
    if (!renamed) return;
    renamed.serviceUser = { name: fresh("user") };
    return { says: `${renamed.key}: serviceUser.name`, mayEnd: holdersFor(renamed) };
  },

  admin({ program: { apps }, claim }) {
    if (!claim("admin")) return;
    Object.assign(apps, { admin: apps.admin ? undefined : "app", adminApp: undefined });
    return { says: `admin: ${apps.admin ?? "deployer"}` };
  },

  adminApp({ program: { apps }, random, fresh, claim }) {
    if (!apps.admin || !claim("admin")) return;
    const arg = random.pick(["name", "secretVersion"]);
    apps.adminApp = { ...apps.adminApp, [arg]: fresh("admin") };
    return { says: `adminApp.${arg}` };
  },

  "exchangeApp.name"({ program: { apps }, fresh, claim }) {
    if (!claim("exchange app")) return;
    apps.exchangeApp.name = fresh("exchange");
    return { says: "exchangeApp.name", mayEnd: everybody, revokes: everybody };
  },

  "--replace the exchange app"({ claim }) {
    if (!claim("exchange app") || !claim("rename")) return;
    const flags = ["--replace", "**DomainsApp::*-exchange-*"];
    return { says: "--replace the exchange app", flags, mayEnd: everybody, revokes: everybody };
  },

  "trust.active"({ program: { trust }, claim }) {
    if (trust.shared || !claim("trust")) return;
    trust.active = trust.active === false ? undefined : false;
    return { says: `trust.active: ${trust.active}`, mayEnd: everybody, revokes: everybody };
  },
};
