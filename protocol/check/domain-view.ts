import type { KeyObject } from "node:crypto";
import { findApp, findAppByClientId, findAppsByClientId, type App } from "../admin/apps.ts";
import type { Scim } from "../admin/scim.ts";
import { findUsers, type DomainUser } from "../admin/users.ts";
import { generateSessionKey } from "../exchange/session-key.ts";
import type { Waiting } from "../http/retry.ts";
import { discoverKeyUrl, fetchKeySet, type PublishedKey } from "../issuer/keys.ts";
import { auditTrust } from "../trust/audit/audit.ts";
import type { TrustFinding } from "../trust/audit/finding.ts";
import type { StoredTrust } from "../trust/model.ts";
import { listTrusts } from "../trust/write/store.ts";

/** The domain tells neither users nor apps apart by case. */
export const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

/** The only user names that a trust with subject mapping accepts. Empty where it does not list them. */
export function mappedNames(trust: StoredTrust): string[] {
  const { subjectType, subjectClaimName = "sub", subjectMappingAttribute = "userName" } = trust;
  const byName = !trust.allowImpersonation && subjectType !== "Resource" && subjectMappingAttribute === "userName";
  return byName && trust.clientClaimName === subjectClaimName ? [...new Set(trust.clientClaimValues)] : [];
}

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

  /** As `appByClientId` for each, with those that are not known yet read together. */
  appsByClientId(clientIds: string[]): Promise<(App | undefined)[]> {
    const unknown = clientIds.filter((id) => !this.#known.has(`client ${id}`));
    let apps: Promise<App[]> | undefined;
    const read = (id: string): Promise<App | undefined> =>
      this.#read(`client ${id}`, async (scim) =>
        (await (apps ??= findAppsByClientId(scim, unknown))).find(({ name }) => sameName(name, id)),
      );
    return Promise.all(clientIds.map(read));
  }

  appById(id: string): Promise<App | undefined> {
    return this.#read(`app ${id}`, (scim) => findApp(scim, id));
  }

  /** The users that the trust's rules lead to. */
  impersonatedUsers(trust: StoredTrust): Promise<DomainUser[] | undefined> {
    const ids = new Set(trust.impersonationServiceUsers?.map(({ value }) => value));
    return this.#read(`users ${trust.id}`, (scim) => findUsers(scim, "id", [...ids]));
  }

  /** The user of that name. Those that the trust lists are read together. */
  async mappedUser(trust: StoredTrust, name: string): Promise<DomainUser | undefined> {
    const listed = mappedNames(trust);
    const [key, names] = listed.includes(name) ? [`mapped ${trust.id}`, listed] : [`user ${name}`, [name]];
    const users = await this.#read(key, (scim) => findUsers(scim, "userName", names));
    return users?.find(({ userName }) => sameName(userName, name));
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
