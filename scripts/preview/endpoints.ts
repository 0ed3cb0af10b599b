// Points valid federations at the sandbox, and gives it what they expect to find there.
import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Server } from "node:net";
import { spellingOf } from "../../components/federation/config.ts";
import { isObject, parseJson, type JsonObject } from "../../protocol/formats/json.ts";
import { canonicalDomainUrl } from "../../protocol/formats/urls.ts";
import type { Sandbox } from "../../sandbox/index.ts";
import { SAMPLE_KEY_SET } from "./samples.ts";

const USER_EXTENSION = "urn:ietf:params:scim:schemas:oracle:idcs:extension:user:User";

/** Reads a value of the config as text, and changes it; a secret one stays secret. */
export interface Values {
  get(holder: JsonObject, key: string): string | undefined;
  set(holder: JsonObject, key: string, text: string): void;
}

export class Endpoints {
  /** What the sandbox made up, and what to show in its place. */
  readonly originals = new Map<string, string>();
  readonly #sandbox: Sandbox;
  readonly #values: Values;
  readonly #domains = new Map<string, Server>();

  constructor(sandbox: Sandbox, values: Values) {
    this.#sandbox = sandbox;
    this.#values = values;
    this.originals.set(sandbox.entra.tenantId, "[the provider's tenant]");
    this.#keepNamesFree();
    this.#plantOnRequest();
  }

  async redirect(federation: JsonObject): Promise<void> {
    const domain = await this.#addressOf(this.#spellingIn(federation));
    this.#values.set(federation, "domain", domain);
    const { publishKeys } = federation.issuer as JsonObject;
    if (publishKeys || this.#values.get(federation, "objectStorageUrl")) {
      this.#values.set(federation, "objectStorageUrl", domain);
    }
    if (isObject(publishKeys)) publishKeys.jwks ??= SAMPLE_KEY_SET;
    this.#plantApp(federation.exchangeApp);
    this.#plantApi(federation.issuer as JsonObject);
    Object.values(federation.workloads as JsonObject).forEach((workload) => this.#declareClient(workload));
  }

  close(): void {
    for (const server of this.#domains.values()) server.close();
  }

  #spellingIn(federation: JsonObject): string {
    const { get } = this.#values;
    const [url, named] = [get(federation, "domain"), federation.domain as JsonObject | undefined];
    if (url) return canonicalDomainUrl(url);
    return spellingOf(named && { name: get(named, "name") ?? "", compartmentId: get(named, "compartmentId") });
  }

  /** The sandbox has one domain. A port for each keeps the config's domains apart. */
  async #addressOf(domain: string): Promise<string> {
    let server = this.#domains.get(domain);
    if (!server) {
      const { hostname, port } = new URL(this.#sandbox.domain.url);
      server = createServer((client) => {
        const target = connect(Number(port), hostname);
        client.on("error", () => target.destroy()).pipe(target);
        target.on("error", () => client.destroy()).pipe(client);
      });
      this.#domains.set(domain, server);
      await once(server.listen(0, "127.0.0.1"), "listening");
      this.#giveOwnOcid((server.address() as AddressInfo).port);
    }
    return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  }

  /** The program tells domains apart by the OCID on their roles. Of a made-up one it learns no region to refuse. */
  #giveOwnOcid(port: number): void {
    const Resources = [{ id: "role", domainOcid: `ocid1.domain.oc1..${port}` }];
    this.#sandbox.domain.faults.push({
      kind: "status",
      status: 200,
      body: { Resources, totalResults: 1, startIndex: 1, itemsPerPage: 1 },
      times: Infinity,
      match: ({ path, headers }) => path.endsWith("/AppRoles") && headers.host === `127.0.0.1:${port}`,
    });
  }

  /** What the program would create is taken not to exist. Only its look-up of such a name asks for the name first. */
  #keepNamesFree(): void {
    this.#sandbox.domain.faults.push({
      kind: "status",
      status: 200,
      body: { totalResults: 0, startIndex: 1, itemsPerPage: 0 },
      times: Infinity,
      match: ({ query }) => /^(?:userName|displayName)\b/.test(query.get("attributes") ?? ""),
    });
  }

  /** Users and groups that have to exist: only the program knows all their names. The fault is a listener: it never strikes. */
  #plantOnRequest(): void {
    const { domain } = this.#sandbox;
    domain.faults.push({
      kind: "status",
      match({ path, query }) {
        const [, attribute, quoted] = /^(userName|displayName) eq (".*")$/s.exec(query.get("filter") ?? "") ?? [];
        const name: unknown = quoted && parseJson(quoted);
        const { users, groups } = domain.snapshot();
        if (name && attribute === "userName" && !users.some((user) => user.userName === name)) {
          domain.plant("Users", { userName: name, active: true, schemas: [], [USER_EXTENSION]: { serviceUser: true } });
        }
        if (name && path.endsWith("/Groups") && !groups.some((group) => group.displayName === name)) {
          domain.plant("Groups", { displayName: name });
        }
        return false;
      },
    });
  }

  #plantApp(app: unknown): void {
    const name = isObject(app) && isObject(app.existing) && this.#values.get(app.existing, "clientId");
    if (name) this.#sandbox.domain.plant("Apps", { name, displayName: name, active: true });
  }

  #plantApi(issuer: JsonObject): void {
    const { existingApi } = issuer;
    if (!isObject(existingApi)) return;
    const { get, set } = this.#values;
    const { clientId } = this.#sandbox.entra.directory.registerApi("existing", {
      tokenVersion: get(issuer, "tokenVersion") === "2" ? 2 : 1,
      role: get(existingApi, "appRole"),
    });
    this.originals.set(clientId, get(existingApi, "clientId") ?? "");
    set(existingApi, "clientId", clientId);
  }

  /** There is no Keycloak to find a client in, but one that is to be made needs no call. */
  #declareClient(workload: unknown): void {
    const existing = isObject(workload) && this.#values.get(workload, "existingClient");
    if (!existing) return;
    workload.clientId = workload.existingClient;
    delete workload.existingClient;
    this.#values.set(workload, "clientId", existing.replace(/[^\w.:/@-]/g, "_"));
  }
}
