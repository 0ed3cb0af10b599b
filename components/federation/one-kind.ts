// An issuer has one trust in a domain, and a trust gives either users or resource principals.
import { kindConflict } from "../../protocol/trust/write/sharing.ts";
import { peek, type Peeked } from "../pulumi/inputs.ts";
import { describeFindings } from "../pulumi/report.ts";
import { perRun } from "../pulumi/run.ts";
import { stopRun } from "../pulumi/stop.ts";
import type { IdentityPropagationTrustArgs } from "../trust/args.ts";
import type { FederationScope } from "./principals/principal.ts";

const inProgram = perRun((): { name: string; subjectType?: string; place: Promise<Peeked<string>[]> }[] => []);

/** Compares with the federations declared before: a later one's issuer may wait for this one. */
export async function refuseOtherKind(
  { name, apps, asker }: FederationScope,
  trust: IdentityPropagationTrustArgs,
): Promise<void> {
  const own = { name, subjectType: trust.subjectType, place: Promise.all([peek(apps.domainUrl), peek(trust.issuer)]) };
  const rivals = inProgram().filter(({ subjectType }) => subjectType !== trust.subjectType);
  inProgram().push(own);
  for (const rival of rivals) {
    const [[domain, issuer], theirs] = await Promise.all([own.place, rival.place]);
    if (!domain?.value || !issuer?.value || domain.value !== theirs[0]?.value || issuer.value !== theirs[1]?.value)
      continue;
    const { finding } = kindConflict(
      { issuer: issuer.secret ? "[secret]" : issuer.value, subjectType: rival.subjectType },
      [rival.name],
    );
    throw stopRun(describeFindings(asker.subject, [finding]));
  }
}
