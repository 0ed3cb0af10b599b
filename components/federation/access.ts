import type * as pulumi from "@pulumi/pulumi";
import type { WorkloadRecord } from "../issuers/issuer.ts";
import { peek, shown } from "../pulumi/inputs.ts";
import type { IdentityPropagationTrustArgs } from "../trust/args.ts";

/** Which token becomes which user and may do what. A part that is secret or not known yet says so, and hides no other. */
export interface Access {
  /** Whose token it is. */
  identity: string;
  issuer: string;
  /** What the token has to meet. */
  rule: string;
  /** Whom the token has to be meant for, or "unchecked". */
  recipient: string;
  /** The name of the user that it becomes. */
  user: string;
  /** What this federation allows that user. */
  allow: string[];
}

type Texts = pulumi.Input<pulumi.Input<string>[]> | undefined;

const MOST_RECIPIENTS_SHOWN = 5;

async function shownAll(texts: Texts): Promise<string[]> {
  if (Array.isArray(texts)) return Promise.all(texts.map(shown));
  const { known, secret, value = [] } = await peek(texts);
  return secret ? ["[secret]"] : known ? shownAll(value) : ["[unknown]"];
}

export async function describeRecipient({
  clientClaimName,
  clientClaimValues,
}: IdentityPropagationTrustArgs): Promise<string> {
  if (clientClaimName === undefined) return "unchecked";
  const values = await shownAll(clientClaimValues);
  const more = values.length > MOST_RECIPIENTS_SHOWN ? [`one of ${values.length - MOST_RECIPIENTS_SHOWN} more`] : [];
  return `${await shown(clientClaimName)} is ${[...values.slice(0, MOST_RECIPIENTS_SHOWN), ...more].join(" or ")}`;
}

export async function describeAccess(
  { identity, match }: Pick<WorkloadRecord, "identity" | "match">,
  trust: { issuer: pulumi.Input<string>; recipient: Promise<string> },
  user: { userName: pulumi.Input<string>; allow: Texts },
): Promise<Access> {
  const test = match.equals === undefined ? `co ${await shown(match.contains)}` : `eq ${await shown(match.equals)}`;
  return {
    identity: await shown(identity),
    issuer: await shown(trust.issuer),
    rule: `${await shown(match.claim)} ${test}`,
    recipient: await trust.recipient,
    user: await shown(user.userName),
    allow: await shownAll(user.allow),
  };
}
