// The tenancy under test, as whoever runs the test sees it.
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { Refused, required, sendSigned } from "./http.ts";

export const TRUSTS = "IdentityPropagationTrusts";
/** In the order in which they can be deleted, each with the attribute that holds our name for it. */
const NAMED_BY = { [TRUSTS]: "name", Groups: "displayName", Users: "userName", Apps: "displayName" };

export const schema = (type) => `urn:ietf:params:scim:schemas:oracle:idcs:${type}`;
export const patchOf = (...Operations) => ({ schemas: ["urn:ietf:params:scim:api:messages:2.0:PatchOp"], Operations });
export const member = ({ id }) => ({ type: "User", value: id });
export const groupBody = (displayName, users) => ({
  schemas: ["urn:ietf:params:scim:schemas:core:2.0:Group"],
  displayName,
  members: users.map(member),
});

export class Tenancy {
  /** Starts the name of everything that this run makes. */
  prefix = `wiflive${randomBytes(5).toString("hex")}`;
  #made = 0;
  #buckets = new Set();
  #bucketsUrl;
  #policiesUrl;

  /** `interrupted` is a signal that ends every wait. */
  constructor(settings, interrupted) {
    Object.assign(this, { settings, interrupted });
  }

  newName = (kind) => `${this.prefix}-${kind}-${++this.#made}`;

  /** Looks until it likes what it sees or the server has had its time to settle, and gives the last look. */
  async settled(look, accepts, seconds = this.settings.waitSeconds) {
    const deadline = Date.now() + seconds * 1000;
    for (let pause = 250; ; pause = Math.min(pause * 2, 5000)) {
      const seen = await look();
      if (accepts(seen) || Date.now() >= deadline) return seen;
      await sleep(pause, undefined, { signal: this.interrupted });
    }
  }

  untilAccepted = (ask, seconds) => this.settled(ask, ({ refused }) => !refused, seconds);
  untilRefused = (ask) => this.settled(ask, ({ refused }) => refused);

  #signed = (...request) => sendSigned(this.settings.key(), ...request);

  /** A call to the domain's admin API that may be refused. */
  ask(method, path, body, { query = {}, ifMatch } = {}) {
    const search = Object.entries(query).map(([name, value]) => `${name}=${encodeURIComponent(value)}`);
    const url = [`${this.settings.domainUrl}/admin/v1/${path}`, search.join("&")].filter(Boolean).join("?");
    return this.#signed(method, url, body, ifMatch && { "if-match": ifMatch });
  }

  /** One that has to succeed. */
  async call(method, path, ...more) {
    return required(`${method} ${path}`, await this.ask(method, path, ...more)).json;
  }

  async list(collection, query) {
    return (await this.call("GET", collection, undefined, { query: { count: 1000, ...query } })).Resources ?? [];
  }

  async trustFor(issuer) {
    return (await this.list(TRUSTS, { attributeSets: "all" })).find((trust) => trust.issuer === issuer);
  }

  createUser() {
    return this.call("POST", "Users", {
      schemas: ["urn:ietf:params:scim:schemas:core:2.0:User"],
      userName: this.newName("user"),
      [schema("extension:user:User")]: { serviceUser: true },
    });
  }

  createGroup = (users) => this.call("POST", "Groups", groupBody(this.newName("group"), users));

  async membersOf({ id }) {
    const { members = [] } = await this.call("GET", `Groups/${id}`, undefined, { query: { attributes: "members" } });
    return [...new Set(members.map(({ value }) => value))].sort();
  }

  setActive(appId, active) {
    return this.call("PUT", `AppStatusChanger/${appId}`, { schemas: [schema("AppStatusChanger")], active });
  }

  /** An empty bucket. Its name is noted first, so that a lost reply leaves nothing behind. */
  async createBucket() {
    const { storageUrl, tenancy } = this.settings;
    this.#bucketsUrl ??= `${storageUrl}/n/${required("GET /n", await this.#signed("GET", `${storageUrl}/n`)).json}/b`;
    const name = this.newName("bucket");
    this.#buckets.add(name);
    required("A new bucket", await this.#signed("POST", this.#bucketsUrl, { name, compartmentId: tenancy }));
    return name;
  }

  /** Whether the token of an exchange may read the bucket. OCI denies with 404, so any other refusal is no answer. */
  async reads({ key }, bucket) {
    const get = () => sendSigned(key, "GET", `${this.#bucketsUrl}/${bucket}`);
    const answer = await this.settled(get, ({ status }) => status !== 401);
    if (answer.refused && answer.status !== 404) throw new Refused("A read of a bucket", answer);
    return !answer.refused;
  }

  /** Waits for a policy to take effect, which is reported to take up to ten minutes: five times the usual wait. */
  comesToRead = (session, bucket) =>
    this.settled(() => this.reads(session, bucket), Boolean, 5 * this.settings.waitSeconds);

  /** Policies are written in the tenancy's home region. */
  async #policies() {
    if (this.#policiesUrl) return this.#policiesUrl;
    const { iamUrl, region, tenancy } = this.settings;
    const answer = await this.#signed("GET", `${iamUrl}/20160918/tenancies/${tenancy}/regionSubscriptions`);
    const home = required("A look-up of the home region", answer).json.find(({ isHomeRegion }) => isHomeRegion);
    return (this.#policiesUrl = `${iamUrl.replace(region, home.regionName)}/20160918/policies`);
  }

  async askForPolicy(statements) {
    const [name, compartmentId] = [this.newName("policy"), this.settings.tenancy];
    const description = "Made by the live test of pulumi-oci-wif. Safe to delete.";
    return this.#signed("POST", await this.#policies(), { name, description, compartmentId, statements });
  }

  /** What is there under this run's names, bar buckets. It is looked up, so that a lost reply hides nothing. */
  async leftovers(collections = ["Policies", ...Object.keys(NAMED_BY)]) {
    const found = [];
    for (const collection of collections) {
      const attribute = NAMED_BY[collection] ?? "name";
      const listed = await (collection === "Policies"
        ? this.#listPolicies()
        : this.list(collection, { filter: `${attribute} sw "${this.prefix}"` }));
      const ours = listed.filter((resource) => resource[attribute]?.startsWith(this.prefix));
      found.push(...ours.map((resource) => ({ collection, id: resource.id, name: resource[attribute] })));
    }
    return found;
  }

  async #listPolicies() {
    if (!this.settings.iamUrl) return [];
    const url = `${await this.#policies()}?compartmentId=${this.settings.tenancy}&limit=1000`;
    const { json } = required("A list of policies", await this.#signed("GET", url));
    return json.filter(({ lifecycleState }) => !/^DELET/.test(lifecycleState));
  }

  async remove(collection, id) {
    if (collection === "Apps") await this.setActive(id, false);
    const elsewhere = collection === "Policies" ? await this.#policies() : collection === "Buckets" && this.#bucketsUrl;
    const answer = await (elsewhere
      ? this.#signed("DELETE", `${elsewhere}/${id}`)
      : this.ask("DELETE", `${collection}/${id}`, undefined, { query: { forceDelete: true } }));
    if (answer.status !== 404) required("The deletion", answer);
    this.#buckets.delete(id);
  }

  /** Deletes all that it can of these collections, and then throws for the rest. */
  async sweep(collections = ["Policies", ...Object.keys(NAMED_BY), "Buckets"]) {
    const failures = [];
    const noting = (what, work) => work.catch(({ message }) => void failures.push(`${what}: ${message}`));
    for (const collection of collections) {
      const found =
        collection === "Buckets"
          ? [...this.#buckets].map((name) => ({ id: name, name }))
          : await noting(`${collection} named ${this.prefix}…`, this.leftovers([collection]));
      for (const { id, name } of found ?? []) await noting(`${collection} ${name}`, this.remove(collection, id));
    }
    if (failures.length > 0) throw new Error(["Delete these by hand:", ...failures].join("\n- "));
  }
}
