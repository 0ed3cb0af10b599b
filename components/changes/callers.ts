// Who gets in, by the state and by the program, in the form in which the two can be compared.
import type * as pulumi from "@pulumi/pulumi";
import type { Callers } from "../../protocol/trust/write/order.ts";
import { ruleOf, type MatchArgs } from "../args/common.ts";
import type { TrustState } from "../providers/trust-state.ts";
import { peek } from "../pulumi/inputs.ts";

/** The settings of a trust that hold for all its rules. */
export interface Gate {
  issuer: pulumi.Input<string>;
  active?: pulumi.Input<boolean>;
  clientClaimName?: pulumi.Input<string>;
  clientClaimValues?: pulumi.Input<pulumi.Input<string>[]>;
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

/** `perWorkloadClaim` names a client claim with a value for each workload, which says nothing about the others. */
export function deployedCallers(trust: TrustState, rule: string, perWorkloadClaim?: string): Callers {
  const { issuer, clientClaimName: name, clientClaimValues: values = [] } = trust;
  return { issuer, recipient: name && name !== perWorkloadClaim ? { name, values } : undefined, rule };
}

export async function declaredCallers(gate: Gate, match: MatchArgs, perWorkloadClaim?: string): Promise<Callers> {
  const name = gate.clientClaimName && (await textOf(gate.clientClaimName));
  const recipient =
    name && name !== perWorkloadClaim ? { name, values: await textsOf(gate.clientClaimValues) } : undefined;
  return { issuer: await textOf(gate.issuer), recipient, rule: await textOf(ruleOf(match)) };
}

export async function isActive({ active }: Gate): Promise<boolean> {
  return (await peek(active)).value !== false;
}
