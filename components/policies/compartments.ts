// OCI answers a statement about a compartment that is not under the policy's own with a 400 that few understand.
import type * as pulumi from "@pulumi/pulumi";
import { isDeepStrictEqual } from "node:util";
import { warning, type Finding } from "../../protocol/findings.ts";
import { quote } from "../../protocol/formats/text.ts";
import { parseGrant, parseStatement } from "../../protocol/policy/parse.ts";
import { isMistake, type Place } from "../../protocol/policy/tree.ts";
import type { Asker } from "../deployer/ask.ts";
import { findDeployer } from "../deployer/signature.ts";
import { peek } from "../pulumi/inputs.ts";
import { announceBeforeWrite } from "../pulumi/report.ts";
import { identity } from "../pulumi/stock.ts";
import { readDeployed } from "../state/deployed.ts";
import { STOCK } from "../state/types.ts";
import { askBeforeWrites } from "./stalls.ts";

interface Placed {
  compartmentId?: pulumi.Input<string>;
  allow: pulumi.Input<pulumi.Input<string>[]>;
}

interface DeployedPolicy {
  name: string;
  compartmentId: string;
  statements: string[];
}

const REFUSED = "so OCI refuses the policy with 400";
const isTenancy = (id: string): boolean => id.startsWith("ocid1.tenancy.");
const MEANT_AS_TENANCY = ["root", "tenancy"];

/** Only warns: the same program may make the compartment, and whoever deploys need not be allowed to list any. */
export async function warnOfCompartments(asker: Asker, policyName: string, policy: Placed): Promise<void> {
  const [attached, list] = await Promise.all([peek(policy.compartmentId), peek(policy.allow)]);
  if (!attached.known) return;
  const base = attached.value ?? (await findDeployer(asker.provider)).tenancy;
  const last = (await readDeployed()).all<DeployedPolicy>(STOCK.policy).map(({ outputs }) => outputs);
  const accepted = last
    .find((one) => one.name === policyName && (!base || one.compartmentId === base))
    ?.statements.map((statement) => parseStatement(statement)?.grant?.place);

  const statements = await Promise.all((list.value ?? []).map((one) => peek(one)));
  const findings = statements.map(async ({ value = "", secret }, index) => {
    const grant = parseGrant(value);
    if (isMistake(grant) || accepted?.some((place) => isDeepStrictEqual(place, grant.place))) return [];
    return judge(asker, base, grant.place, secret || list.secret ? `allow[${index}]` : quote(value));
  });
  await announceBeforeWrite(asker.subject, (await Promise.all(findings)).flat());
}

/** `base` is missing for a tenancy whose OCID is not known. */
async function judge(asker: Asker, base: string | undefined, place: Place, statement: string): Promise<Finding[]> {
  const isAtRoot = !base || isTenancy(base);
  if (place.kind !== "path") {
    if (place.kind === "id" || isAtRoot) return [];
    const message = `${statement} is about the whole tenancy, and policy.compartmentId attaches the policy below it, ${REFUSED}.`;
    const fix = `Write "in compartment id <the OCID in policy.compartmentId>" in place of "in tenancy".`;
    return [warning("compartment-not-found", message, fix)];
  }
  const missing = base ? await isMissing(asker, base, place.names) : undefined;
  if (missing !== false && isAtRoot && MEANT_AS_TENANCY.includes(place.names[0] ?? "")) {
    const message = `${statement} seems to name the root compartment, and OCI refuses a policy that does so.`;
    const fix = 'Did you mean "in tenancy"? The path of a compartment starts below the root.';
    return [warning("compartment-not-found", message, fix)];
  }
  if (!missing) return [];
  const under = isAtRoot ? "the tenancy" : "the one in policy.compartmentId";
  const message = `${statement} names a compartment that does not exist under ${under}, ${REFUSED}.`;
  const fix =
    "Create the compartment, or correct its name: one inside another is written parent:child. If this program makes " +
    "it, OCI may refuse it for a short while: then run `pulumi up` again.";
  return [warning("compartment-not-found", message, fix)];
}

/** Undefined where OCI does not say. A policy may also name the compartment that it is attached to. */
async function isMissing(asker: Asker, base: string, path: string[]): Promise<boolean | undefined> {
  const missing = await isMissingBelow(asker, base, path);
  if (!missing || isTenancy(base)) return missing;
  const own = await askBeforeWrites(asker, `compartment ${base}`, (opts) =>
    identity().getCompartment({ id: base }, opts),
  );
  if (!own?.name) return undefined;
  return own.name.toLowerCase() !== path[0] || isMissingBelow(asker, base, path.slice(1));
}

async function isMissingBelow(
  asker: Asker,
  compartmentId: string,
  [first, ...rest]: string[],
): Promise<boolean | undefined> {
  if (first === undefined) return false;
  const found = await askBeforeWrites(asker, `compartments in ${compartmentId}`, (opts) =>
    identity().getCompartments({ compartmentId }, opts),
  );
  if (!found?.compartments) return undefined;
  const child = found.compartments.find(({ name, state }) => name.toLowerCase() === first && state !== "DELETED");
  return !child || isMissingBelow(asker, child.id, rest);
}
