// Warns of a way to more access that a user gets through an existing group. `audit` reads every compartment's
// policies. That would take a request for each in every run, so this reads the tenancy's own.
import { isAdministrators } from "../../protocol/check/privileges.ts";
import { quote } from "../../protocol/formats/text.ts";
import { appliesTo, NO, type Holder } from "../../protocol/policy/applies.ts";
import { escalationsIn, type HeldGrant } from "../../protocol/policy/escalation.ts";
import { parseStatement } from "../../protocol/policy/parse.ts";
import { heldIn } from "../../protocol/policy/validate.ts";
import { codesIn, howToAcknowledge } from "../args/acknowledge.ts";
import type { Asker } from "../deployer/ask.ts";
import { policiesOfTenancy } from "../policies/existing.ts";
import { askBeforeWrites } from "../policies/stalls.ts";
import { peek } from "../pulumi/inputs.ts";
import { announce } from "../pulumi/report.ts";
import { identity } from "../pulumi/stock.ts";
import type { ServiceUserArgs } from "./args.ts";
import { findGroup, namesIn } from "./memberships.ts";
import type { UserScope } from "./user.ts";

const CODE = "access-escalates";

export async function warnOfEscalation(
  { asker, idcsEndpoint, workload }: UserScope,
  { groups = [], allow = [], acknowledge }: ServiceUserArgs,
): Promise<void> {
  if (codesIn(acknowledge).includes(CODE)) return;
  const [policies, names, { value: url }] = await Promise.all([
    policiesOfTenancy(asker),
    namesIn(groups),
    peek(idcsEndpoint),
  ]);
  if (policies.length === 0 || !url) return;

  const ofGroups = names.map(async ({ value: name }, index): Promise<HeldGrant[]> => {
    // Administrators has a warning of its own.
    const member = name && !isAdministrators(name) && (await memberOf(asker, url, name));
    if (!member) return [];
    return policies.flatMap(({ name: policy, statements }) =>
      statements.flatMap((text) => {
        const statement = parseStatement(text);
        if (statement?.effect !== "allow" || !statement.grant) return [];
        const subjects = statement.subjects.filter(({ kind }) => kind === "group");
        if (appliesTo(member, { ...statement, subjects }) === NO) return [];
        const label = `${quote(statement.grantText)} (through groups[${index}], by the policy ${quote(policy)})`;
        return { grant: statement.grant, label };
      }),
    );
  });
  const [joined, own] = await Promise.all([Promise.all(ofGroups).then((all) => all.flat()), namesIn(allow)]);
  const allowed = heldIn(own.map(({ value }) => value));
  const how = howToAcknowledge(CODE, workload ? "this workload" : "this user");
  const findings = escalationsIn<HeldGrant>([...allowed, ...joined], "The user")
    .filter(({ through }) => through.some((one) => joined.includes(one)))
    .map(({ finding }) => ({ ...finding, fix: `${finding.fix} ${how}` }));
  announce(asker.subject, findings);
}

async function memberOf(asker: Asker, url: string, name: string): Promise<Holder | undefined> {
  const [group] = (await findGroup(asker, url, name)) ?? [];
  if (!group) return undefined;
  const { domainOcid: domainId, ocid: id } = group;
  const domain = await askBeforeWrites(asker, `domain ${domainId}`, (opts) => identity().getDomain({ domainId }, opts));
  return {
    groups: [{ name: name.toLowerCase(), id }],
    domain: domain?.displayName?.toLowerCase(),
    valueOf: () => undefined,
  };
}
