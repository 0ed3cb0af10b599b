import { error, warning, type Finding } from "../findings.ts";
import type { StoredTrust } from "../trust/model.ts";
import { checkClientActive, judgeUser } from "./domain-checks.ts";
import type { DomainView } from "./domain-view.ts";
import type { Outcome } from "./steps.ts";

const findingsOf = (outcome: Outcome): Finding[] => ("findings" in outcome ? outcome.findings : []);
// An OCID in the wrong place is found without a request.
const withoutOcids = (ids: string[]): string[] => [...new Set(ids)].filter((id) => !id.startsWith("ocid1."));

/** Whether the clients and users that a trust names exist in the domain, and can be used. */
export async function auditReferences(view: DomainView, trust: StoredTrust): Promise<Finding[]> {
  const clientIds = withoutOcids(trust.oauthClients ?? []);
  const clients: Finding[] = [];
  for (const id of clientIds) clients.push(...findingsOf(await checkClientActive(view, id)));
  // A dead entry beside a working client is only clutter.
  const report = clients.length === clientIds.length ? error : warning;

  const userIds = withoutOcids(trust.impersonationServiceUsers?.map(({ value }) => value) ?? []);
  const users = new Map((await view.impersonatedUsers(trust))?.map((user) => [user.id, user]));
  return [
    ...clients.map(({ code, message, fix }) => report(code, message, fix)),
    ...userIds.flatMap((id) => findingsOf(judgeUser(users.get(id), id, true))),
  ];
}
