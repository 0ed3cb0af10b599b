import { randomUUID } from "node:crypto";
import { notFound } from "./graph-rules.ts";
import { Graph } from "./graph.ts";
import type { EntraSnapshot, TokenVersion } from "./records.ts";
import type { Replicated } from "./replication.ts";
import { issueToken } from "./tokens.ts";
import type { Authority } from "./tokens.ts";

export interface Identity {
  clientId: string;
  /** Its service principal's object id, which its tokens carry as `oid` and `sub`. */
  principalId: string;
}

export interface RegisteredApp extends Identity {
  objectId: string;
  clientSecret: string;
}

export interface RegisteredApi extends Identity {
  objectId: string;
  identifierUri: string;
  /** `api://<client id>/.default` */
  scope: string;
  roleId: string;
}

export interface ApiOptions {
  tokenVersion?: TokenVersion;
  /** Off by default, as in Entra. */
  assignmentRequired?: boolean;
  /** The value of its one app role. Default: `access`. */
  role?: string;
  owners?: string[];
}

/** The tenant as its administrator sees it, with shortcuts for what a test needs beside its stack. */
export class Directory extends Graph {
  readonly #authority: Authority;

  constructor(authority: Authority, tenant: Replicated<EntraSnapshot>) {
    super(authority.tenantId, tenant);
    this.#authority = authority;
  }

  /** An app with a service principal and a secret. */
  registerApp(displayName = "another app"): RegisteredApp {
    const { objectId, clientId } = this.createApplication({ displayName });
    const principalId = this.createServicePrincipal(clientId).objectId;
    return { objectId, clientId, principalId, clientSecret: this.addPassword(objectId).value };
  }

  /** An API at `api://<client id>` with a service principal and one app role. */
  registerApi(displayName = "another API", options: ApiOptions = {}): RegisteredApi {
    const { tokenVersion = 1, assignmentRequired = false, role = "access", owners = [] } = options;
    const roleId = randomUUID();
    const appRoles = [
      {
        id: roleId,
        value: role,
        displayName: role,
        description: role,
        allowedMemberTypes: ["Application"],
        enabled: true,
      },
    ];
    const { objectId, clientId } = this.createApplication({ displayName, tokenVersion, appRoles, owners });
    const identifierUri = `api://${clientId}`;
    this.updateApplication(objectId, { identifierUris: [identifierUri] });
    const principal = this.createServicePrincipal(clientId, { appRoleAssignmentRequired: assignmentRequired, owners });
    return {
      objectId,
      clientId,
      principalId: principal.objectId,
      identifierUri,
      scope: `${identifierUri}/.default`,
      roleId,
    };
  }

  /** A service principal with no application. */
  registerManagedIdentity(displayName = "a managed identity"): Identity {
    const { clientId, objectId } = this.addPrincipal({ clientId: randomUUID(), displayName, type: "ManagedIdentity" });
    return { clientId, principalId: objectId };
  }

  /** What Azure would hand the identity for `resource` (no `/.default`). A refusal is thrown as a `LoginError`. */
  managedIdentityToken(principalId: string, resource: string): string {
    const caller = this.servicePrincipal(principalId) ?? notFound(principalId);
    return issueToken(this.#authority, this.tenant.visible, { caller, resource, proof: "key" }).token;
  }
}
