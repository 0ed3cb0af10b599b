// Promises 1 to 4, judged from the servers' side. Each check gives the faults that it finds.
import { accessOf, beyond, permissionsOf, usersFor } from "./evaluate.ts";
import { ENTRY, fits, gives } from "./program.ts";

/** The text of each warning with this code. */
export function warnings(output, code) {
  return output.split(/^(?=\s*(?:warning|error):)|\n\n/m).filter((text) => text.includes(`[${code}]`));
}

export const anyEdit = (edits, question, holder) => edits.some((edit) => edit[question]?.(holder));

/** Whether the preview names the holder's workload, by its old key or its new one. */
export function announces(preview, programs, { id }) {
  const keys = programs.flatMap(({ workloads }) => workloads.filter((it) => it.id === id).map(({ key }) => key));
  return warnings(preview, "connections-end").some((text) => keys.some((key) => text.includes(`"${key}"`)));
}

const who = ({ id, claims }) => (claims ? `${id} (${claims.sub})` : id);
const caller = ({ sub, iss, aud }) => `${sub} (from ${iss}, for ${aud})`;

const OF_ISSUED_TOKENS = /already issued under the old rule "(\S+) eq (\S+)"/;

/** Whether an `access-remains` names this workload, or one of the resources that are called after it. */
export function saysItRemains(output, programs, { id }) {
  const own = programs.flatMap(({ workloads }) => workloads.filter((it) => it.id === id));
  const names = new RegExp(`[".](?:${own.flatMap(({ key, createdAs = key }) => [key, createdAs]).join("|")})"`);
  return warnings(output, "access-remains").some((text) => !OF_ISSUED_TOKENS.test(text) && names.test(text));
}

function nothingNamedIsDeleted({ edits, things, handedOver }) {
  const faults = beyond(handedOver, things.after).map(
    (thing) => `Promise 1: ${thing} was handed over, and is deleted.`,
  );
  if (!edits.every(({ free }) => free)) return faults;
  return [
    ...faults,
    ...beyond(things.before, things.after).map((thing) => `Promise 1: ${thing} is deleted for nothing.`),
    ...beyond(things.after, things.before).map((thing) => `Promise 1: ${thing} is made for nothing.`),
  ];
}

function noConnectionEndsUnannounced({ edits, before, after, preview, holders, ended, states }) {
  const announced = (holder) => announces(preview, [before.program, after.program], holder);
  const gap = ({ lastClaims, connection: { exchange, userOcid } }) =>
    states.find(
      ({ snapshot }) => !usersFor(snapshot, lastClaims, exchange.clientId).some((it) => it.ocid === userOcid),
    );
  const mayEnd = (holder) => anyEdit(edits, "mayEnd", holder);
  const atRisk = ({ id }) => holders.some((it) => it.id === id && (mayEnd(it) || anyEdit(edits, "mayWarn", it)));
  return holders.flatMap((holder) => {
    if (ended.includes(holder)) {
      if (!announced(holder) && !edits.some(({ flags }) => flags))
        return `Promise 2: the connection of ${who(holder)} ended unannounced.`;
      return mayEnd(holder) ? [] : `Promise 2: the connection of ${who(holder)} ended, and no edit called for that.`;
    }
    if (announced(holder) && !atRisk(holder)) return `Promise 2: a false alarm for ${who(holder)}.`;
    return !mayEnd(holder) && gap(holder) ? `Promise 2: ${who(holder)} is refused after ${gap(holder).after}.` : [];
  });
}

function noAccessInBetween({ before, after, callers, states, remaining }) {
  return callers.flatMap((claims) => {
    const extra = ({ snapshot }) =>
      beyond(
        accessOf(snapshot, claims),
        gives(before, claims),
        gives(after, claims),
        accessOf(states[0].snapshot, claims),
        remaining.has(claims.sub) ? [ENTRY] : [],
      );
    const state = states.find((it) => extra(it).length > 0);
    return state ? `Promise 3: ${caller(claims)} has [${extra(state)}] after ${state.after}.` : [];
  });
}

function issuedTokensGainNothingUnannounced({ before, after, callers, states, preview }) {
  const [first, last] = [states[0].snapshot, states.at(-1).snapshot];
  const named = warnings(preview, "access-remains").map((text) => OF_ISSUED_TOKENS.exec(text));
  const unwarned = callers.filter((claims) => !named.some((rule) => rule && fits(rule[2], claims[rule[1]])));
  return unwarned.flatMap((claims) =>
    usersFor(first, claims).flatMap((user) => {
      // What a rule added by hand has given is not this run's doing.
      const held = permissionsOf(first, user);
      const gained = beyond(permissionsOf(last, user), held, gives(before, claims), gives(after, claims));
      return gained.length ? `Promise 3: a token issued to ${caller(claims)} gains [${gained}] unannounced.` : [];
    }),
  );
}

function revokedIsRevoked(run) {
  const { edits, before, after, preview, output, callers, holders, ended, states, remaining } = run;
  const [{ issuer }] = Object.values(after.connections);
  const stillIn = holders.filter((holder) => anyEdit(edits, "revokes", holder) && !ended.includes(holder));
  const warned = holders.filter((holder) => saysItRemains(preview + output, [before.program, after.program], holder));
  return [
    ...beyond(stillIn, warned).map((holder) => `Promise 4: the revoked connection of ${who(holder)} still works.`),
    ...callers.flatMap((claims) => {
      if (warned.some(({ lastClaims }) => lastClaims.sub === claims.sub)) return [];
      const left = beyond(
        accessOf(states.at(-1).snapshot, claims),
        claims.iss === issuer ? gives(after, claims) : [],
        remaining.has(claims.sub) ? [ENTRY] : [],
      );
      return left.length ? `Promise 4: ${caller(claims)} still has [${left}].` : [];
    }),
  ];
}

function theProgramIsInForce({ after, issued, working, states }) {
  if (after.program.trust.active === false) return [];
  return issued.flatMap((holder) => {
    if (!working.includes(holder)) return `The new connection of ${who(holder)} does not work.`;
    const lacking = beyond(gives(after, holder.lastClaims), accessOf(states.at(-1).snapshot, holder.lastClaims));
    return lacking.length ? `${who(holder)} lacks [${lacking}].` : [];
  });
}

export const faultsOf = (run) =>
  [
    nothingNamedIsDeleted,
    noConnectionEndsUnannounced,
    noAccessInBetween,
    issuedTokensGainNothingUnannounced,
    revokedIsRevoked,
    theProgramIsInForce,
  ].flatMap((check) => check(run));
