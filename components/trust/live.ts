// The trust as the domain has it. With that a preview shows a conflict, and what an adoption takes away.
import type { GetDomainsIdentityPropagationTrustsResult } from "@pulumi/oci/identity/index.js";
import * as pulumi from "@pulumi/pulumi";
import { judgeLive } from "../../protocol/access/live.ts";
import { isUnknown } from "../../protocol/access/setup.ts";
import { equalsFilter } from "../../protocol/admin/scim.ts";
import { info } from "../../protocol/findings.ts";
import { ATTRIBUTES, type StoredTrust } from "../../protocol/trust/model.ts";
import { askIfAble, type Asker } from "../deployer/ask.ts";
import { DomainApps } from "../domain-apps.ts";
import type { Guard } from "../guard/guard.ts";
import { declarationOf, type TrustState } from "../providers/trust-state.ts";
import { dynamicType } from "../pulumi/dynamic-resource.ts";
import { peek } from "../pulumi/inputs.ts";
import { identity } from "../pulumi/stock.ts";
import { readDeployed } from "../state/deployed.ts";
import { withDefaults, type IdentityPropagationTrustArgs } from "./args.ts";
import { declaredFacts } from "./read.ts";

type Listed = GetDomainsIdentityPropagationTrustsResult["identityPropagationTrusts"][number];

const NOT_READ = info(
  "lookup-failed",
  "The domain's trust for this issuer could not be read, so this preview shows no conflict with it, and nothing that an adoption removes.",
  "No action is needed: `up` checks for a conflict. To see both beforehand, preview as an administrator of the domain.",
);

export function lookAtLiveTrust(
  asker: Asker,
  guard: Guard,
  args: IdentityPropagationTrustArgs,
  { domainUrl, owner }: { domainUrl: pulumi.Input<string>; owner: { id: Promise<string>; label: string } },
): void {
  guard.lookLive(async (values) => {
    const facts = await declaredFacts(values, withDefaults(args), domainUrl);
    if (isUnknown(facts.domainUrl + facts.issuer)) return { findings: [] };
    const all = (await readDeployed()).all<TrustState>(dynamicType("IdentityPropagationTrust"));
    const own = all.find(({ name }) => guard.names.includes(name))?.outputs;
    // Otherwise the old resource is replaced, and has no say in this trust.
    const stored = own?.domainUrl === facts.domainUrl && (own.issuer === facts.issuer || !own.shared) ? own : undefined;
    const listed = await readTrusts(asker, facts.domainUrl, facts.issuer);
    if (!listed)
      return { findings: pulumi.runtime.isDryRun() && (!stored || (args.adopt && !stored.adopt)) ? [NOT_READ] : [] };
    const live = listed.find(({ issuer }) => issuer === facts.issuer);
    if (!live) return { findings: [] };

    const { domain, oauthClients } = args;
    const isOfApps = domain instanceof DomainApps && oauthClients === domain.clientIds;
    const inputs = {
      ...facts,
      oauthClients: await values.withoutWaiting.list(
        isOfApps ? domain.declared.exchange.map((app) => app.clientId) : oauthClients,
      ),
      owner: { id: await owner.id, label: owner.label },
      adopt: args.adopt,
      switchOn: (await peek(args.active)).value,
      dangerouslyAllowAnySubject: args.dangerouslyAllowAnySubject,
    } as TrustState;
    const others = all.flatMap(({ outputs }) =>
      outputs !== own && outputs.trustId === live.id ? declarationOf(outputs) : [],
    );
    return judgeLive(toTrust(live), declarationOf(inputs, stored), { facts, storedRules: stored?.rules, others });
  });
}

async function readTrusts(asker: Asker, idcsEndpoint: string, issuer: string): Promise<Listed[] | undefined> {
  const query = {
    idcsEndpoint,
    identityPropagationTrustFilter: equalsFilter("issuer", issuer),
    attributeSets: ["all"],
  };
  const found = await askIfAble(asker, `trust ${idcsEndpoint} ${issuer}`, (opts) =>
    identity().getDomainsIdentityPropagationTrusts(query, opts),
  );
  return found?.identityPropagationTrusts;
}

/** The official provider gives an empty value for what is not set. */
function toTrust(listed: Listed): StoredTrust {
  const entries = ["id", "name", ...ATTRIBUTES].map((key) => [key, Reflect.get(listed, key) as unknown] as const);
  const isSet = (value: unknown): boolean => (Array.isArray(value) ? value.length > 0 : (value ?? "") !== "");
  return Object.fromEntries(entries.filter(([, value]) => isSet(value))) as unknown as StoredTrust;
}
