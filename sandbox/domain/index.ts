import { createServer } from "node:http";
import { closeServer, listenOnLoopback } from "../loopback.ts";
import { NAMESPACE } from "./buckets.ts";
import type { Bucket, Context } from "./context.ts";
import { Credentials, newKeyPair, privatePem, type ApiKey, type Principal } from "./credentials.ts";
import { Holds, type Fault, type Hold, type HoldPoint } from "./faults.ts";
import { HostedIssuers } from "./hosted-issuers.ts";
import type { Json } from "./http.ts";
import { withDefaults, type DomainOptions, type Settings } from "./options.ts";
import { isUnset, without } from "./scim/kind.ts";
import { stamped } from "./scim/write.ts";
import { seed } from "./seed.ts";
import { requestListener, type LoggedRequest } from "./server.ts";
import { newOcid, Store, type Collection, type Resource } from "./store.ts";

export { FAULT_KINDS, type Fault, type FaultKind, type Hold } from "./faults.ts";
export type { DomainRequest } from "./http.ts";
export type { ApiKey, DomainOptions, LoggedRequest };

/** All that the domain stores, as plain data and without secrets. */
export interface DomainSnapshot {
  apps: Resource[];
  users: Resource[];
  groups: Resource[];
  grants: Resource[];
  trusts: Resource[];
  policies: Resource[];
  buckets: Bucket[];
  settings: Json;
}

/** An emulated identity domain, with its tenancy's IAM API and Object Storage at the same URL. */
export interface Domain {
  url: string;
  /** The IAM API is at `<iamUrl>/regions/<region>/20160918`, and the home region's also at `<iamUrl>/20160918`. */
  iamUrl: string;
  tenancy: string;
  region: string;
  homeRegion: string;
  /** What `GET /n` answers. */
  namespace: string;
  /** An app with the Identity Domain Administrator role. It does not count towards the Free tier's apps. */
  admin: { clientId: string; clientSecret: string };
  /** The id of the group `Administrators`, which a snapshot shows only while it has members. */
  administratorsId: string;
  deployer: ApiKey;
  /** The options in force. Delays and limits can be changed while the domain runs. */
  options: Settings;
  /** Push to inject a fault; the first that matches a request applies. */
  faults: Fault[];
  requests: LoggedRequest[];
  /** Holds the next matching request, before (the default) or after it takes effect. */
  hold(match: Fault["match"], point?: HoldPoint): Hold;
  snapshot(): DomainSnapshot;
  /** The key of someone who may read everything but trusts and diagnostic records. */
  readOnlyKey(): Promise<ApiKey>;
  /** A session of the deployer's, as `oci session authenticate` would make. */
  securityToken(options?: { seconds?: number }): Promise<{ token: string; privateKey: string }>;
  /**
   * A JWT that the domain takes for one of GitHub's or GitLab.com's. Unless the claims say otherwise, it is from GitHub,
   * for the audience `https://cloud.oracle.com`, and lasts an hour.
   */
  mintJwt(claims: Json): Promise<string>;
  /** Stores a resource unchecked, for states that the API refuses to make. With a known `id` it changes that one. */
  plant(collection: Collection, attributes: Json): Resource;
  /** Deletes a resource unchecked. */
  remove(collection: Collection, id: string): void;
  stop(): Promise<void>;
}

function snapshotOf({ store, buckets }: Context, administratorsId: string): DomainSnapshot {
  const snapshot = {
    apps: store.list("Apps").map((app) => without(app, ["clientSecret"])),
    users: store.list("Users"),
    groups: store.list("Groups").filter(({ id, members }) => id !== administratorsId || !isUnset(members)),
    grants: store.list("Grants"),
    trusts: store.list("IdentityPropagationTrusts"),
    policies: store.list("Policies"),
    buckets: [...buckets.values()],
    // Settings that were changed and changed back count as the same.
    settings: without(store.get("Settings", "Settings") ?? {}, ["meta", "idcsLastModifiedBy"]),
  };
  return JSON.parse(JSON.stringify(snapshot)) as DomainSnapshot;
}

/** Starts an identity domain on a free loopback port. */
export async function startDomain(domainOptions: DomainOptions = {}): Promise<Domain> {
  const options = withDefaults(domainOptions);
  const tenancy = newOcid("tenancy");
  const store = new Store();
  const credentials = new Credentials(tenancy);
  const deployer: Principal = { name: "deployer", id: newOcid("user"), kind: "deployer" };
  const deployerKey = await credentials.apiKey(deployer);

  const server = createServer({ keepAliveTimeout: 65_000 });
  const url = `http://127.0.0.1:${await listenOnLoopback(server)}`;
  const hostedIssuers = new HostedIssuers();
  const context: Context = {
    url,
    tenancy,
    domainOcid: newOcid("domain"),
    options,
    store,
    credentials,
    hostedIssuers,
    buckets: new Map(),
  };
  const controls = { faults: [], holds: new Holds(), requests: [] };
  server.on("request", requestListener(context, controls));
  const { admin, administratorsId } = seed(context, deployer);
  let readOnlyKey: Promise<ApiKey> | undefined;

  return {
    url,
    iamUrl: url,
    tenancy,
    region: options.region,
    homeRegion: options.homeRegion,
    namespace: NAMESPACE,
    admin,
    administratorsId,
    deployer: deployerKey,
    options,
    faults: controls.faults,
    requests: controls.requests,
    hold: (match, point = "before") => controls.holds.add(match, point),
    snapshot: () => snapshotOf(context, administratorsId),
    readOnlyKey: () => (readOnlyKey ??= credentials.apiKey({ name: "reader", id: newOcid("user"), kind: "reader" })),
    async securityToken({ seconds = 3600 } = {}) {
      const keys = await newKeyPair();
      const principal = { ...deployer, name: "deployer-session" };
      const signer = { principal, publicKey: keys.publicKey, expiresAt: Date.now() + seconds * 1000 };
      return { token: await credentials.securityToken(signer, { sub: deployer.id }), privateKey: privatePem(keys) };
    },
    mintJwt: (claims) => hostedIssuers.mint(claims),
    plant(collection, attributes) {
      const previous = store.get(collection, attributes.id);
      const merged = { ...previous, ...attributes } as Resource;
      const resource = collection === "Policies" ? merged : stamped(context, collection, merged, deployer, previous);
      return structuredClone(store.put(collection, structuredClone(resource), 0));
    },
    remove: (collection, id) => store.delete(collection, id, 0),
    stop: () => closeServer(server),
  };
}
