import { untilShown } from "../../admin/read-back.ts";
import type { Scim } from "../../admin/scim.ts";
import { WifError } from "../../errors.ts";
import { hasStatus, HttpError } from "../../http/http.ts";
import { retry } from "../../http/retry.ts";
import { auditLookalikeIssuers, testsIssuer } from "../audit/lookalikes.ts";
import { unmet, withoutSkew, type StoredTrust, type TrustSettings } from "../model.ts";
import { describeChanges } from "./changes.ts";
import type { Declaration } from "./declaration.ts";
import { conflict, planRelease, planWrite, type Plan } from "./plan.ts";
import { deleteTrust, findTrust, findTrustByIssuer, listTrusts, patchTrust, postTrust } from "./store.ts";
import { withUserNames } from "./user-names.ts";

export interface Listener {
  onNote(note: string): void;
  /** A write has taken effect, or may have. The id is unknown if the reply to a create was lost. */
  onWrite?(trustId: string | undefined): void;
}

/** Makes the declaration hold, and confirms it by reading back. It can be run again after any failure. */
export async function applyTrust(scim: Scim, declaration: Declaration, listener: Listener): Promise<StoredTrust> {
  await refuseLookalikes(scim, declaration);
  const trust = await reconcile(scim, declaration, listener, (current) => planWrite(current, declaration));
  if (!trust) throw new TypeError("A planned write always leaves a trust.");
  return trust;
}

async function refuseLookalikes(scim: Scim, { settings, stored }: Declaration): Promise<void> {
  if (!testsIssuer(settings)) return;
  const isRival = ({ id, issuer }: StoredTrust): boolean =>
    id !== stored?.trustId && issuer.toLowerCase() === settings.issuer.toLowerCase();
  const [lookalike] = auditLookalikeIssuers([settings, ...(await listTrusts(scim)).filter(isRival)]);
  if (lookalike) throw WifError.from(lookalike);
}

/** Takes the stack's part out of the trust, and the trust itself if that was all. */
export async function releaseTrust(scim: Scim, declaration: Declaration, listener: Listener): Promise<void> {
  await reconcile(scim, declaration, listener, (current) =>
    current ? planRelease(current, declaration) : { wanted: undefined, notes: [] },
  );
}

/** By id where the state has one. Otherwise, or when that one is gone, by issuer. */
export async function locateTrust(scim: Scim, { stored, settings }: Declaration): Promise<StoredTrust | undefined> {
  return (stored?.trustId && (await findTrust(scim, stored.trustId))) || findTrustByIssuer(scim, settings.issuer);
}

/** Each try reads, plans and writes anew, so a lost reply or a rival's write is never answered with a blind repeat. */
async function reconcile(
  scim: Scim,
  declaration: Declaration,
  listener: Listener,
  plan: (current: StoredTrust | undefined) => Plan,
): Promise<StoredTrust | undefined> {
  let trust: StoredTrust | undefined;
  const notes = new Set<string>();
  const { settings, stored } = declaration;

  /** Where we declare no clock skew, the domain's default may show. It is learnt by removing the value and reading back. */
  async function read(isDefault: (seconds: number) => boolean): Promise<StoredTrust | undefined> {
    trust = await locateTrust(scim, declaration);
    return trust && settings.clockSkewSeconds === undefined ? withoutSkew(trust, isDefault) : trust;
  }

  async function readPlanWrite(): Promise<boolean> {
    const current = await read((seconds) => seconds === stored?.defaultSkewSeconds);
    const intended = plan(current);
    const settled = !gap(current, intended.wanted);
    if (settled) intended.notes.forEach((note) => notes.add(note));
    else await write(current, intended);
    return settled;
  }

  async function write(current: StoredTrust | undefined, { wanted, notes: planned }: Plan): Promise<void> {
    const tookEffect = (id: string | undefined): void => {
      planned.forEach((note) => notes.add(note));
      listener.onWrite?.(id);
    };
    try {
      tookEffect(await send(scim, declaration.name, current, wanted));
    } catch (failure) {
      const refused = !(failure instanceof HttpError) || (failure.fromService && (failure.status ?? 0) < 500);
      if (!refused) tookEffect(current?.id);
      throw failure;
    }
  }

  try {
    const settled = await retry(readPlanWrite, scim.options, (failure) =>
      hasStatus(failure, 409, 412) || (trust && hasStatus(failure, 404)) ? "contention" : scim.conditionOf(failure),
    );
    if (!settled) {
      await untilShown(scim, async () => {
        const current = await read(
          (seconds) => seconds === stored?.defaultSkewSeconds || seconds !== stored?.settings.clockSkewSeconds,
        );
        // Planned anew, since another stack may have written its own part in the meantime.
        return gap(current, plan(current).wanted);
      });
    }
    return trust;
  } catch (failure) {
    if (!(failure instanceof WifError) || failure.code !== "write-ignored") throw failure;
    const [message = failure.finding.message] = await withUserNames(scim, [failure.finding.message]);
    throw WifError.from({ ...failure.finding, message });
  } finally {
    for (const note of await withUserNames(scim, [...notes])) listener.onNote(note);
  }
}

/** Gives the trust's id. */
async function send(
  scim: Scim,
  name: string,
  current: StoredTrust | undefined,
  wanted: TrustSettings | undefined,
): Promise<string | undefined> {
  if (!current) return wanted && postTrust(scim, name, wanted);
  if (wanted && wanted.issuer !== current.issuer) {
    const occupant = await findTrustByIssuer(scim, wanted.issuer);
    if (occupant) throw conflict(occupant);
  }
  await (wanted ? patchTrust(scim, current, wanted) : deleteTrust(scim, current));
  return current.id;
}

/** What still separates the trust from what is wanted, in words. */
function gap(current: StoredTrust | undefined, wanted: TrustSettings | undefined): string | undefined {
  if (!current) return wanted && "the trust does not exist";
  if (!wanted) return "the trust still exists";
  if (unmet(current, wanted).length === 0) return undefined;
  return `these changes are missing: ${describeChanges(current, wanted).join("; ") || "its tags"}`;
}
