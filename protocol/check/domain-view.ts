import type { KeyObject } from "node:crypto";
import { findApp, findAppByClientId, type App } from "../admin/apps.ts";
import type { Scim } from "../admin/scim.ts";
import { findUsers, type DomainUser } from "../admin/users.ts";
import { generateSessionKey } from "../session-key.ts";
import { discoverKeyUrl, fetchKeySet, type PublishedKey } from "../keys.ts";
import type { Waiting } from "../retry.ts";
import { auditTrust } from "../trust/audit.ts";
import type { StoredTrust } from "../trust/model.ts";
import { listTrusts } from "../trust/store.ts";
import type { TrustFinding } from "../trust/trust-finding.ts";

/** What checks need to know about a domain and its issuers. Each thing is fetched once, however many workloads ask. */
export class DomainView {
  readonly domainUrl: string;
  readonly waiting: Waiting;
  readonly #scim: Scim | undefined;
  readonly #sessionKey: KeyObject | undefined;
  readonly #known = new Map<string, unknown>();

  /** Without `scim`, the domain's own configuration cannot be read and those steps are skipped. */
  constructor(domainUrl: string, waiting: Waiting, scim?: Scim, sessionKey?: KeyObject) {
    this.#sessionKey = sessionKey;
    this.domainUrl = domainUrl;
    this.waiting = waiting;
    this.#scim = scim;
  }

  trusts(): Promise<StoredTrust[] | undefined> {
    return this.#read("trusts", listTrusts);
  }

  appByClientId(clientId: string): Promise<App | undefined> {
    return this.#read(`client ${clientId}`, (scim) => findAppByClientId(scim, clientId));
  }

  appById(id: string): Promise<App | undefined> {
    return this.#read(`app ${id}`, (scim) => findApp(scim, id));
  }

  /** The users that the trust's rules lead to. */
  impersonatedUsers(trust: StoredTrust): Promise<DomainUser[] | undefined> {
    const ids = new Set(trust.impersonationServiceUsers?.map(({ value }) => value));
    return this.#read(`users ${trust.id}`, (scim) => findUsers(scim, "id", [...ids]));
  }

  usersNamed(userName: string): Promise<DomainUser[] | undefined> {
    return this.#read(`user ${userName}`, (scim) => findUsers(scim, "userName", [userName]));
  }

  audit(trust: StoredTrust): TrustFinding[] {
    return this.#once(`audit ${trust.id}`, () => auditTrust(trust, this.domainUrl));
  }

  keySet(url: string): Promise<PublishedKey[]> {
    return this.#once(`keys ${url}`, () => fetchKeySet(url, this.waiting));
  }

  keyUrlOf(issuer: string): Promise<string> {
    return this.#once(`discovery ${issuer}`, () => discoverKeyUrl(issuer, this.waiting));
  }

  sessionKey(): Promise<KeyObject> {
    return this.#once("session key", async () => this.#sessionKey ?? generateSessionKey());
  }

  #read<T>(key: string, read: (scim: Scim) => Promise<T>): Promise<T | undefined> {
    return this.#once(key, async () => this.#scim && read(this.#scim));
  }

  #once<T>(key: string, compute: () => T): T {
    if (!this.#known.has(key)) this.#known.set(key, compute());
    return this.#known.get(key) as T;
  }
}
