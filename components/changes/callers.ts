// Who gets in, by the state and by the program, in the form in which the two can be compared.
import type * as pulumi from "@pulumi/pulumi";
import type { Admission, Callers } from "../../protocol/trust/write/order.ts";
import { textOfMatch, type MatchArgs } from "../args/common.ts";
import type { TrustState } from "../providers/trust-state.ts";
import { isDeferred, peek } from "../pulumi/inputs.ts";
import type { Predecessor } from "./predecessor.ts";

/** The settings of a trust that hold for all its rules. */
export interface Gate {
  issuer: pulumi.Input<string>;
  active?: pulumi.Input<boolean>;
  clientClaimName?: pulumi.Input<string>;
  clientClaimValues?: pulumi.Input<pulumi.Input<string>[]>;
  subjectType?: string;
  rules?: object;
  claimValidations?: { name: pulumi.Input<string>; value: pulumi.Input<string> }[];
}

/** The test that says whom a token is meant for. For resource principals, the client claim may list the workloads instead. */
export function recipientOf<T extends Gate>(gate: T): Pick<T, "clientClaimName" | "clientClaimValues"> {
  const [audience] = gate.subjectType === "Resource" ? (gate.claimValidations ?? []) : [];
  return audience ? { clientClaimName: audience.name, clientClaimValues: [audience.value] } : gate;
}

/** A claim with a value for each workload says nothing about the others. */
function isCommon(name: string, gate: Gate, rule: string, perWorkloadClaim: string | undefined): boolean {
  return name !== perWorkloadClaim && !(gate.subjectType === "Resource" && rule.startsWith(`${name} `));
}

let unknowns = 0;

/** A value that a preview does not know is about to change, so it gets a text that equals no other. */
export async function textOf(input: pulumi.Input<string | undefined>): Promise<string> {
  return (await peek(input)).value ?? `[unknown-${++unknowns}]`;
}

export async function textsOf(input: pulumi.Input<pulumi.Input<string>[]> | undefined): Promise<string[]> {
  if (input === undefined) return [];
  return Promise.all((Array.isArray(input) ? input : ((await peek(input)).value ?? [undefined])).map(textOf));
}

export function deployedCallers(trust: TrustState, rule: string, perWorkloadClaim?: string): Callers {
  const { clientClaimName: name, clientClaimValues: values = [] } = recipientOf(trust);
  const recipient = name && isCommon(name, trust, rule, perWorkloadClaim) ? { name, values } : undefined;
  return { issuer: trust.issuer, recipient, rule };
}

/** Whom a deployed federation lets become which user. */
export function deployedAdmissions({ trust, workloads }: Predecessor, perWorkloadClaim?: string): Admission[] {
  return Object.values(trust.active === false ? {} : workloads).flatMap(({ rule, userId }) =>
    rule && userId ? [{ callers: deployedCallers(trust, rule, perWorkloadClaim), userId }] : [],
  );
}

export function declaredCallers(gate: Gate, match: MatchArgs, perWorkloadClaim?: string): Promise<Callers> {
  return callersOf(gate, textOfMatch(match), perWorkloadClaim);
}

async function callersOf(
  gate: Gate,
  text: pulumi.Input<string | undefined>,
  perWorkloadClaim?: string,
): Promise<Callers> {
  const { clientClaimName, clientClaimValues } = recipientOf(gate);
  const [name, rule] = [clientClaimName && (await textOf(clientClaimName)), await textOf(text)];
  const recipient =
    name && isCommon(name, gate, rule, perWorkloadClaim)
      ? { name, values: await textsOf(clientClaimValues) }
      : undefined;
  return { issuer: await textOf(gate.issuer), recipient, rule };
}

/** As `declaredCallers`, without waiting for any Output in the rule or the client claim: each is taken to stay as deployed. */
export async function assumedCallers(
  gate: Gate,
  match: MatchArgs,
  deployed: { trust: TrustState; rule: string | undefined },
  perWorkloadClaim?: string,
): Promise<Callers> {
  const { claim, equals, contains } = match;
  const waits = (...inputs: unknown[]): boolean => inputs.flat().some(isDeferred);
  const { clientClaimName, clientClaimValues } = waits(gate.clientClaimValues) ? deployed.trust : gate;
  const settled = { ...gate, clientClaimName, clientClaimValues };
  if (!waits(claim, equals, contains)) return declaredCallers(settled, match, perWorkloadClaim);
  const stays = isDeferred(claim) || deployed.rule?.startsWith(`${claim} `);
  return callersOf(settled, stays ? deployed.rule : undefined, perWorkloadClaim);
}

export async function isActive({ active }: Gate): Promise<boolean> {
  return (await peek(active)).value !== false;
}
