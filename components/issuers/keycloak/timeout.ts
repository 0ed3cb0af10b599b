// Keycloak finishes a realm that the provider has given up on. The state then lacks it, and every later create gets 409.
import type * as pulumi from "@pulumi/pulumi";
import { peek } from "../../pulumi/inputs.ts";
import { warnBeforeWrite } from "../../pulumi/report.ts";
import { typeOf } from "../../pulumi/internals.ts";
import { providersWillRun } from "../../pulumi/run.ts";
import { keycloak as sdk } from "../../pulumi/stock.ts";
import { ownedChild } from "../../state/hand-over.ts";
import type { IssuerScope } from "../issuer.ts";

const ENOUGH_SECONDS = 30;
const ADVISED_SECONDS = 120;

/** Warns in a run that is about to make the realm. */
export async function warnOfShortTimeout(
  { parent, names, opts }: IssuerScope,
  realm: pulumi.Input<string>,
): Promise<void> {
  if (!providersWillRun()) return;
  const provider = opts.provider ?? parent.getProvider(typeOf(sdk().Realm));
  // A provider has each of its settings as an output, though its type lists only the strings.
  const setting = provider ? (provider as { clientTimeout?: unknown }).clientTimeout : sdk().config.clientTimeout;
  const [timeout, name, old] = await Promise.all([
    peek(setting),
    peek(realm),
    ownedChild(parent, sdk().Realm, names.own),
  ]);
  const seconds = Number(timeout.value);
  // 0 is no limit.
  if (!(seconds > 0 && seconds < ENOUGH_SECONDS) || (old && old.outputs.realm === name.value)) return;
  const fix = provider
    ? `Set clientTimeout: ${ADVISED_SECONDS} on the Keycloak provider.`
    : `Run \`pulumi config set keycloak:clientTimeout ${ADVISED_SECONDS}\`.`;
  await warnBeforeWrite(
    `Keycloak's provider gives up on a request after ${seconds} s, and making a realm can take longer. ` +
      "The realm would then exist without Pulumi knowing, and each later run would fail with 409 Conflict.\n" +
      `  Fix: ${fix} If that has happened already, also set existing: true on the issuer.`,
    parent,
  );
}
