import { parseCondition, type Variables } from "./conditions.ts";
import { DOMAIN_NAME, type Context } from "./context.ts";
import type { Principal } from "./credentials.ts";
import { groupsOf } from "./scim/people.ts";
import { partsOf, type Statement } from "./statements.ts";

/** The statements that are about the caller, and whose condition holds. With no `target`, a group's always does. */
export function statementsFor(context: Context, caller: Principal, target?: Variables): Statement[] {
  const groups = groupsOf(context, caller.id).flatMap(({ ocid, displayName }) =>
    [`id ${ocid}`, displayName, `${DOMAIN_NAME}/${displayName}`].map((name) => `group ${name}`.toLowerCase()),
  );
  const subjects = ["any-user", ...groups];
  const variables = { "request.principal.type": "user", ...caller.variables, ...target };
  return context.store
    .list("Policies")
    .flatMap((policy) => policy.statements)
    .flatMap((statement) => partsOf(statement) ?? [])
    .filter(({ subject }) => subjects.includes(subject.replaceAll("'", "").toLowerCase()))
    .filter(
      ({ subject, where }) => !where || (!target && subject !== "any-user") || parseCondition(where)?.(variables),
    );
}
