import assert from "node:assert/strict";
import { after, beforeEach, describe, test } from "node:test";
import { iamUrlFor } from "../../../protocol/formats/urls.ts";
import { resourceStatement } from "../../../protocol/trust/resource-statements.ts";
import { federateByHand } from "../../support/by-hand.ts";
import { startMock } from "../../support/mock-server.ts";
import { cli, cliJson } from "../../support/run-cli.ts";

const world = await federateByHand({ compartments: ["shop:prod:db", "shop:dev", "lab:dev"] });
const { domain, user, adminEnv } = world;
const other = world.addUser("other");
const team = domain.plant("Groups", { displayName: "Team", members: [{ type: "User", value: user.id }] });
const { tenancyOcid, userOcid, fingerprint, privateKey } = domain.deployer;
const region = domain.region;
const config = { tenancy: tenancyOcid, user: userOcid, fingerprint, key_file: world.file(privateKey), region };
const env = {
  OCI_CLI_CONFIG_FILE: world.file(
    `[A]\n${Object.entries(config)
      .map((pair) => pair.join("="))
      .join("\n")}`,
  ),
};

const idOf = (path) => (path ? `ocid1.compartment.oc1..${path.replaceAll(":", ".")}` : domain.tenancy);
const plant = (name, path, ...statements) =>
  domain.plant("Policies", { id: name, name, compartmentId: idOf(path), statements });
const AUDIT = ["audit", "--domain", domain.url, "--profile", "A", "--iam-url", domain.iamUrl];
const audit = (...flags) => cliJson([...AUDIT, ...flags], { env });
const rulesIn = ({ access }) =>
  Object.fromEntries(
    access[0].rules.map(({ rule, statements }) => [
      rule.replace("sub eq ", ""),
      statements?.map(({ statement, undecided }) => (undecided ? `? ${statement}` : statement)) ?? null,
    ]),
  );
const iamRequests = () => domain.requests.filter(({ path }) => path.startsWith("/20160918/")).length;

after(world.stop);
beforeEach(() => {
  world.reset();
  const impersonationServiceUsers = [user, other].map(({ id, userName }) => ({
    rule: `sub eq ${userName}`,
    value: id,
  }));
  world.setTrust({ impersonationServiceUsers });
  for (const { id } of domain.snapshot().policies) domain.remove("Policies", id);
});

test("somebody else's policy for our group shows, and so does what it opens", async () => {
  const statement = "Allow group team to manage all-resources in tenancy";
  plant("theirs", "", statement);
  const { access, codes, findings, status } = await audit();
  assert.deepEqual(
    access[0].rules.map(({ statements }) => statements),
    [[{ policy: "theirs", compartment: "tenancy", statement }], []],
  );
  assert.deepEqual([status, codes], [0, ["warning access-escalates"]]);
  assert.match(findings[0].message, /user "job" holds "manage all-resources in tenancy" \(by the policy "theirs"\)/);
  const { stdout } = await cli(AUDIT, { env });
  plant("limit", "", "deny group team to manage policies in tenancy");
  assert.match((await audit()).findings[0].message, /unless a deny statement prevents it/);
  assert.match(stdout, /"job".*\n {4}Allow group team .* \(policy "theirs" in tenancy\)\n.*\n {4}no statement applies/);
});

test("a statement is followed through each kind of subject, and through its conditions", async () => {
  const to = (subject, condition) => `${subject} to read buckets in tenancy${condition ? ` where ${condition}` : ""}`;
  const ofJob = [
    to(`allow group id ${team.ocid}`),
    to("allow group x, 'Default'/'TEAM'", "target.bucket.name = 'a'"),
    to("deny group Default/Team"),
    "endorse group Team to read buckets in tenancy Partner",
    to("allow any-user", "request.user.name = /jo*/"),
    to("allow any-user", `any {request.user.id = '${user.ocid}', request.principal.type = 'cluster'}`),
  ];
  const ofBoth = [to("allow any-group"), to("allow any-user", "request.principal.type != 'instance'")];
  const unsure = [to("allow any-user", "request.principal.group.tag.a.b = 'c'"), to("allow any-user", "a like 'b'")];
  const ofNobody = [
    to("allow group Elsewhere/Team"),
    to("allow dynamic-group Team"),
    to("allow service Team"),
    to("allow any-user", "all {request.principal.type = 'cluster', a like 'b'}"),
    "endorse any-user to read buckets in any-tenancy where request.principal.type = 'cluster'",
    to("admit group Team of tenancy Partner"),
    "define tenancy Partner as ocid1.tenancy.oc1..b",
  ];
  plant("all", "", ...ofJob, ...ofBoth, ...unsure, ...ofNobody, "allow everybody everything");
  const report = await audit();
  const common = [...ofBoth, ...unsure.map((one) => `? ${one}`)];
  assert.deepEqual(rulesIn(report), { job: [...ofJob, ...common], other: common });
  assert.deepEqual(report.codes, ["warning statement-unjudged"]);

  domain.faults.push({ match: ({ path }) => path.includes("/domains/"), kind: "status", status: 404 });
  assert.ok(rulesIn(await audit()).job.includes(`? ${ofNobody[0]}`));
});

test("a resource principal gets the statements whose conditions name it", async () => {
  const { domainOcid, issuer } = world.setTrust({
    ...{ subjectType: "Resource", impersonatingResource: "workload", impersonationServiceUsers: undefined },
    ...{ clientClaimName: "sub", clientClaimValues: ["ann", "bob"], claimPropagations: ["ext_iss"] },
  });
  const of = (value, changes, ocid = domainOcid) =>
    resourceStatement(ocid, { issuer, claim: "sub", value, ...changes }, "manage policies in tenancy");
  const strangers = [
    of("bob", { issuer: "https://b" }),
    of("bob", {}, "ocid1.domain.oc1..b"),
    of("bob", { claim: "x" }),
  ];
  plant("shared", "", of("ann"), ...strangers, "allow group Team to read buckets in tenancy");
  const report = await audit();
  assert.deepEqual(rulesIn(report), { ann: [of("ann")], bob: [] });
  assert.match(report.findings.find(({ code }) => code === "access-escalates").message, /principal of "sub eq ann"/);
});

describe("--compartment", () => {
  const inShop = "allow group Team to use buckets in compartment shop";
  const inProd = "allow any-user to read buckets in compartment prod where request.user.name = 'other'";
  const denied = "deny any-user to manage buckets in compartment shop";
  beforeEach(() => [plant("root", "", inShop), plant("shop", "shop", inProd, denied)]);

  test("keeps the rules that can do something there, also by inheritance", async () => {
    const both = { job: [inShop, denied], other: [inProd, denied] };
    for (const name of ["shop:prod", "DB", idOf("shop:prod")]) {
      assert.deepEqual(rulesIn(await audit("--compartment", name)), both);
    }
    assert.deepEqual(rulesIn(await audit("--compartment", "shop:dev")), { job: both.job });
    assert.deepEqual(rulesIn(await audit("--compartment", "lab")), {});
    assert.match((await cli([...AUDIT, "--compartment", "tenancy"], { env })).stdout, /^Trust.*\n {2}no rule to show/);
  });

  test("drops no rule for want of a permission", async () => {
    domain.faults.push({ match: ({ path }) => path.endsWith("/policies"), kind: "status", status: 404 });
    assert.deepEqual(rulesIn(await audit("--compartment", "lab")), { job: null, other: null });
  });

  test("refuses a name that is not that of one compartment", async () => {
    const uses = [
      [[...AUDIT, "--compartment", "dev"], /several.*\n.*"shop:dev", "lab:dev"/],
      [[...AUDIT, "--compartment", "prd"], /no compartment "prd"/],
      [[...AUDIT, "--iam-url", "http://iam.example.com"], /--iam-url: .*not encrypted/],
      [["audit", world.file(world.settings), "--compartment", "shop"], /Add --domain/],
    ];
    for (const [argv, expected] of uses) {
      const { status, stderr } = await cli(argv, { env });
      assert.equal(status, 2);
      assert.match(stderr, expected);
    }
  });
});

describe("what may not be read is said, and is never an empty list", () => {
  const statement = "allow group Team to read buckets in tenancy";
  beforeEach(() => plant("root", "", statement));

  test("with an admin client alone, or no IAM API", async () => {
    const reports = [await cliJson(AUDIT.slice(0, 3), { env: adminEnv }), await cliJson(AUDIT.slice(0, 5), { env })];
    for (const report of reports) {
      assert.deepEqual([report.codes, rulesIn(report)], [["warning policies-not-read"], { job: null, other: null }]);
    }
    assert.match(reports.map(({ findings }) => findings[0].fix).join(), /--profile.*--iam-url/);
    assert.equal(iamRequests(), 0);
  });

  for (const [hidden, said] of [
    ["/compartments?", /compartments could not be listed/],
    [`compartmentId=${idOf("lab")}&`, /policies in "lab" could not be read/],
  ]) {
    test(`with a 404 for ${hidden}`, async () => {
      domain.faults.push({ match: ({ target }) => target.includes(hidden), kind: "status", status: 404 });
      const report = await audit();
      assert.deepEqual(
        [report.codes, rulesIn(report)],
        [["warning policies-not-read"], { job: [statement], other: null }],
      );
      assert.match(report.findings[0].message, said);
      assert.match(report.findings[0].fix, /inspect policies/);
    });
  }
});

test("100 compartments and 500 policies take one call for each page, through a rate limit, with progress", async (t) => {
  const compartments = Array.from({ length: 100 }, (_, n) => ({
    id: idOf(`c${n}`),
    name: `c${n}`,
    compartmentId: domain.tenancy,
  }));
  const policiesIn = (compartmentId) =>
    Array.from({ length: compartmentId === domain.tenancy ? 0 : 5 }, (_, n) => ({
      name: `p${n}`,
      compartmentId,
      statements: [`allow group id ${team.ocid} to read buckets in compartment id ${compartmentId}`],
    }));
  const iam = await startMock(({ path, query }) => {
    if (iam.requests.length === 10) return { status: 429, body: { code: "TooManyRequests" } };
    const [all, size] = path.endsWith("/compartments") ? [compartments, 25] : [policiesIn(query.compartmentId), 3];
    const start = Number(query.page ?? 0);
    const headers = start + size < all.length ? { "opc-next-page": String(start + size) } : {};
    return { headers, body: all.slice(start, start + size) };
  });
  t.after(iam.stop);
  const report = await audit("--iam-url", iam.url);
  assert.deepEqual([report.codes, rulesIn(report).job.length, iam.requests.length], [[], 500, 4 + 1 + 200 + 1]);
  assert.match(report.stderr, /Asked 25 of 101 compartments/);
});

test("the IAM API is in the domain's realm", () => {
  const url = iamUrlFor("https://idcs-0a.identity.oraclegovcloud.uk", "uk-gov-london-1");
  assert.equal(url, "https://identity.uk-gov-london-1.oci.oraclegovcloud.uk");
});
