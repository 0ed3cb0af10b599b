// What a policy can tell about whoever a trust's rule lets in.
import { findBy } from "../admin/find-by.ts";
import type { Scim } from "../admin/scim.ts";
import type { Holder } from "../policy/applies.ts";
import type { StoredTrust } from "../trust/model.ts";
import { FEDERATED_TYPE, PRINCIPAL } from "../trust/resource-statements.ts";

/** The domain says with each of its resources where it is. */
export type LocatedTrust = StoredTrust & { tenancyOcid?: string; compartmentOcid?: string; domainOcid?: string };

type Values = Record<string, string | undefined>;
const lookUp = (values: Values, variable: string): string | undefined => values[variable]?.toLowerCase();

interface ListedUser {
  id: string;
  ocid?: string;
  userName: string;
  domainOcid?: string;
  groups?: { value: string; display?: string; ocid?: string }[];
}

/** By their ids in the domain. A policy knows users and groups by OCID. */
export async function userHolders(scim: Scim, ids: string[]): Promise<Map<string, Holder>> {
  const users = await findBy<ListedUser>(scim, "Users", "id", ids, { attributes: "userName,ocid,domainOcid,groups" });
  return new Map(users.map((user) => [user.id, userHolder(user)]));
}

function userHolder({ ocid, userName, domainOcid, groups = [] }: ListedUser): Holder {
  const values = {
    [`${PRINCIPAL}type`]: "user",
    [`${PRINCIPAL}id`]: ocid,
    [`${PRINCIPAL}domain.id`]: domainOcid,
    "request.user.id": ocid,
    "request.user.name": userName,
  };
  return {
    groups: groups.map(({ value, display = value, ocid: id }) => ({ name: display.toLowerCase(), id })),
    valueOf: (variable) => (variable.startsWith("request.instance.") ? null : lookUp(values, variable)),
  };
}

/** A trust for resource principals has no rules, so each value of its client claim stands for one. */
export function resourceHolders(trust: LocatedTrust): { rule: string; holder: Holder }[] {
  const { clientClaimName: listed, clientClaimValues = [], subjectClaimName: subject = "sub" } = trust;
  const fixed = Object.fromEntries((trust.claimValidations ?? []).map(({ name, value }) => [name, value]));
  const propagated = (trust.claimPropagations ?? []).map((name) => `${PRINCIPAL}${name}`.toLowerCase());

  function holderOf(claims: Values): Holder {
    const values = {
      ...Object.fromEntries(
        Object.entries({ ...claims, iss: trust.issuer }).map(([name, value]) => [
          `${PRINCIPAL}ext_${name.toLowerCase()}`,
          value,
        ]),
      ),
      [`${PRINCIPAL}type`]: FEDERATED_TYPE,
      [`${PRINCIPAL}domain.id`]: trust.domainOcid,
      [`${PRINCIPAL}name`]: claims[subject],
    };
    const lacks = (variable: string): boolean =>
      variable.startsWith(`${PRINCIPAL}ext_`)
        ? !propagated.includes(variable)
        : /^request\.(?:user|groups)\./.test(variable);
    return { groups: [], valueOf: (variable) => (lacks(variable) ? null : lookUp(values, variable)) };
  }
  if (!listed || clientClaimValues.length === 0) {
    return [{ rule: `${subject} eq ${fixed[subject] ?? "*"}`, holder: holderOf(fixed) }];
  }
  return clientClaimValues.map((value) => {
    return { rule: `${listed} eq ${value}`, holder: holderOf({ ...fixed, [listed]: value }) };
  });
}
