// Edits by hand, and promise 5: each shows in a refresh or in the audit.
import assert from "node:assert/strict";
import { cliJson } from "../run-cli.ts";
import { userOf } from "./hand-overs.ts";

const TRUSTS = "IdentityPropagationTrusts";

function exchangeApp({ domain, deployed }) {
  const [{ exchange }] = Object.values(deployed.connections);
  return domain.snapshot().apps.find(({ name }) => name === exchange.clientId);
}

function makeAdministrator({ domain }, type, { id }) {
  const [{ app, entitlement }] = domain.snapshot().grants;
  const grantMechanism = `ADMINISTRATOR_TO_${type.toUpperCase()}`;
  const grant = domain.plant("Grants", { grantMechanism, grantee: { type, value: id }, app, entitlement });
  return () => domain.remove("Grants", grant.id);
}

/** Each gives the finding that the audit has to have, and the way to take the edit back. */
export const AUDITED = {
  "a user joins Administrators"(world, workload) {
    const { domain } = world;
    const { id, ocid, userName } = userOf(world, workload);
    const members = [{ type: "User", value: id, ocid, name: userName }];
    const group = domain.snapshot().groups.find(({ displayName }) => displayName === "Administrators");
    const joined = domain.plant("Groups", { ...group, displayName: "Administrators", members });
    return {
      code: "user-is-admin",
      undo: () => (group ? domain.plant("Groups", { members: [], ...group }) : domain.remove("Groups", joined.id)),
    };
  },
  "a user gets a domain role": (world, workload) => ({
    code: "user-is-admin",
    undo: makeAdministrator(world, "User", userOf(world, workload)),
  }),
  "the exchange app gets a domain role": (world) => ({
    code: "client-has-role",
    undo: makeAdministrator(world, "App", exchangeApp(world)),
  }),
};

function switchOff({ domain }, collection, { id }) {
  domain.plant(collection, { id, active: false });
  const isOff = () => !domain.snapshot()[collection.toLowerCase()].find((one) => one.id === id).active;
  return {
    shows: /switched off|active *: true => false/,
    isOff,
    undo: () => domain.plant(collection, { id, active: true }),
  };
}

/** Each gives what the refresh has to say, or nothing if it does not apply. The next `up` repairs all but a switch. */
export const REFRESHED = {
  "a user is switched off"(world, workload) {
    if (workload.serviceUser?.existing || world.deployed.program.subjectMapping) return;
    return switchOff(world, "Users", userOf(world, workload));
  },
  "the exchange app is switched off"(world) {
    return switchOff(world, "Apps", exchangeApp(world));
  },
  async "the exchange secret is regenerated"(world) {
    const { url, admin } = world.domain;
    const signIn = await fetch(`${url}/oauth2/v1/token`, {
      method: "POST",
      headers: { authorization: `Basic ${btoa(`${admin.clientId}:${admin.clientSecret}`)}` },
      body: new URLSearchParams({ grant_type: "client_credentials", scope: "urn:opc:idm:__myscopes__" }),
    });
    const schemas = ["urn:ietf:params:scim:schemas:oracle:idcs:AppClientSecretRegenerator"];
    const { status } = await fetch(`${url}/admin/v1/AppClientSecretRegenerator`, {
      method: "POST",
      headers: { authorization: `Bearer ${(await signIn.json()).access_token}`, "content-type": "application/json" },
      body: JSON.stringify({ schemas, appId: exchangeApp(world).id }),
    });
    assert.equal(status, 201);
    return { shows: /warning:.*secret/i, endsConnections: true };
  },
  "a rule is added"(world, workload) {
    const { trust, subjectMapping } = world.deployed.program;
    if (trust.shared || subjectMapping) return;
    const [{ id, impersonationServiceUsers }] = world.domain.snapshot().trusts;
    const added = { rule: "sub eq stranger", value: userOf(world, workload).id };
    world.domain.plant(TRUSTS, { id, impersonationServiceUsers: [...impersonationServiceUsers, added] });
    return { shows: /sub eq stranger/ };
  },
};

export async function assertAuditShows(world, edit) {
  const { url, admin } = world.domain;
  const env = { OCI_WIF_ADMIN_CLIENT_ID: admin.clientId, OCI_WIF_ADMIN_CLIENT_SECRET: admin.clientSecret };
  const audit = () => cliJson(["audit", "--domain", url], { env });
  const before = await audit();
  const { code, undo } = edit();
  const after = await audit();
  undo();
  assert.ok(
    !before.codes.includes(`error ${code}`),
    `Promise 5: the audit has ${code} with no cause.\n${before.stdout}`,
  );
  assert.ok(after.codes.includes(`error ${code}`), `Promise 5: the audit lacks ${code}.\n${after.stdout}`);
  assert.equal(after.status, 1);
}
