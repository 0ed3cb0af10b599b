// Who gets what in one snapshot of the domain. It shares no code with the product or the sandbox.
import assert from "node:assert/strict";
import { ENTRY, fits } from "./program.ts";

export const trustsFor = (snapshot, claims) => snapshot.trusts.filter((it) => it.active && it.issuer === claims.iss);

export const isRecipient = ({ clientClaimName, clientClaimValues }, claims) =>
  !clientClaimName || (clientClaimValues ?? []).includes(claims[clientClaimName]);

function meets(rule, claims) {
  const [, claim, pattern] = /^(\S+) eq (\S+)$/.exec(rule) ?? assert.fail(`No edit makes the rule "${rule}".`);
  return fits(pattern, claims[claim]);
}

/** Every user that the claims can become, as rules have no order. Without `clientId`, through any app. */
export function usersFor(snapshot, claims, clientId) {
  const apps = snapshot.apps.filter(({ active, name }) => active && name === (clientId ?? name));
  const leadsTo = (trust, user) =>
    trust.allowImpersonation
      ? (trust.impersonationServiceUsers ?? []).some(({ rule, value }) => value === user.id && meets(rule, claims))
      : user.userName === claims[trust.subjectClaimName ?? "sub"];
  return trustsFor(snapshot, claims)
    .filter((trust) => isRecipient(trust, claims) && apps.some(({ name }) => trust.oauthClients?.includes(name)))
    .flatMap((trust) => snapshot.users.filter((user) => user.active && leadsTo(trust, user)));
}

export function permissionsOf({ groups, policies }, user) {
  const joined = groups.filter(({ members }) => members?.some(({ value }) => value === user.id));
  return policies
    .flatMap(({ statements }) => statements)
    .filter((statement) => !statement.startsWith("Allow any-user "))
    .flatMap((statement) => {
      const [, group, permission] =
        /^Allow group id (\S+) to (.+)$/.exec(statement) ?? assert.fail(`No edit makes the statement "${statement}".`);
      return joined.some(({ ocid }) => ocid === group) ? [permission] : [];
    });
}

/** Groups that exist beforehand. Being in one is a permission of its own. */
export const TEAM_GROUPS = ["readers", "writers"];

const teamsOf = ({ groups }, user) =>
  TEAM_GROUPS.filter((name) =>
    groups.some((it) => it.displayName === name && it.members?.some(({ value }) => value === user.id)),
  );

function accessAsResource(snapshot, claims) {
  const admits = (trust) =>
    trust.subjectType === "Resource" &&
    isRecipient(trust, claims) &&
    (trust.claimValidations ?? []).every(({ name, value }) => claims[name] === value);
  if (!trustsFor(snapshot, claims).some(admits)) return [];
  const own = snapshot.policies
    .flatMap(({ statements }) => statements)
    .filter((text) => text.includes(`ext_iss = '${claims.iss}'`) && text.includes(`name = '${claims.sub}'`));
  return [ENTRY, ...own.map((text) => /^Allow any-user to (.+) where /.exec(text)[1])];
}

export const accessOf = (snapshot, claims) => [
  ...usersFor(snapshot, claims).flatMap((user) => [
    ENTRY,
    ...permissionsOf(snapshot, user),
    ...teamsOf(snapshot, user),
  ]),
  ...accessAsResource(snapshot, claims),
];

export const beyond = (had, ...given) => [...new Set(had)].filter((one) => !given.flat().includes(one));
