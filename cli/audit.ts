import { auditGrantedBreadth } from "../protocol/check/breadth.ts";
import { DomainView } from "../protocol/check/domain-view.ts";
import { auditReferences } from "../protocol/check/references.ts";
import { followRules, type FollowedAccess } from "../protocol/check/statements.ts";
import { attempt, WifError } from "../protocol/errors.ts";
import { isError, warning, type Finding } from "../protocol/findings.ts";
import { MIB, parseDocument } from "../protocol/formats/files.ts";
import { quote, quoteAll } from "../protocol/formats/text.ts";
import { baseUrl } from "../protocol/formats/urls.ts";
import type { CompartmentTree } from "../protocol/policy/compartments.ts";
import { auditDuplicates, auditTrust } from "../protocol/trust/audit/audit.ts";
import { readTrusts, type TrustDocument } from "../protocol/trust/audit/documents.ts";
import { auditLookalikeIssuers, auditLookalikeValues } from "../protocol/trust/audit/lookalikes.ts";
import type { Trust } from "../protocol/trust/model.ts";
import { accessLines } from "./access.ts";
import { requireAdmin, requireIam, waitingFor, type AdminOptions } from "./admin.ts";
import { EXIT, type Io } from "./io.ts";
import { count, Printer } from "./print.ts";
import { readInput, readTarget, type TargetOptions } from "./target.ts";
import { validateInput, wrongUse } from "./usage.ts";

export interface AuditOptions extends TargetOptions, AdminOptions {
  json?: boolean;
  expectAdmin?: string[];
  compartment?: string;
  iamUrl?: string;
}

interface Audit {
  trusts: number;
  findings: Finding[];
  /** Only a domain can tell. */
  access?: FollowedAccess[];
}

const MAX_FILE_BYTES = 16 * MIB;

export async function audit(files: string[], options: AuditOptions, io: Io): Promise<number> {
  const online = [options.domain, options.connection, options.workload].some((value) => value !== undefined);
  if (files.length === 0 && !online) throw wrongUse("There is nothing to audit.", "Give trust files, or --domain URL.");
  if (!online && (options.compartment ?? options.iamUrl) !== undefined) {
    throw wrongUse("--compartment and --iam-url are about policies, which no trust file holds.", "Add --domain URL.");
  }
  const audits = [await auditFiles([...new Set(files)], io), ...(online ? [await auditDomain(options, io)] : [])];

  const trusts = audits.reduce((sum, one) => sum + one.trusts, 0);
  const findings = audits.flatMap((one) => one.findings);
  const ok = !findings.some(isError);
  const printer = new Printer(io, io.stdout);
  const access = audits.at(-1)?.access;
  if (options.json) printer.json({ ok, findings, trusts, access });
  else {
    for (const trust of access ?? []) printer.line(`${accessLines(trust).join("\n")}\n`);
    printer.findings(findings, count(trusts, "trust"));
  }
  return ok ? EXIT.fine : EXIT.failed;
}

function about(trust: Trust, findings: Finding[], place = ""): Finding[] {
  const name = `Trust ${quote(trust.name || trust.issuer)}${place}`;
  return findings.map(({ code, level, message, fix }) => ({ code, level, message: `${name}: ${message}`, fix }));
}

/** Where the trusts of one domain, or the workloads of one trust, can be taken for each other. */
function auditTogether(trusts: Trust[]): Finding[] {
  const ofValues = trusts.flatMap((trust) => about(trust, auditLookalikeValues(trust)));
  return [...auditDuplicates(trusts), ...auditLookalikeIssuers(trusts), ...ofValues];
}

async function readFile(file: string, io: Io): Promise<TrustDocument> {
  const name = file === "-" ? "Standard input" : quote(file);
  const text = await readInput(file, "trust", io, MAX_FILE_BYTES);
  return readTrusts(parseDocument(text, name, "Give the trust's JSON, with no comments or trailing commas."), name);
}

async function auditFiles(files: string[], io: Io): Promise<Audit> {
  const documents: (TrustDocument & { file: string })[] = [];
  const problems: Finding[] = [];
  for (const file of files) {
    const read = await attempt(readFile(file, io));
    if (read instanceof WifError) problems.push(read.finding);
    else documents.push({ ...read, file });
  }
  if (problems.length > 0) {
    const fixes = new Set(problems.map(({ fix }) => fix));
    throw wrongUse(problems.map(({ message }) => message).join("\n  "), [...fixes].join(" "));
  }

  const all = documents.flatMap(({ trusts }) => trusts);
  // The same trust may stand in two exports, and one issuer may have a trust in each of two domains.
  const distinct = [...new Map(all.map((trust) => [trust.id ?? trust, trust])).values()];
  const byDomain = [...Map.groupBy(distinct, ({ domainOcid }) => domainOcid).values()];
  const findings = documents.flatMap(({ file, trusts, missing }) => [
    ...trusts.flatMap((trust) => about(trust, auditTrust(trust), files.length > 1 ? ` in ${quote(file)}` : "")),
    ...(missing > 0 ? [partialList(file, missing)] : []),
  ]);
  return { trusts: distinct.length, findings: [...findings, ...byDomain.flatMap(auditTogether)] };
}

function partialList(file: string, missing: number): Finding {
  const message = `${quote(file)} is one page of a list, and lacks ${count(missing, "trust")}.`;
  return warning("trust-not-judged", message, "Export every page (--all in OCI's CLI), or audit with --domain.");
}

async function auditDomain(options: AuditOptions, io: Io): Promise<Audit> {
  const target = await readTarget(options, io);
  const { compartment, iamUrl: given } = options;
  const iamUrl = given === undefined ? undefined : validateInput("--iam-url", () => baseUrl(given.trim()));
  const scim = requireAdmin("Reading trusts", target.domainUrl, options, io);
  const view = new DomainView(target.domainUrl, waitingFor(io), scim);
  const trusts = (await view.trusts()) ?? [];
  const audited = [];
  for (const trust of trusts) {
    const { access, findings } = await auditReferences(view, trust, options.expectAdmin);
    audited.push({ trust, access, findings: [...view.audit(trust), ...findings] });
  }

  const followed = await followRules(audited, {
    scim,
    iam: await attempt(requireIam(target, options, iamUrl, io)),
    pick: compartment === undefined ? undefined : (tree) => pickCompartment(tree, compartment.trim()),
  });
  const ofTrusts = followed.trusts.flatMap(({ trust, access, findings }) =>
    about(trust, [...findings, ...auditGrantedBreadth(trust, access.rules)]),
  );
  return {
    trusts: trusts.length,
    findings: [...auditTogether(trusts), ...ofTrusts, ...followed.findings],
    access: followed.trusts.map(({ access }) => access),
  };
}

function pickCompartment(tree: CompartmentTree, given: string): string {
  const found = tree.find(given);
  if (found[0] && !found[1]) return found[0];
  const paths = (found.length > 0 ? found : tree.ids).map((id) => tree.pathOf(id));
  throw wrongUse(
    `--compartment: The tenancy has ${found.length > 0 ? "several compartments named" : "no compartment"} ${quote(given)}.`,
    `Give its OCID, or its path: ${quoteAll(paths)}.`,
  );
}
