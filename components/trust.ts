import * as pulumi from "@pulumi/pulumi";
import { mapValues } from "../protocol/formats/json.ts";
import * as common from "./args/common.ts";
import { underFirstName } from "./args/created-as.ts";
import { validateArgs } from "./args/validate.ts";
import { askerOf } from "./deployer/ask.ts";
import { DomainApps } from "./domain-apps.ts";
import { adminFor, endpointOf, withDomainUrl } from "./domain-apps/access.ts";
import { Guard } from "./guard/guard.ts";
import { DynamicResource, dynamicType } from "./pulumi/dynamic-resource.ts";
import { derive, waitingFor } from "./pulumi/inputs.ts";
import { Names, ownerOf } from "./pulumi/names.ts";
import { schema, withDefaults, type IdentityPropagationTrustArgs } from "./trust/args.ts";
import { auditTrustArgs } from "./trust/audit.ts";
import { checkIssuer } from "./trust/issuer.ts";
import type { Judgement } from "./trust/judged.ts";
import { lookAtLiveTrust } from "./trust/live.ts";
import { declaredTrust } from "./trust/read.ts";
import { withSecretsOfSharers } from "./trust/secrets.ts";

const TYPE = "IdentityPropagationTrust";

type OfFederation = { guard: Guard; judged: Judgement | undefined };

/**
 * Tells an identity domain to accept one issuer's JWTs. The preview fails if other customers could get in.
 *
 * @example Resource principals for a GitHub repository
 * ```ts
 * import { DomainApps, IdentityPropagationTrust } from "pulumi-oci-wif";
 *
 * const domain = new DomainApps("apps", { domain: "https://idcs-0a1b.identity.oraclecloud.com" });
 * new IdentityPropagationTrust("github", {
 *   domain,
 *   issuer: "https://token.actions.githubusercontent.com",
 *   discoverKeys: true,
 *   oauthClients: [domain.exchange.clientId],
 *   subjectType: "Resource",
 *   impersonatingResource: "githubactions",
 *   claimValidations: [
 *     { name: "repository", value: "acme/api" },
 *     { name: "aud", value: "https://cloud.oracle.com" },
 *   ],
 *   claimPropagations: ["ext_ref"],
 * });
 * ```
 */
export class IdentityPropagationTrust extends DynamicResource {
  /** The trust's id in the domain. */
  declare readonly trustId: pulumi.Output<string>;
  /** The issuer that it trusts. */
  declare readonly issuer: pulumi.Output<string>;
  /** Changes whenever this stack has written to the trust. */
  declare readonly revision: pulumi.Output<string>;

  constructor(name: string, given: IdentityPropagationTrustArgs, opts?: pulumi.CustomResourceOptions);
  /** @internal */
  constructor(name: string, given: IdentityPropagationTrustArgs, opts: pulumi.CustomResourceOptions, of: OfFederation);
  constructor(
    name: string,
    given: IdentityPropagationTrustArgs,
    opts: pulumi.CustomResourceOptions = {},
    federation?: OfFederation,
  ) {
    const subject = `IdentityPropagationTrust "${name}"`;
    const asker = askerOf(subject, opts);
    const { args, passed, notes, concealed } = validateArgs(subject, withDomainUrl(asker, given), {
      schema: () => schema,
      validate: (all) => auditTrustArgs(withDefaults(all), { judged: federation?.judged }),
    });
    const { domain, rules, issuer, createdAs: first, acknowledge: _codes, ...attributes } = withDefaults(args);
    const names = new Names(name, first);
    const access = { admin: args.admin, domain: given.domain instanceof DomainApps ? given.domain : domain };
    const props = {
      ...attributes,
      domainUrl: endpointOf(asker, access, { type: TYPE, name: names.own }),
      admin: adminFor(subject, access, opts),
      owner: ownerOf(pulumi.createUrn(names.own, "trust", opts.parent), names),
      name: args.name ?? names.inCloud(),
      switchOn: args.active === undefined ? undefined : derive([args.active], (active) => active || undefined),
      shared: args.shared ?? false,
      adopt: args.adopt ?? false,
      dangerouslyAllowAnySubject: args.dangerouslyAllowAnySubject ?? false,
      issuer,
      rules: rules && mapValues(rules, (rule) => ({ rule: common.ruleOf(rule), userId: rule.userId })),
      concealed: args.shared ? withSecretsOfSharers(concealed) : concealed,
      trustId: undefined,
      revision: undefined,
    };
    const own = {
      additionalSecretOutputs: ["admin", "concealed", "discoveredKeyUrl"],
      deleteBeforeReplace: true,
      // The owner's id follows from the stack's real names, so a rename would change it.
      ...((first?.project ?? first?.stack) && { ignoreChanges: ["owner"] }),
    };
    const all: pulumi.CustomResourceOptions = pulumi.mergeOptions(own, underFirstName(name, names, opts));
    // A federation judges its trust itself, together with its users.
    const identity = { kind: TYPE, type: dynamicType(TYPE), name, stateName: names.own } as const;
    const guard = federation?.guard ?? new Guard(identity, opts);
    super(TYPE, "trust", names.own, props, guard.watching(waitingFor(all, guard.before("trust"))));

    guard.register({ kind: "trust", name: "", inputs: props, resource: this });
    guard.notes.push(notes);
    lookAtLiveTrust(asker, guard, given, props);
    if (federation) return;
    // As given: once validated, each Output waits for all the others, and a user's policy may be waiting for this.
    guard.declare({ read: async (values) => ({ trust: await declaredTrust(values, given, props.domainUrl) }) });
    guard.checks.start.push(passed, checkIssuer(subject, args, { domainUrl: props.domainUrl, path: ["issuer"] }));
  }
}
