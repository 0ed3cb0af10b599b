// Compiled by test/e2e/types.test.ts, and never run. Each expected error is on the line that follows it.
import type * as keycloak from "@pulumi/keycloak";
import * as pulumi from "@pulumi/pulumi";
import { DomainApps, Federation, type Connection } from "pulumi-oci-wif";

const domain = "https://idcs-0a1b.identity.oraclecloud.com";
const sso = { kind: "keycloak", url: "https://sso.example.com", realm: "oci" } as const;
const oidc = { kind: "oidc", url: "https://id.example.com", audience: "oci" } as const;
const text = pulumi.output("text");

const ci = new Federation("ci", {
  domain: new DomainApps("apps", { domain: text }),
  issuer: { kind: "keycloak", url: text, realm: Promise.resolve("oci") },
  workloads: { deploy: { allow: [text] }, audit: { claims: { role: text }, match: { claim: "role", equals: text } } },
  transform: { realm: { displayName: "OCI" }, client: (args) => void (args.description = text) },
});

export const connection: pulumi.Output<Connection> = ci.connections.deploy;
export const status: pulumi.Output<"passed" | "skipped"> = ci.check.audit.status;
export const realm: keycloak.Realm | undefined = ci.nodes.issuer.realm;
export const userId: pulumi.Output<string> = ci.nodes.serviceUsers.deploy.userId;

// @ts-expect-error No workload has this key.
export const noConnection = ci.connections.release;
// @ts-expect-error No workload has this key.
export const noAccess = ci.access.release;
// @ts-expect-error Only Entra ID has an API app.
export const noApi = ci.nodes.issuer.api;

new Federation("wrong", {
  domain,
  issuer: sso,
  workloads: {
    right: { clientId: "deploy" },
    // @ts-expect-error A repository is GitHub's.
    github: { repository: "acme/api" },
    // @ts-expect-error A principal is Entra ID's, even beside a key that fits.
    entra: { allow: [], principalId: "id" },
    // @ts-expect-error A match has one test.
    both: { match: { claim: "sub", equals: "a", contains: "b" } },
    // @ts-expect-error A match has a test.
    neither: { match: { claim: "sub" } },
    // @ts-expect-error A user's name is part of a resource's name, so it is plain.
    late: { serviceUser: { name: text } },
  },
  // @ts-expect-error Only Entra ID has an API app.
  transform: { api: {} },
});

new Federation("wrong", {
  domain,
  issuer: oidc,
  workloads: {
    right: { match: { claim: "sub", contains: "deploy" }, token: { file: "/run/token" } },
    // @ts-expect-error A plain issuer has no default rule.
    unmatched: { allow: [] },
    // @ts-expect-error A token has one source.
    twice: { match: { claim: "sub", equals: "a" }, token: { file: "/run/token", variable: "JWT" } },
  },
});

new Federation("wrong", {
  domain,
  issuer: { kind: "github" },
  workloads: {
    right: { repository: "acme/api", environment: "prod" },
    // @ts-expect-error A project is GitLab's.
    gitlab: { project: "acme/api" },
  },
  // @ts-expect-error GitHub makes no realm.
  transform: { realm: {} },
  // @ts-expect-error A client needs its secret.
  admin: { clientId: "admin" },
});

const workloads = { deploy: {} };
// @ts-expect-error Keycloak needs a realm.
new Federation("wrong", { domain, workloads, issuer: { kind: "keycloak", url: "https://sso.example.com" } });
// @ts-expect-error A realm is Keycloak's.
new Federation("wrong", { domain, workloads, issuer: { kind: "entra", realm: "oci" } });
// @ts-expect-error There are two token versions.
new Federation("wrong", { domain, workloads, issuer: { kind: "entra", tokenVersion: 3 } });
// @ts-expect-error There is no such kind.
new Federation("wrong", { domain, workloads, issuer: { kind: "okta" } });
// @ts-expect-error The keys decide what is made, so the map is plain.
new Federation("wrong", { domain, workloads: pulumi.output(workloads), issuer: sso });
