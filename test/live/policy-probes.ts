// Questions about what a policy can test of a resource principal. run.ts says what a probe consists of.
import { outcome, required } from "./http.ts";
import { largest, orRefusal } from "./lab.ts";
import { resourceTrust } from "./resource-probes.ts";

const TYPE = "request.principal.type = 'identityfederateddomainapp'";
const is = (name, value) => `request.principal.${name} = '${value}'`;
/** Whatever OCI makes of the condition, the statement is about one empty bucket. */
const statement = (bucket, condition) =>
  `Allow any-user to read buckets in tenancy where all {target.bucket.name = '${bucket}', ${condition}}`;

/**
 * Gives each condition a bucket, all in one policy, and says of each whether it lets a token with these claims read.
 * The first is one that should, so the others are tried only once the policy has taken effect.
 */
function probe(question, assumed, needed, conditionsFor, claims = {}) {
  const run = orRefusal(async (lab) => {
    const { tenancy, app } = lab;
    const trust = await resourceTrust(lab, [claims.sub ?? "probe"]);
    const conditions = conditionsFor({ issuer: trust.sent.issuer, domain: app.domainOcid });
    const buckets = await Promise.all(conditions.map(() => tenancy.createBucket()));
    const statements = conditions.map((condition, index) => statement(buckets[index], condition));
    required("A new policy", await tenancy.askForPolicy(statements));
    const session = required("An exchange that should work", await trust.exchange(claims));
    const reads = [await tenancy.comesToRead(session, buckets[0])];
    for (const bucket of buckets.slice(1)) reads.push(await tenancy.reads(session, bucket));
    return reads.map((read) => (read ? "yes" : "no")).join(", ");
  });
  return { question, assumed, needed, run };
}

const SUBJECT = "repo:acme@1/api@2:environment:Production EU";
const PUNCTUATED = "{a-1}:{b|2}, c";
/** The same OCID but for its last letter. */
const another = (ocid) => ocid.replace(/.$/, (last) => (last === "a" ? "b" : "a"));

export const POLICY_PROBES = [
  probe("Is an RPST's principal type identityfederateddomainapp, and is it user?", "yes, no", true, () => [
    TYPE,
    is("type", "user"),
  ]),
  probe("Does domain.id match the domain's OCID, and another?", "yes, no", true, ({ domain }) => [
    is("domain.id", domain),
    is("domain.id", another(domain)),
  ]),
  probe("Does ext_iss match the issuer, and another?", "yes, no", true, ({ issuer }) => [
    is("ext_iss", issuer),
    is("ext_iss", `${issuer}/other`),
  ]),
  probe(
    "Does the principal's name match a sub with : / @ and a space, its first word, and a longer one?",
    "yes, no, no",
    true,
    () => [SUBJECT, SUBJECT.split(" ")[0], `${SUBJECT}2`].map((sub) => is("name", sub)),
    { sub: SUBJECT },
  ),
  probe(
    "Does the principal's name match a sub with braces, a bar and a comma, and its start?",
    "yes, no",
    true,
    () => [PUNCTUATED, PUNCTUATED.split(",")[0]].map((sub) => is("name", sub)),
    { sub: PUNCTUATED },
  ),
  probe("Does the principal's name match in its own case, and in another?", "yes, yes", false, () => [
    is("name", "probe"),
    is("name", "PROBE"),
  ]),
  probe(
    "Does a propagated claim match its value and another, and does a claim match that is not propagated?",
    "yes, no, no",
    (found) => found.startsWith("yes, no"),
    () => [is("ext_team_id", "7"), is("ext_team_id", "8"), is("ext_role", "admin")],
    { team_id: "7", role: "admin" },
  ),
  probe(
    "Does the type match, and a number in a propagated claim?",
    "yes, no",
    false,
    () => [TYPE, is("ext_team_id", "7")],
    {
      team_id: 7,
    },
  ),
  probe(
    "Does the type match, and a claim that the JWT lacks, with = and with !=?",
    "yes, no, no",
    (found) => found.startsWith("yes, no"),
    () => [TYPE, is("ext_team_id", "7"), "request.principal.ext_team_id != '7'"],
  ),
  probe(
    "Does any {…} hold inside all {…} when one part does, when none does, and beside a false test?",
    "yes, no, no",
    true,
    () => {
      const either = `any {${is("name", "other")}, ${is("name", "probe")}}`;
      return [either, `any {${is("name", "other")}, ${is("name", "third")}}`, `${is("name", "other")}, ${either}`];
    },
  ),
  {
    question: "How many statements does a policy hold?",
    assumed: "50, but not 51",
    needed: (found) => parseInt(found) >= 50,
    async run({ tenancy }) {
      const about = () => statement(tenancy.newName("absent"), TYPE);
      return largest([25, 50, 51], async (length) =>
        outcome(await tenancy.askForPolicy(Array.from({ length }, about))),
      );
    },
  },
];
