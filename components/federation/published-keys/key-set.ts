// Which keys a run publishes. The program finds them, and not the provider, so that a preview shows each.
import * as pulumi from "@pulumi/pulumi";
import { attempt, WifError } from "../../../protocol/errors.ts";
import { BRISK, PATIENT } from "../../../protocol/http/retry.ts";
import { fetchPublicKeys, parseKeySet } from "../../../protocol/issuer/key-copy.ts";
import type { PublishedKey } from "../../../protocol/issuer/keys.ts";
import type { IssuerRecord } from "../../issuers/issuer.ts";
import type { PublishKeysArgs } from "../../issuers/publish-keys.ts";
import type { PublishedKeysState } from "../../providers/published-keys.ts";
import { peek } from "../../pulumi/inputs.ts";
import { announce, describeFindings } from "../../pulumi/report.ts";
import { providersWillRun } from "../../pulumi/run.ts";
import { stopRun } from "../../pulumi/stop.ts";

const REACH =
  "Check the issuer's URL, and deploy from a machine that reaches it. Or give its key set as publishKeys.jwks, so that " +
  "nothing is fetched.";

/** Undefined where a preview cannot know them. */
export async function findKeys(
  subject: string,
  { jwks }: PublishKeysArgs,
  { issuer, keys, keysMadeWith }: IssuerRecord,
  deployed: Promise<PublishedKeysState | undefined>,
): Promise<PublishedKey[] | undefined> {
  if (jwks !== undefined) {
    const { value } = await peek(jwks);
    return value === undefined ? undefined : parseKeySet(value);
  }
  if (!providersWillRun()) return [];
  const [name, url, maker, last] = await Promise.all([
    peek(issuer),
    peek(keys.originUrl),
    peek(keysMadeWith),
    deployed,
  ]);
  if (!name.value || !url.known || !maker.known) return undefined;

  const isPreview = pulumi.runtime.isDryRun();
  const patience = last || isPreview ? BRISK : PATIENT;
  const found = await attempt(fetchPublicKeys({ issuer: name.value, keyUrl: url.value }, { patience }));
  if (!(found instanceof WifError)) return found;

  const secrets = name.secret ? [name.value] : [];
  const isDown = found.code === "jwks-unreachable";
  const finding = isDown || found.code === "jwks-not-a-key-set" ? { ...found.finding, fix: REACH } : found.finding;
  if (!isDown || !(last || isPreview))
    throw stopRun(describeFindings(`${subject}: issuer.publishKeys`, [finding], secrets));
  // Taking access away must not depend on the issuer being up.
  const outcome = last ? "The published keys stay as they are." : "The keys to publish are not known.";
  announce(subject, [{ ...finding, message: `${outcome} ${finding.message}` }], secrets);
  return last && parseKeySet(last.jwks);
}
