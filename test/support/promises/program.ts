// A user's program as plain data. A workload's `id` is the test's own name for it, which outlasts a change of key.

/** None of these implies another, so access can be compared as sets. */
export const PERMISSIONS = ["read buckets in tenancy", "manage instances in tenancy", "use vaults in tenancy"];
/** Getting in is access too, even with no permission. */
export const ENTRY = "a token";
export const AUDIENCES = ["https://cloud.oracle.com", "https://other.example.com"];
export const MEMBERS = ["release", "intern"];

export function newWorkload(kind, id, random) {
  const allow = PERMISSIONS.filter(() => random.oneIn(2));
  if (kind !== "oidc") return { id, key: id, allow };
  const match = { claim: "sub", equals: `${id}.${random.pick(["*", ...MEMBERS])}` };
  return { id, key: id, allow, match, token: { variable: `JWT_${id}` } };
}

/** The workload's user gets the name of its one subject, so that subjectMapping can take it over. */
function namedAfterSubject(workload) {
  const name = `${workload.id}.${MEMBERS[0]}`;
  return { ...workload, match: { claim: "sub", equals: name }, serviceUser: { name } };
}

export function firstProgram(issuer, random) {
  const workloads = ["red", "blue"].map((id) => newWorkload(issuer.kind, id, random));
  return {
    project: "shop",
    stack: "dev",
    name: "ci",
    issuer,
    trust: random.oneIn(4) ? { shared: true } : {},
    apps: { exchangeApp: random.oneIn(3) ? { secretVersion: "first" } : {} },
    workloads: issuer.kind === "oidc" && random.oneIn(4) ? workloads.map(namedAfterSubject) : workloads,
  };
}

export function sourceOf({ name, opts, createdAs, issuer, trust, apps, appsApart, subjectMapping, workloads }, url) {
  const args = {
    ...(!appsApart && { domain: url, ...apps }),
    objectStorageUrl: url,
    check: { timeoutSeconds: 5 },
    ...{ createdAs, issuer, trust, subjectMapping },
    workloads: Object.fromEntries(workloads.map(({ id, key, ...workload }) => [key, workload])),
  };
  const text = JSON.stringify;
  const domain = appsApart
    ? `domain: new wif.DomainApps("apps", ${text({ domain: url, ...apps, ...appsApart })}), `
    : "";
  return `export const { connections } = new wif.Federation(${text(name)}, { ${domain}...${text(args)} }, ${text(opts ?? {})});`;
}

export const fits = (pattern, value) =>
  typeof value === "string" && (pattern.endsWith("*") ? value.startsWith(pattern.slice(0, -1)) : value === pattern);

/** What a deployed program means the bearer of these claims to have. `subjects` has each made client's `sub`. */
export function gives({ program: { issuer, trust, workloads }, subjects }, claims) {
  const isHis = ({ id, match }) =>
    issuer.kind === "oidc"
      ? claims.iss === issuer.url && claims.aud === issuer.audience && fits(match.equals, claims.sub)
      : subjects[id] === claims.sub;
  return trust.active === false ? [] : workloads.filter(isHis).flatMap(({ allow }) => [ENTRY, ...allow]);
}
