import type * as pulumi from "@pulumi/pulumi";
import { recipientOf, type Gate } from "../changes/callers.ts";
import type { Successor } from "../changes/endings.ts";
import { peek, shown } from "../pulumi/inputs.ts";
import type { Workload } from "../principals/principal.ts";

/** Which token becomes which user and may do what. A part that is secret or not known yet shows as `[secret]` or `[unknown]`. */
export interface Access {
  /** Whose token it is. */
  identity: string;
  issuer: string;
  /** With a federated credential: the token that the workload shows to Entra ID to get this one. */
  assertedBy?: { issuer: string; subject: string };
  /** What the token has to match. */
  rule: string;
  /** The audience or other client claim that the token must have, or "unchecked". */
  recipient: string;
  /** The name of the user that it becomes. */
  user: string;
  /** What this federation allows that user. */
  allow: string[];
  /** The existing groups that it puts the user in, if any. */
  groups?: string[];
}

type Texts = pulumi.Input<pulumi.Input<string>[]> | undefined;

const MOST_RECIPIENTS_SHOWN = 5;

async function shownAll(texts: Texts): Promise<string[]> {
  if (Array.isArray(texts)) return Promise.all(texts.map(shown));
  const { known, secret, value = [] } = await peek(texts);
  return secret ? ["[secret]"] : known ? shownAll(value) : ["[unknown]"];
}

async function describeRecipient({
  clientClaimName,
  clientClaimValues,
}: Pick<Gate, "clientClaimName" | "clientClaimValues">): Promise<string> {
  if (clientClaimName === undefined) return "unchecked";
  const values = await shownAll(clientClaimValues);
  const more = values.length > MOST_RECIPIENTS_SHOWN ? [`one of ${values.length - MOST_RECIPIENTS_SHOWN} more`] : [];
  return `${await shown(clientClaimName)} is ${[...values.slice(0, MOST_RECIPIENTS_SHOWN), ...more].join(" or ")}`;
}

export async function describeAccess(
  { gate, workloads: declared }: Successor,
  workloads: Record<string, Workload>,
): Promise<Record<string, Access>> {
  const [issuer, recipient] = await Promise.all([shown(gate.issuer), describeRecipient(recipientOf(gate))]);
  const rows = Object.values(declared).map(async ({ key, match }): Promise<[string, Access]> => {
    const { identity, becomes, allow, groups, assertedBy } = workloads[key] as Workload;
    const test = match.equals === undefined ? `co ${await shown(match.contains)}` : `eq ${await shown(match.equals)}`;
    const rule = `${await shown(match.claim)} ${test}`;
    const [who, name, allowed] = await Promise.all([shown(identity), shown(becomes), shownAll(allow)]);
    return [
      key,
      {
        identity: who,
        ...(assertedBy && {
          assertedBy: { issuer: await shown(assertedBy.issuer), subject: await shown(assertedBy.subject) },
        }),
        issuer,
        rule,
        recipient,
        user: name,
        allow: allowed,
        ...(groups && { groups: await shownAll(groups) }),
      },
    ];
  });
  return Object.fromEntries(await Promise.all(rows));
}
