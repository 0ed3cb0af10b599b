// The speed of reading policies. Both run in this process, and need no tool.
import { Readable } from "node:stream";
import { run } from "../../cli/program.ts";
import type { FollowedAccess } from "../../protocol/check/statements.ts";
import { heldIn, judgeGrants, validateGrant } from "../../protocol/policy/validate.ts";
import { startDomain } from "../../sandbox/domain/index.ts";
import { secondsOf } from "./measure.ts";

const STATEMENTS = 10_000;
const [COMPARTMENTS, POLICIES] = [100, 500];
const [USERS, STATEMENTS_PER_POLICY] = [20, 10];

const numbers = (length: number): number[] => [...Array(length).keys()];
let serial = 0;

/** No two are alike, also between rounds, since the parser remembers what it has read. */
function grantIn(place: string): string {
  const n = serial++;
  const forms = [
    `read buckets in ${place} where target.bucket.name = 'b${n}'`,
    `{OBJECT_READ, OBJECT_CREATE} in ${place} where target.object.name = /o${n}*/`,
    `manage objects in ${place} where all {target.bucket.name = 'b${n}', any {request.operation != 'a', request.region in ('b', 'c')}}`,
  ];
  return forms[n % forms.length] ?? "";
}

/** Seconds to validate and judge that many grants, as a preview does. */
export function benchStatements(): Promise<number> {
  const grants = numbers(STATEMENTS).map(() => grantIn("compartment shop:prod"));
  return secondsOf(async () => {
    if (judgeGrants(heldIn(grants.map((grant) => validateGrant(grant)))).length > 0)
      throw new Error("A valid grant got a warning.");
  });
}

/** Times `audit --domain` against the sandbox, and counts its requests for compartments and policies. */
export async function benchAudit(): Promise<{ seconds: number; requests: number }> {
  const domain = await startDomain({ compartments: numbers(COMPARTMENTS).map((n) => `c${n}`) });
  try {
    const users = numbers(USERS).map((n) => domain.plant("Users", { userName: `w${n}`, active: true }));
    const groups = users.map(({ id }, n) => domain.plant("Groups", { displayName: `g${n}`, members: [{ value: id }] }));
    const impersonationServiceUsers = users.map(({ id }, n) => ({ rule: `sub eq w${n}`, value: id }));
    const trust = { name: "bench", type: "JWT", issuer: "https://id.example.com", allowImpersonation: true };
    domain.plant("IdentityPropagationTrusts", { ...trust, impersonationServiceUsers });
    for (const n of numbers(POLICIES)) {
      const compartmentId = `ocid1.compartment.oc1..c${n % COMPARTMENTS}`;
      const statements = numbers(STATEMENTS_PER_POLICY).map(
        () => `Allow group id ${groups[n % USERS]?.ocid} to ${grantIn(`compartment id ${compartmentId}`)}`,
      );
      domain.plant("Policies", { id: `p${n}`, name: `p${n}`, compartmentId, statements });
    }

    const { tenancyOcid, userOcid, fingerprint, privateKey } = domain.deployer;
    const env = {
      OCI_TENANCY_OCID: tenancyOcid,
      OCI_USER_OCID: userOcid,
      OCI_FINGERPRINT: fingerprint,
      OCI_PRIVATE_KEY: privateKey,
    };
    let printed = "";
    const io = {
      env,
      stdin: Readable.from([]),
      stdout: { write: (text: string) => (printed += text) },
      stderr: { write: () => true },
    };
    const seconds = await secondsOf(() =>
      run(["audit", "--domain", domain.url, "--iam-url", domain.iamUrl, "--json"], io),
    );

    const { access } = JSON.parse(printed) as { access?: FollowedAccess[] };
    const found = access?.[0]?.rules.flatMap(({ statements }) => statements ?? []).length;
    if (found !== POLICIES * STATEMENTS_PER_POLICY) throw new Error(`The audit found ${found} statements.`);
    return { seconds, requests: domain.requests.filter(({ path }) => path.startsWith("/20160918/")).length };
  } finally {
    await domain.stop();
  }
}
