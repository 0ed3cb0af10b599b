import * as pulumi from "@pulumi/pulumi";
import type { TrustState } from "../providers/trust-state.ts";
import { dynamicType } from "../pulumi/dynamic-resource.ts";
import { peek } from "../pulumi/inputs.ts";
import { readDeployed } from "../state/deployed.ts";

/** What is said of a shared trust quotes the others' rules, and this stack may have given those as secrets too. */
export async function withSecretsOfSharers(
  own: pulumi.Output<string[]> | undefined,
): Promise<pulumi.Output<string[]> | undefined> {
  const trusts = (await readDeployed()).all<TrustState>(dynamicType("IdentityPropagationTrust"));
  const theirs = trusts.flatMap(({ outputs: { shared, concealed = [], rules, clientClaimValues } }) => {
    const quoted = [...Object.values(rules ?? {}).map(({ rule }) => rule), ...(clientClaimValues ?? [])];
    return shared ? concealed.filter((secret) => quoted.some((text) => text.includes(secret))) : [];
  });
  if (theirs.length === 0) return own;
  return pulumi.secret([...new Set([...((await peek(own)).value ?? []), ...theirs])]);
}
