// Setups as the state or a program would give them, for tests of `diff`.
import { diff } from "../../protocol/access/diff.ts";
import { readGroupPolicy, readMemberships, readTrust } from "../../protocol/access/read.ts";
import { formatTable } from "../../protocol/access/table.ts";

export const STACK = { project: "shop", stack: "dev" };
export const [READ, MANAGE] = ["read buckets in tenancy", "manage buckets in tenancy"];

/** A workload is `{ rule, user, allow, groups }`. Its rule and its user are named after its key unless given. */
export function federation(name, workloads, { trust, ...more } = {}) {
  const all = Object.entries(workloads).map(([key, one]) => ({
    key,
    rule: `sub eq ${key}`,
    user: `${name}.${key}`,
    ...one,
  }));
  const facts = {
    ...{ domainUrl: "https://domain", issuer: "https://issuer", publicKeyEndpoint: "https://issuer/keys" },
    ...{ clientClaimName: "aud", clientClaimValues: ["oci"], ...trust },
    rules: Object.fromEntries(all.map(({ key, rule, user }) => [key, { rule, userId: user }])),
  };
  const grants = all.flatMap(({ key, user, allow, groups }) => [
    ...(allow ? [readGroupPolicy(`${name}.${key}`, [user], { statements: allow })] : []),
    ...(groups ? [readMemberships(`${name}.${key}`, user, groups)] : []),
  ]);
  const connections = {
    names: { ...STACK, name },
    exchangeApps: [{ clientId: `${name}_exchange`, secretVersion: undefined }],
    workloads: Object.fromEntries(all.map(({ key, user }) => [key, { key, user }])),
  };
  return {
    id: name,
    kind: "Federation",
    name,
    stateName: name,
    trust: readTrust(facts),
    grants,
    connections,
    secrets: [],
    ...more,
  };
}

export const changeOf = (before, after) => diff([before ?? []].flat(), [after ?? []].flat(), STACK)[0];

export function tableOf(before, after, secrets = []) {
  const { part, table } = changeOf(before, after);
  return table && formatTable(part, table, secrets).split("\n");
}
