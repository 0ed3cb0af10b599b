// A stack of the test's own, under the `pulumi` on PATH with its own plugins, but with a backend that outranks any login.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Stack } from "../support/stack.ts";
import { required } from "./http.ts";
import { AUDIENCE } from "./signer.ts";
import { exchangeWith } from "./workload.ts";

export const readsBucket = (name) => `read buckets in tenancy where target.bucket.name = '${name}'`;

export class Deployment {
  /** What the test made itself for the stack to use, and which `destroy` has to leave alone. */
  fixtures = [];

  static async open({ tenancy, signer }) {
    const backend = await mkdtemp(join(tmpdir(), "oci-wif-live-state-"));
    await writeFile(join(backend, "passphrase"), randomUUID());
    const own = {
      PULUMI_BACKEND_URL: pathToFileURL(backend).href,
      PULUMI_CONFIG_PASSPHRASE_FILE: join(backend, "passphrase"),
    };
    const { PULUMI_CONFIG_PASSPHRASE, ...inherited } = process.env;
    // With the provider's own 5 s, a new realm can end up outside the state, where `destroy` would miss it.
    const env = { KEYCLOAK_CLIENT_TIMEOUT: "120", ...inherited, ...own };
    const encryption = `--secrets-provider=${tenancy.settings.secretsProvider}`;
    const stack = await Stack.create({ env }, tenancy.prefix, encryption).catch(async (failure) => {
      await rm(backend, { recursive: true });
      throw failure;
    });
    const variables = Object.entries(own).map(([name, value]) => `${name}='${value}'`);
    const byHand = `cd '${stack.folder}' && env -u PULUMI_CONFIG_PASSPHRASE ${variables.join(" ")} pulumi destroy`;
    console.log(`  If this run is killed: ${byHand}`);
    return Object.assign(new Deployment(), { tenancy, signer, stack, backend, byHand });
  }

  /** The args of a federation for the test's own issuer. Each workload's subject is its key. */
  async ownIssuer(workloads) {
    const { tenancy, signer, stack } = this;
    this.issuer ??= `https://${tenancy.newName("issuer")}.invalid`;
    const entries = Object.entries(workloads).map(async ([sub, more]) => {
      const variable = `JWT_${sub}`;
      stack.env[variable] = await this.jwtOf(sub);
      return [sub, { match: { claim: "sub", equals: sub }, token: { variable }, ...more }];
    });
    return {
      issuer: { kind: "oidc", url: this.issuer, audience: AUDIENCE, certificate: signer.certificate },
      workloads: Object.fromEntries(await Promise.all(entries)),
    };
  }

  jwtOf = (sub, claims) => this.signer.sign({ iss: this.issuer, sub, ...claims });

  /** Deploys one federation, and gives its connections once the package's own smoke check has passed. */
  async up(args, { name = "ci", opts = {}, flags = [] } = {}) {
    const { domainUrl: domain, storageUrl: objectStorageUrl } = this.tenancy.settings;
    const all = [name, { domain, objectStorageUrl, ...args }, opts].map((part) => JSON.stringify(part));
    await this.stack.program(`export const { connections, check } = new wif.Federation(${all.join(", ")});`);
    await this.stack.up(...flags);
    const { connections, check } = await this.stack.outputs();
    for (const { status, reason } of Object.values(check)) assert.equal(status, "passed", reason);
    return (this.connections = connections);
  }

  async session(connection, jwt) {
    return required("A workload's exchange", await this.tenancy.untilAccepted(() => exchangeWith(connection, jwt)));
  }

  /** Fails unless the JWT becomes the user of the connection, and gives that user. */
  async userOf(connection, jwt) {
    const { claims } = await this.session(connection, jwt);
    assert.equal(claims.sub, connection.userOcid, "The token is another user's.");
    const users = await this.tenancy.list("Users", { filter: `userName sw "${this.tenancy.prefix}"` });
    return users.find(({ ocid }) => ocid === claims.sub) ?? assert.fail("The token's user is none of this run's.");
  }

  async destroy() {
    await this.stack.destroy().catch(({ message }) => {
      throw new Error(`${message}\nThe state is kept. To try again: ${this.byHand}`);
    });
    await Promise.all([this.backend, this.stack.folder].map((folder) => rm(folder, { recursive: true, force: true })));
    const look = async () =>
      (await this.tenancy.leftovers()).filter(({ id }) => !this.fixtures.some((fixture) => fixture.id === id));
    assert.deepEqual(await this.tenancy.settled(look, ({ length }) => length === 0), []);
  }
}

export const QUIET = {
  step: "after a refresh, the preview shows no change",
  run: ({ stack }) => stack.quiet("--refresh"),
};
export const DESTROY = { step: "destroy leaves nothing in OCI", always: true, run: (it) => it.destroy() };
