import { randomBytes, randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { newKeyPair } from "../domain/credentials.ts";
import { closeServer, listenOnLoopback } from "../loopback.ts";
import { Directory } from "./directory.ts";
import type { AadstsCode } from "./errors.ts";
import type { EntraSnapshot } from "./records.ts";
import { Replicated } from "./replication.ts";
import { loginListener } from "./server.ts";
import type { EntraRequest, LoginService } from "./server.ts";

export type { ApiOptions, Identity, RegisteredApi, RegisteredApp } from "./directory.ts";
export { LoginError } from "./errors.ts";
export type { AadstsCode, Directory, EntraRequest, EntraSnapshot };

export interface EntraOptions {
  /** How long the login service takes to learn of a change in the directory. Default: 0. */
  replicationDelayMs?: number;
  /** The deployer may only manage the apps that they own, and cannot assign roles. Default: false. */
  ownAppsOnly?: boolean;
  /** The tenant's policy on the longest life of a secret that the deployer adds. Default: no limit. */
  maxSecretDays?: number;
}

/** An emulated Entra tenant with its login service. Its options can be changed while it runs. */
export interface Entra extends Required<EntraOptions> {
  /** Stands for `https://login.microsoftonline.com`. */
  url: string;
  tenantId: string;
  /** Who the azuread provider is signed in as. */
  deployer: { clientId: string; objectId: string };
  directory: Directory;
  requests: EntraRequest[];
  /** Push AADSTS codes: each one refuses one token request. */
  failures: AadstsCode[];
  /** Push kinds of resource: each entry makes one create succeed, and then go missing in the stand-in's read of it. */
  staleReads: ("assignment" | "identifierUri")[];
  snapshot(): EntraSnapshot;
  stop(): Promise<void>;
}

/** Starts a tenant's login service on a free loopback port. */
export async function startEntra(options: EntraOptions = {}): Promise<Entra> {
  const { replicationDelayMs = 0, ownAppsOnly = false, maxSecretDays = Infinity } = options;
  const keys = await newKeyPair();
  const server = createServer({ keepAliveTimeout: 65_000 });
  const url = `http://127.0.0.1:${await listenOnLoopback(server)}`;
  const authority = { url, tenantId: randomUUID(), kid: randomBytes(20).toString("base64url"), ...keys };
  const tenant = new Replicated<EntraSnapshot>({ applications: [], servicePrincipals: [], assignments: [] });
  tenant.delayMs = replicationDelayMs;
  const service: LoginService = { authority, tenant, requests: [], failures: [] };
  server.on("request", loginListener(service));

  return {
    url,
    tenantId: authority.tenantId,
    deployer: { clientId: randomUUID(), objectId: randomUUID() },
    ownAppsOnly,
    maxSecretDays,
    get replicationDelayMs() {
      return tenant.delayMs;
    },
    set replicationDelayMs(delayMs) {
      tenant.delayMs = delayMs;
    },
    directory: new Directory(authority, tenant),
    requests: service.requests,
    failures: service.failures,
    staleReads: [],
    snapshot: () => structuredClone(tenant.latest),
    stop: () => closeServer(server),
  };
}
