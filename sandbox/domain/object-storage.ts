import { authenticateSignature } from "./authentication.ts";
import { DOMAIN_NAME, type Context } from "./context.ts";
import type { DomainRequest, Reply } from "./http.ts";
import { notAuthorizedOrNotFound } from "./iam.ts";
import { groupsOf } from "./scim/people.ts";
import { subjectOf } from "./statements.ts";

export const NAMESPACE = "sandbox";

// Assumed: any statement about one of a user's groups permits `GET /n?compartmentId=`; verbs are not evaluated.
function hasPolicy(context: Context, userId: string): boolean {
  const names = groupsOf(context, userId).flatMap(({ ocid, displayName }) =>
    [`id ${ocid}`, displayName, `${DOMAIN_NAME}/${displayName}`].map((name) => `group ${name}`.toLowerCase()),
  );
  return context.store
    .list("Policies")
    .flatMap((policy) => policy.statements)
    .some((statement) => names.includes(subjectOf(statement)?.replaceAll("'", "").toLowerCase() ?? ""));
}

/** `GET /n`. It proves authentication only, unless a compartment is named. */
export function serveNamespace(context: Context, request: DomainRequest): Reply {
  const caller = authenticateSignature(context, request);
  const exempt = caller.kind === "deployer" || caller.kind === "reader" || !request.query.has("compartmentId");
  if (!exempt && !hasPolicy(context, caller.id)) throw notAuthorizedOrNotFound();
  return { status: 200, body: NAMESPACE };
}
