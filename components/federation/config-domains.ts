// A domain has a name and several URLs, and only OCI can tell that two of them are one domain.
import { quote } from "../../protocol/formats/text.ts";
import { canonicalDomainUrl } from "../../protocol/formats/urls.ts";
import type { Problem } from "../args/problems.ts";
import { domainOcidAt, locateDomain } from "../domain/lookup.ts";
import { peek } from "../pulumi/inputs.ts";
import { PLANNED_NAME } from "../pulumi/names.ts";
import { madeByUs } from "../state/deployed.ts";
import { STOCK } from "../state/types.ts";
import type { DomainPlan } from "./config.ts";

const firstOf = ({ federations }: DomainPlan): string => Object.keys(federations)[0] ?? "";

/**
 * Call it in a program, on the domains of `planFederations`. A domain that the config now spells in another way keeps
 * its apps, and one that it spells in two ways is a problem. Paths start at the federation's name.
 */
export async function locateDomains(plans: DomainPlan[]): Promise<{ domains: DomainPlan[]; problems: Problem[] }> {
  const deployed = await deployedDomains();
  const unclaimed = new Map([...deployed].filter(([name]) => !plans.some((plan) => plan.name === name)));
  const isSettled = plans.every(({ name }) => deployed.has(name)) || (plans.length === 1 && unclaimed.size === 0);
  if (isSettled) return { domains: plans, problems: [] };

  const ocids = await Promise.all(plans.map(async (plan) => deployed.get(plan.name) ?? ocidOf(plan)));
  const domains = plans.map((plan, index) => {
    const [name] = [...unclaimed].find(([, ocid]) => ocid === ocids[index]) ?? [];
    return !deployed.has(plan.name) && name && unclaimed.delete(name) ? { ...plan, name } : plan;
  });

  // Two spellings that were deployed with apps of their own keep them.
  const problems = domains.flatMap((plan, index) => {
    const same = domains.filter((_other, at) => ocids[at] !== undefined && ocids[at] === ocids[index]);
    const holder = same.find(({ name }) => deployed.has(name)) ?? same[0];
    if (!holder || holder === plan || deployed.has(plan.name)) return [];
    return Object.keys(plan.federations).map((name) => ({
      path: [name, "domain"],
      message: `It is the same domain as that of ${quote(firstOf(holder))}, written in another way.`,
      fix: "Write it the same way in both, so that they share the domain's apps.",
    }));
  });
  return { domains: problems.length > 0 ? [] : domains, problems };
}

/** The OCID of the domain of each planned `DomainApps` in the state, by its name. */
async function deployedDomains(): Promise<Map<string, string>> {
  const entries = (await madeByUs(STOCK.app)).flatMap(({ name, outputs: { domainOcid } }) => {
    const [owner = ""] = name.split(/-(?:exchange|admin)-/);
    return PLANNED_NAME.test(owner) && domainOcid ? [[owner, domainOcid] as const] : [];
  });
  return new Map(entries);
}

async function ocidOf(plan: DomainPlan): Promise<string | undefined> {
  const asker = { subject: `Federation ${quote(firstOf(plan))}` };
  const { value: url } = await peek(locateDomain(asker, plan.apps.domain));
  return url && domainOcidAt(asker, canonicalDomainUrl(url));
}
