// Asks OCI, through the official provider, which domain a name or a URL stands for.
import type { GetDomainResult } from "@pulumi/oci/identity/index.js";
import * as pulumi from "@pulumi/pulumi";
import { messageOf } from "../../protocol/errors.ts";
import { error, formatFinding, type Finding } from "../../protocol/findings.ts";
import { quote, quoteAll, redact } from "../../protocol/formats/text.ts";
import { canonicalDomainUrl } from "../../protocol/formats/urls.ts";
import { askOnce, type Asker } from "../deployer/ask.ts";
import { findDeployer } from "../deployer/signature.ts";
import { peek } from "../pulumi/inputs.ts";
import { UNKNOWN_OUTPUT } from "../pulumi/internals.ts";
import { providersWillRun } from "../pulumi/run.ts";
import { identity } from "../pulumi/stock.ts";
import { stopRun } from "../pulumi/stop.ts";
import type { DomainArg, DomainNameArgs } from "./args.ts";

type Listed = Pick<GetDomainResult, "displayName" | "type" | "url" | "state">;

/** Stands for a domain that users' mocks do not make up. */
const MOCKED_URL = "https://idcs-mocked.identity.oraclecloud.com";
const OR_GIVE_URL = `give the domain's URL, which needs no look-up: domain: "https://idcs-….identity.oraclecloud.com".`;

/** The URL of a `domain` arg that has passed validation. A plain URL stays plain, and needs no request. */
export function locateDomain(asker: Asker, domain: DomainArg): pulumi.Input<string> {
  if (typeof domain === "string") return domain;
  const whole = pulumi.output(domain as pulumi.Input<string | DomainNameArgs | undefined>);
  return whole.apply(async (given) => {
    if (typeof given === "string") return given;
    const found = await findByName(asker, given);
    if (typeof found === "string") return found;
    if (!providersWillRun()) return MOCKED_URL;
    const secrets = (await peek(whole)).secret ? Object.values(given ?? {}) : [];
    const message = `${asker.subject}: domain: ${redact(formatFinding(found), secrets)}`;
    // An explicit provider whose settings a preview does not know yet answers nothing, as a refused one does.
    if (!(asker.provider && pulumi.runtime.isDryRun() && found.code === "lookup-failed")) throw stopRun(message);
    void pulumi.log.warn(message);
    return UNKNOWN_OUTPUT;
  });
}

async function findByName(asker: Asker, given: pulumi.Unwrap<DomainNameArgs> | undefined): Promise<string | Finding> {
  const wanted = given ? `The domain ${quote(given.name)}` : "The tenancy's Default domain";
  const compartmentId = given?.compartmentId ?? (await findDeployer(asker.provider)).tenancy;
  if (!compartmentId && providersWillRun()) {
    const message = `${wanted} cannot be looked up, since the OCI provider's settings name no tenancy.`;
    return error("lookup-failed", message, `Set oci:tenancyOcid, or ${OR_GIVE_URL}`);
  }

  const place = given?.compartmentId ? `compartment id ${given.compartmentId}` : "tenancy";
  const listed: Listed[] | string = await askOnce(asker, `domains in ${compartmentId}`, (opts) =>
    identity().getDomains({ compartmentId: compartmentId ?? "" }, opts),
  ).then(
    (found) => found?.domains ?? "OCI does not show them to whoever deploys.",
    (failure) => messageOf(failure),
  );
  if (typeof listed === "string") {
    const fix = `Allow whoever deploys to "inspect domains in ${place}". Or ${OR_GIVE_URL}`;
    return error("lookup-failed", `${wanted} could not be looked up among the domains. ${listed}`, fix);
  }

  const live = listed.filter(({ state }) => state !== "DELETING" && state !== "DELETED");
  const isIt = ({ displayName, type }: Listed): boolean =>
    given ? displayName.toLowerCase() === given.name.toLowerCase() : type === "DEFAULT";
  const domain = live.find(isIt);
  if (domain) return canonicalDomainUrl(domain.url);
  const where = given?.compartmentId ? "that compartment" : "the tenancy's root compartment";
  return error(
    "domain-not-found",
    `${wanted} is not in ${where}, whose domains are: ${quoteAll(live.map(({ displayName }) => displayName))}.`,
    `Check the name, and set domain.compartmentId to the compartment that holds the domain. Or ${OR_GIVE_URL}`,
  );
}

/** The OCID of the domain that answers at this URL. It takes no permission beyond reading that domain. */
export async function domainOcidAt(asker: Asker, idcsEndpoint: string): Promise<string | undefined> {
  const appRoleFilter = `displayName eq "Identity Domain Administrator"`;
  const found = await askOnce(asker, `domain at ${idcsEndpoint}`, (opts) =>
    identity().getDomainsAppRoles({ idcsEndpoint, appRoleFilter }, opts),
  );
  return found?.appRoles?.[0]?.domainOcid;
}
