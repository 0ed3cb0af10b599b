// What a workload is allowed.
import { COMPARTMENT, job, JOB, mocked, oidc, READ, resource, sub } from "./federations.ts";
import { admitting, quoted, taken } from "./rows.ts";

const allow = (...statements) => job({ allow: statements });
const where = (condition) => allow(`${READ} where ${condition}`);
const example = (pattern) => (fix) => where(taken(fix, pattern));
const inPlace = (pattern) => (fix) =>
  allow(`read buckets in ${taken(fix, pattern).replace("…", "oc1..a").replace("<name>", "apps")}`);
const tests = (count) => `any {${Array(count).fill("target.bucket.name = 'logs'")}}`;

const names = Array.from({ length: 80 }, (_, index) => `w${index}`);
const each = (workload) => ({ workloads: Object.fromEntries(names.map((name) => [name, workload(name)])) });
const all = ["job", ...names];

export const ROWS = [
  oidc("Put a value in straight", where("target.bucket.name = logs"), example(/as in (.*)\./)),
  oidc("Write a pattern as", where("target.bucket.name = /logs*"), (fix) =>
    where(`target.bucket.name = ${taken(fix, /as (.*)\./)}`),
  ),
  oidc(
    "Give each statement an item",
    where("a = 'b' Allow group x to read keys in tenancy"),
    allow(`${READ} where a = 'b'`, "read keys in tenancy"),
  ),
  oidc("Join tests as", where("a = 'x' and b = 'y'"), example(/(all \{.*?\})/), example(/(any \{.*?\})/)),
  oidc("Compare with = or", where("a == 'x'"), where("a = 'x'"), where("a != 'x'")),
  oidc("Compare with a pattern", where("target.bucket.name.startsWith('logs')"), example(/as in (.*)\./)),
  oidc("Add the missing", where("all {a = 'x'"), (fix) => where(`all {a = 'x'${taken(fix, /missing (.)/)}`)),
  oidc(
    "Split it into several",
    where(tests(400)),
    allow(...[199, 201].map((count) => `${READ} where ${tests(count)}`)),
  ),
  oidc("Write <inspect|read", allow("read buckets"), (fix) => allow(quoted(fix))),
  oidc(
    'Write "compartment id ocid1.compartment.…", or',
    allow("read buckets in compartment id undefined"),
    inPlace(/Write "(.*?)"/),
    inPlace(/or "(.*?)"/),
  ),
  oidc(
    'Write "compartment id ocid1.compartment.…".',
    allow(`read buckets in compartment ${COMPARTMENT}`),
    inPlace(/"(.*?)"/),
  ),
  oidc("Name one compartment", allow("read buckets in compartment shop/prod"), inPlace(/"(.*?)"/), (_fix, message) =>
    allow(`read buckets in compartment ${taken(message, /but "(.*?)"/)}`),
  ),
  oidc("Add one, or remove", allow(`${READ} where`), where("a = 'b'"), allow(READ)),
  oidc("Write it as {BUCKET_READ", allow("{BUCKET_READ in tenancy"), (fix) =>
    allow(`${taken(fix, /(\{.*\})/)} in tenancy`),
  ),
  oidc("policy/validate.ts: Remove it.", where("a = 'b\u200bc'"), where("a = 'bc'")),
  oidc('Leave out "Allow group', allow(`Allow group ci to ${READ}`), allow(READ)),
  oidc("Such a statement belongs", allow(READ, "deny any-user to manage keys in tenancy"), allow(READ)),
  oidc('Did you mean "…"?', allow("read bukkets in tenancy"), (fix) => allow(`read ${quoted(fix)} in tenancy`)),
  oidc("Check it against Oracle's", where("target.size > 5"), example(/looks like (.*?')\./)),
  oidc(
    "Grant the workload only",
    allow("manage all-resources in tenancy"),
    allow("manage objects in compartment apps"),
  ),
  mocked('Write "in compartment id <the OCID', job({ allow: [READ], policy: { compartmentId: COMPARTMENT } }), (fix) =>
    allow(`read buckets ${quoted(fix).replace(/<.*>/, COMPARTMENT)}`),
  ),
  mocked('Did you mean "in tenancy"', allow("read buckets in compartment root"), (fix) =>
    allow(`read buckets ${quoted(fix)}`),
  ),
  resource("Put values in single quotes", where('a = "b"'), where("a = 'b'"), admitting(JOB, { principal: "user" })),
  mocked(
    "No action is needed while there is room",
    each((name) => sub(name, { allow: [READ] })),
    admitting(
      `${all
        .map((name) => `sub eq ${name}`)
        .toSorted()
        .join(", ")} if aud is oci`,
      each(() => ({ allow: undefined, groups: ["Readers"] })),
    ),
    admitting(`a resource if sub is ${all.join(" or ")} and aud is oci`, (fix) => ({ principal: quoted(fix) })),
  ),
];
