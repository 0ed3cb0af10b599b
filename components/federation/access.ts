import type * as pulumi from "@pulumi/pulumi";
import { peek, shown } from "../pulumi/inputs.ts";
import type { Names } from "../pulumi/names.ts";
import type { IdentityPropagationTrustArgs } from "../trust/args.ts";
import { isCutOff } from "./cut-off.ts";
import type { FederationScope, Workload } from "./principals/principal.ts";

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
  /** Present if the program has cut it off. */
  active?: false;
}

type Texts = pulumi.Input<pulumi.Input<string>[]> | undefined;

const MOST_RECIPIENTS_SHOWN = 5;

async function shownAll(texts: Texts): Promise<string[]> {
  if (Array.isArray(texts)) return Promise.all(texts.map(shown));
  const { known, secret, value = [] } = await peek(texts);
  return secret ? ["[secret]"] : known ? shownAll(value) : ["[unknown]"];
}

/** For resource principals the client claim may list the workloads, and the audience is then tested beside it. */
async function describeRecipient(trust: IdentityPropagationTrustArgs): Promise<string> {
  const validations = trust.subjectType === "Resource" ? (trust.claimValidations ?? []) : [];
  const tests = validations.map(async ({ name, value }) => `${await shown(name)} is ${await shown(value)}`);
  if (tests.length > 0) return (await Promise.all(tests)).join(" and ");
  const { clientClaimName, clientClaimValues } = trust;
  if (clientClaimName === undefined) return "unchecked";
  const values = await shownAll(clientClaimValues);
  const more = values.length > MOST_RECIPIENTS_SHOWN ? [`one of ${values.length - MOST_RECIPIENTS_SHOWN} more`] : [];
  return `${await shown(clientClaimName)} is ${[...values.slice(0, MOST_RECIPIENTS_SHOWN), ...more].join(" or ")}`;
}

type Row = Pick<Workload, "match" | "identity" | "becomes" | "allow" | "groups" | "assertedBy">;

/** The workloads with their rules as a transform has left them, and the rules that it has added. */
function rowsOf(
  { rules = {} }: IdentityPropagationTrustArgs,
  names: Names,
  workloads: Record<string, Workload>,
): [string, Row][] {
  const own = Object.entries(workloads);
  const firstKeys = new Set(own.map(([key]) => names.keyOf(key)));
  const added = Object.entries(rules).filter(([key]) => !firstKeys.has(key));
  return [
    ...own.map(([key, one]): [string, Row] => [key, { ...one, match: rules[names.keyOf(key)] ?? one.match }]),
    ...added.map(([key, match]): [string, Row] => {
      const {
        becomes = match.userId,
        allow,
        groups,
      } = own.find(([, { user }]) => user?.userId === match.userId)?.[1] ?? {};
      return [key, { match, identity: "whoever matches a rule that transform.trust adds", becomes, allow, groups }];
    }),
  ];
}

export async function describeAccess(
  trust: IdentityPropagationTrustArgs,
  { names, args }: FederationScope,
  workloads: Record<string, Workload>,
): Promise<Record<string, Access>> {
  const [issuer, recipient] = await Promise.all([shown(trust.issuer), describeRecipient(trust)]);
  const rows = rowsOf(trust, names, workloads).map(async ([key, row]): Promise<[string, Access]> => {
    const { match, identity, becomes, allow, groups, assertedBy } = row;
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
        ...(isCutOff(args, key) && { active: false as const }),
      },
    ];
  });
  return Object.fromEntries(await Promise.all(rows));
}
