// Drives the dynamic providers as the engine would, without the engine.
import { randomUUID } from "node:crypto";
import { appControlProvider } from "../../components/providers/app-control.ts";
import { exchangeCheckProvider } from "../../components/providers/exchange-check.ts";
import { hosted } from "../../components/providers/host.ts";
import { membershipsProvider } from "../../components/providers/memberships.ts";
import { trustProvider } from "../../components/providers/trust.ts";
import { PATIENT } from "../../protocol/http/retry.ts";

/** Pauses are cut short; deadlines stay, so that only a lasting fault meets one. */
export const EAGER = { ...PATIENT, firstPause: 1 };
export const HASTY = {
  ...EAGER,
  outage: 10,
  rateLimit: 10,
  contention: 10,
  readBack: 10,
  propagation: 10,
  replication: 10,
  regions: 10,
};

export function providersFor(domain, patience = HASTY, env = {}) {
  const logs = [];
  const host = {
    env,
    ociConfig: domain.deployer,
    patience,
    concealed: new Set(),
    log: (message) => logs.push(message),
  };
  const [trust, appControl, check] = [trustProvider, appControlProvider, exchangeCheckProvider].map((make) =>
    hosted(host, make(host)),
  );
  return { host, logs, trust, appControl, check, memberships: hosted(host, membershipsProvider(host)) };
}

/** One resource's record in state, changed the way the engine changes it. */
export class Resource {
  id;
  state;

  constructor(provider) {
    this.provider = provider;
  }

  async up(given) {
    const inputs = JSON.parse(JSON.stringify(given));
    if (this.id) {
      const { changes, replaces = [] } = await this.provider.diff(this.id, this.state, inputs);
      if (!changes) return false;
      if (replaces.length === 0) {
        this.state = (await this.#recording(this.provider.update(this.id, this.state, inputs))).outs;
        return true;
      }
      await this.destroy();
    }
    ({ id: this.id, outs: this.state } = await this.#recording(this.provider.create(inputs)));
    return true;
  }

  /** An error with an id says what is to be stored all the same. */
  #recording(operation) {
    return operation.catch((error) => {
      if (error.id) [this.id, this.state] = [error.id, error.properties];
      throw error;
    });
  }

  async refresh() {
    ({ id: this.id, props: this.state } = await this.provider.read(this.id, this.state));
  }

  async destroy() {
    if (this.id) await this.provider.delete(this.id, this.state);
    this.id = this.state = undefined;
  }
}

/** Inputs of a trust whose rules are `sub eq <name>`, each for the user of that name. */
export function trustInputs(domain, stack, users, changes = {}) {
  return {
    domainUrl: domain.url,
    admin: {},
    owner: { id: stack, label: `shop/${stack}/ci` },
    name: stack,
    shared: false,
    adopt: false,
    dangerouslyAllowAnySubject: false,
    issuer: "https://sso.example.com",
    active: true,
    subjectType: "User",
    allowImpersonation: true,
    publicKeyEndpoint: "https://sso.example.com/keys",
    oauthClients: [`${stack}_exchange`],
    clientClaimName: "aud",
    clientClaimValues: ["oci"],
    rules: Object.fromEntries(users.map(({ userName, id }) => [userName, { rule: `sub eq ${userName}`, userId: id }])),
    ...changes,
  };
}

/** A new admin app, for which no token is cached yet. */
export function plantAdmin(domain) {
  const client = { clientId: `admin_${randomUUID().slice(0, 8)}`, clientSecret: randomUUID() };
  const [{ id: _id, grantee: _grantee, ...grant }] = domain.snapshot().grants;
  const settings = {
    displayName: client.clientId,
    basedOnTemplate: { value: "CustomWebAppTemplateId" },
    active: true,
    isOAuthClient: true,
    clientType: "confidential",
    allowedGrants: ["client_credentials"],
  };
  const app = domain.plant("Apps", { name: client.clientId, clientSecret: client.clientSecret, ...settings });
  domain.plant("Grants", { ...grant, grantee: { type: "App", value: app.id } });
  return { app, client };
}
