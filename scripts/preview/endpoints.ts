// Points valid federations at the sandbox, and gives it what they expect to find there.
import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Server } from "node:net";
import { isObject, type JsonObject } from "../../protocol/formats/json.ts";
import { canonicalDomainUrl } from "../../protocol/formats/urls.ts";
import type { Sandbox } from "../../sandbox/index.ts";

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
    this.#plantUsersOnRequest();
  }

  async redirect(federation: JsonObject): Promise<void> {
    const domain = await this.#addressOf(canonicalDomainUrl(this.#values.get(federation, "domain") ?? ""));
    this.#values.set(federation, "domain", domain);
    if (this.#values.get(federation, "objectStorageUrl")) this.#values.set(federation, "objectStorageUrl", domain);
    this.#plantApi(federation.issuer as JsonObject);
    Object.values(federation.workloads as JsonObject).forEach((workload) => this.#declareClient(workload));
  }

  close(): void {
    for (const server of this.#domains.values()) server.close();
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
    }
    return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  }

  /** With `subjectMapping`, only the program knows the names. The fault is a listener: it never strikes. */
  #plantUsersOnRequest(): void {
    const { domain } = this.#sandbox;
    domain.faults.push({
      kind: "status",
      match({ query }) {
        const quoted = /^userName eq (".*")$/s.exec(query.get("filter") ?? "")?.[1];
        const userName: unknown = quoted && JSON.parse(quoted);
        if (userName && !domain.snapshot().users.some((user) => user.userName === userName)) {
          domain.plant("Users", { userName, active: true, schemas: [], [USER_EXTENSION]: { serviceUser: true } });
        }
        return false;
      },
    });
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
