// Deploys stacks/ into the sandbox, shows who gets in and who does not, and destroys it. `run` starts this.
import { appendFile } from "node:fs/promises";
import { Readable } from "node:stream";
import { isDeepStrictEqual, parseArgs } from "node:util";
import { stringify } from "yaml";
import { run } from "../../cli/program.ts";
import type { Step } from "../../protocol/check/steps.ts";
import { exchange, type Connection, type Finding } from "../../protocol/client.ts";
import type { Domain } from "../../sandbox/index.ts";
import { runScript, withProject, type Project } from "../preview/project.ts";
import { issuerIn, type ClientCredentials, type DemoIssuer } from "./issuers.ts";

const WORKLOADS = {
  deploy: { allow: ["manage objects in compartment apps"] },
  reports: { allow: ["read objects in compartment apps"] },
};

const { positionals, values } = parseArgs({ allowPositionals: true, options: { verbose: { type: "boolean" } } });

function heading(text: string): void {
  console.log(`\n${text}`);
}

function say(text: string): void {
  console.log(text.replace(/^/gm, "   "));
}

/** Runs `up` or `destroy`. Without the log, only its count of resources is shown. */
async function change({ pulumi }: Project, command: string): Promise<void> {
  const log = await pulumi([command, "--yes", "--skip-preview", "--suppress-outputs"], { show: values.verbose });
  const [, count, done] = /^Resources:\n\W+(\d+) (\w+)/m.exec(log) ?? [];
  if (count) say(`Pulumi ${done} ${count} resources.`);
}

async function signIn(domain: Domain, workload: string, connection: Connection): Promise<void> {
  const { userOcid, expiresAt } = await exchange(connection);
  const user = domain.snapshot().users.find(({ ocid }) => ocid === userOcid);
  const minutes = Math.round((expiresAt.getTime() - Date.now()) / 60_000);
  say(`✓ ${workload} became the OCI user ${user?.userName}, for ${minutes} minutes.`);
}

async function turnAway(domain: Domain, issuer: DemoIssuer, connection: Connection): Promise<void> {
  const { who, token, cause } = await issuer.stranger(connection.token as ClientCredentials);
  let printed = "";
  await run(["check", "--connection", "-", "--json"], {
    env: { OCI_WIF_ADMIN_CLIENT_ID: domain.admin.clientId, OCI_WIF_ADMIN_CLIENT_SECRET: domain.admin.clientSecret },
    stdin: Readable.from([Buffer.from(JSON.stringify({ ...connection, token }))]),
    stdout: { write: (text) => (printed += text) },
    stderr: process.stderr,
  });
  const { steps = [], findings }: { steps?: Step[]; findings: Finding[] } = JSON.parse(printed);
  const finding = findings.find(({ code }) => code === cause);
  if (!finding || steps.find(({ id }) => id === "exchange")?.status !== "failed") {
    throw new Error(`OCI was meant to refuse ${who}. The check says:\n${printed}`);
  }
  say(`✗ OCI refused ${who}. \`oci-wif check\` says why:`);
  say(`  [${cause}] ${finding.message}`);
}

async function demonstrate(project: Project): Promise<number> {
  const { sandbox, configFile, pulumi } = project;
  const { domain } = sandbox;
  const issuer = issuerIn(sandbox);
  const contents = async (): Promise<Record<string, unknown>> => ({
    ...domain.snapshot(),
    ...(await issuer.contents()),
  });
  const before = await contents();

  heading("1. Declare two workloads, and what each may do in OCI.");
  const apps = { objectStorageUrl: domain.url, issuer: issuer.args, workloads: WORKLOADS };
  await appendFile(configFile, stringify({ config: { "pulumi-oci-wif:federations": { apps } } }));
  for (const [workload, { allow }] of Object.entries(WORKLOADS)) say(`${workload} may ${allow.join(" and ")}.`);

  heading("2. `pulumi up` sets up both the issuer and OCI.");
  await change(project, "up");

  heading("3. Each workload trades its issuer's token for a short-lived OCI token.");
  const connections: { apps: Record<keyof typeof WORKLOADS, Connection> } = JSON.parse(
    await pulumi(["stack", "output", "connections", "--json", "--show-secrets"]),
  );
  for (const [workload, connection] of Object.entries(connections.apps)) await signIn(domain, workload, connection);

  heading("4. Any other token is turned away, even with the secret for the exchange.");
  await turnAway(domain, issuer, connections.apps.deploy);

  heading("5. `pulumi destroy` removes it all.");
  await change(project, "destroy");
  const after = await contents();
  const changed = Object.keys(after).filter((kind) => !isDeepStrictEqual(before[kind], after[kind]));
  if (changed.length > 0) throw new Error(`The destroy left something behind in: ${changed.join(", ")}.`);
  say("Nothing is left: OCI and the issuer are as they were.");

  if (!values.verbose) heading("To see Pulumi's own log, run `npm run demo -- --verbose`.");
  return 0;
}

await runScript((signal) => {
  const keycloak = positionals[0] === "keycloak";
  console.log(
    keycloak
      ? "Starting an emulated OCI, and a real Keycloak to issue tokens. This can take a minute."
      : "Starting an emulated OCI, and an emulated Entra ID to issue tokens.",
  );
  return withProject("demo", { keycloak, signal }, demonstrate);
});
