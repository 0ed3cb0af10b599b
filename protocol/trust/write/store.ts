import { equalsFilter, patchBody, resourceOf, resourcePath, schemaUrn, type Scim } from "../../admin/scim.ts";
import { WifError } from "../../errors.ts";
import { compact } from "../../formats/json.ts";
import { hasStatus } from "../../http/http.ts";
import { auditDuplicates } from "../audit/audit.ts";
import { ATTRIBUTES, pickAttributes, unmet, type StoredTrust, type TrustSettings } from "../model.ts";

const TRUSTS = "IdentityPropagationTrusts";
// Rules and tags are returned only on request.
const EVERYTHING = { attributeSets: "all" };
const MAX_TRUSTS = 30;

export function listTrusts(scim: Scim): Promise<StoredTrust[]> {
  return scim.list(TRUSTS, EVERYTHING);
}

export function findTrust(scim: Scim, id: string): Promise<StoredTrust | undefined> {
  return scim.find(resourcePath(TRUSTS, id), EVERYTHING);
}

export async function findTrustByIssuer(scim: Scim, issuer: string): Promise<StoredTrust | undefined> {
  const listed = await scim.list<StoredTrust>(TRUSTS, { ...EVERYTHING, filter: equalsFilter("issuer", issuer) });
  const trusts = listed.filter((trust) => trust.issuer === issuer);
  const [duplicate] = auditDuplicates(trusts);
  if (duplicate) throw WifError.from(duplicate);
  return trusts[0];
}

const isUnset = (value: unknown): boolean => value === undefined || (Array.isArray(value) && value.length === 0);

/** Sent once: after a failure, the caller has to look whether it took effect. Gives the new trust's id. */
export async function postTrust(scim: Scim, name: string, settings: TrustSettings): Promise<string> {
  const given = pickAttributes(
    settings,
    ATTRIBUTES.filter((attribute) => !isUnset(settings[attribute])),
  );
  const body = { schemas: [schemaUrn("IdentityPropagationTrust")], name, type: "JWT", ...compact(given) };
  try {
    return resourceOf<StoredTrust>(await scim.requestOnce({ method: "POST", path: TRUSTS, body })).id;
  } catch (cause) {
    // The limit's own wording is not documented, so the trusts are counted.
    if (!hasStatus(cause, 400) || (await listTrusts(scim)).length < MAX_TRUSTS) throw cause;
    const message = `The domain has reached OCI's limit of ${MAX_TRUSTS} trusts. ${cause.finding.message}`;
    const fix = "Delete a trust, use another domain, or ask Oracle support to raise the limit.";
    throw new WifError("trust-limit", message, fix, { cause });
  }
}

/** Sent once. It is a PATCH, because whether PUT clears what it leaves out is not documented. */
export async function patchTrust(scim: Scim, current: StoredTrust, wanted: TrustSettings): Promise<void> {
  const operations = unmet(current, wanted).map((path) =>
    isUnset(wanted[path]) ? { op: "remove" as const, path } : { op: "replace" as const, path, value: wanted[path] },
  );
  const path = resourcePath(TRUSTS, current.id);
  await scim.requestOnce({ method: "PATCH", path, body: patchBody(operations), ifMatch: current.meta?.version });
}

/** Sent once. A trust that is gone already is no failure. */
export async function deleteTrust(scim: Scim, { id, meta }: StoredTrust): Promise<void> {
  try {
    await scim.requestOnce({ method: "DELETE", path: resourcePath(TRUSTS, id), ifMatch: meta?.version });
  } catch (failure) {
    if (!hasStatus(failure, 404)) throw failure;
  }
}
