// A trust that stands alone, judged with the `ServiceUser`s that its rules name.
import * as pulumi from "@pulumi/pulumi";
import { warning } from "../../protocol/findings.ts";
import { quote, quoteAll } from "../../protocol/formats/text.ts";
import { includesCallers, type Admission } from "../../protocol/trust/write/order.ts";
import type { MatchArgs } from "../args/common.ts";
import type { TrustState } from "../providers/trust-state.ts";
import { dynamicType } from "../pulumi/dynamic-resource.ts";
import { peek } from "../pulumi/inputs.ts";
import { mustFinish } from "../pulumi/run.ts";
import { announce } from "./announce.ts";
import { declaredCallers, deployedCallers, isActive, textOf, type Gate } from "./callers.ts";
import { readDeployed } from "./deployed.ts";
import { declaredUsers } from "./grants.ts";
import { planWriteOrder } from "./write-order.ts";

interface LoneTrust extends Gate {
  rules?: Record<string, MatchArgs & { userId: pulumi.Input<string> }>;
}

/** Resolves to no resource once the change is known to be safe. `given` has the `userId` outputs as the program gave them. */
export function guardLoneTrust(
  { subject, name }: { subject: string; name: string },
  args: LoneTrust,
  given: LoneTrust,
  concealed: pulumi.Input<string[]> | undefined,
): Promise<pulumi.Resource[]> {
  const userOf = (key: string): ReturnType<typeof declaredUsers.get> =>
    declaredUsers.get(given.rules?.[key]?.userId as object);
  const users = [...new Set(Object.keys(args.rules ?? {}).flatMap((key) => userOf(key) ?? []))];

  async function admitted(): Promise<Admission[]> {
    const rules = Object.entries((await isActive(args)) ? (args.rules ?? {}) : {});
    const admissions = rules.map(async ([key, rule]) => ({
      callers: await declaredCallers(args, rule),
      userId: await (userOf(key)?.id() ?? textOf(rule.userId)),
    }));
    return Promise.all(admissions);
  }

  async function guard(): Promise<pulumi.Resource[]> {
    const trusts = (await readDeployed()).all<TrustState>(dynamicType("IdentityPropagationTrust"));
    const last = trusts.find(
      (trust) => trust.name === name && !trust.lineage.includes("oci-wif:index:Federation"),
    )?.outputs;
    if (!last) return [];
    const rules = Object.values(last.active === false ? {} : (last.rules ?? {}));
    const from = rules.map(({ rule, userId }) => ({ callers: deployedCallers(last, rule), userId }));
    const secrets = async (): Promise<string[]> => [
      ...(last.concealed ?? []),
      ...((await peek(concealed)).value ?? []),
    ];
    await planWriteOrder({ subject, users, from, to: admitted, isDeleted: () => false, canOrder: false, secrets });

    const to = await admitted();
    const lost = from.filter((old) => !to.some(({ callers }) => includesCallers(callers, old.callers)));
    if (lost.length === 0) return [];
    const message = `Not every token of ${quote(last.issuer)} that matches ${quoteAll(lost.map(({ callers }) => callers.rule))} is accepted any more.`;
    await announce(
      subject,
      [warning("connections-end", message, "To accept them for a while, keep the old rule beside the new.")],
      await secrets(),
    );
    return [];
  }

  const safe = mustFinish(`${subject}, for the values that say who may do what`, guard());
  users.forEach((user) => user.holdBack(safe));
  return safe;
}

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
