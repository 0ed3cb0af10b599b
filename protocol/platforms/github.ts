// GitHub names a job's workflow in its subject only where the repository's template asks for that.
import type { JsonObject } from "../formats/json.ts";
import { GITHUB_ISSUER } from "./table.ts";

export const WORKFLOW_PART = ":job_workflow_ref:";
const KEYS = ["repo", "context", "job_workflow_ref"];
const OWN_HOST = /^https:\/\/(?:token\.actions\.(\w[\w-]*\.ghe\.com)(?:\/|$)|(\w[\w.-]*)\/_services\/token$)/;

/** Without it `gh` calls github.com, where a repository of the same name may be another. */
function hostFlag(issuer: string): string {
  if (`${issuer}/`.startsWith(`${GITHUB_ISSUER}/`)) return "";
  const [, cloud, server] = OWN_HOST.exec(issuer) ?? [];
  return ` --hostname ${cloud ?? server ?? "HOST"}`;
}

/**
 * The call that sets one repository's template. An organisation's would change repositories that have no rule yet.
 * What is not plainly a name gives way to a placeholder, since the line is pasted into a shell.
 */
export function templateCall(repository: unknown, issuer: unknown = GITHUB_ISSUER): string {
  const plain = String(repository).replace(/@\d+/g, "");
  const path = `repos/${/^[\w-]+\/[\w.-]+$/.test(plain) ? plain : "OWNER/NAME"}/actions/oidc/customization/sub`;
  const keys = KEYS.map((key) => `-f 'include_claim_keys[]=${key}'`).join(" ");
  return `gh api${hostFlag(String(issuer))} -X PUT ${path} -F use_default=false ${keys}`;
}

/** How to get the workflow into a token's subject. Undefined if it is there, or if the token is not GitHub's. */
export function templateFix({ sub, iss, repository, job_workflow_ref: workflow }: JsonObject): string | undefined {
  if (typeof workflow !== "string" || typeof sub !== "string" || sub.includes(WORKFLOW_PART.slice(1))) return undefined;
  return (
    "the repository's subject template lacks job_workflow_ref. Setting it changes the subject of every job there, so " +
    `give each a rule first, in every cloud. Then run: ${templateCall(repository, iss)}`
  );
}
