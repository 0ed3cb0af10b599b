// GitHub names a job's workflow in its subject only where the repository's template asks for that.
import type { JsonObject } from "../formats/json.ts";

export const WORKFLOW_PART = ":job_workflow_ref:";
const KEYS = ["repo", "context", "job_workflow_ref"];

/** The call that sets one repository's template. An organisation's would change repositories that have no rule yet. */
export function templateCall(repository: unknown, issuer: unknown): string {
  const plain = String(repository).replace(/@\d+/g, "");
  const path = `repos/${/^[\w-]+\/[\w.-]+$/.test(plain) ? plain : "OWNER/NAME"}/actions/oidc/customization/sub`;
  const own = /^https:\/\/(?:token\.actions\.([\w-]+\.ghe\.com)|(\w[\w.-]*)\/_services\/token$)/.exec(String(issuer));
  const host = own ? ` --hostname ${own[1] ?? own[2]}` : "";
  const keys = KEYS.map((key) => `-f 'include_claim_keys[]=${key}'`).join(" ");
  return `gh api${host} -X PUT ${path} -F use_default=false ${keys}`;
}

/** How to get the workflow into a token's subject. Undefined if it is there, or if the token is not GitHub's. */
export function templateFix({ sub, iss, repository, job_workflow_ref: workflow }: JsonObject): string | undefined {
  if (typeof workflow !== "string" || typeof sub !== "string" || sub.includes(WORKFLOW_PART.slice(1))) return undefined;
  return (
    "the repository's subject template lacks job_workflow_ref. Setting it changes the subject of every job there, so " +
    `give each a rule first, in every cloud. Then run: ${templateCall(repository, iss)}`
  );
}
