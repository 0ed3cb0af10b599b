export type TokenVersion = 1 | 2;

export interface AppRole {
  id: string;
  value?: string;
  displayName: string;
  description: string;
  allowedMemberTypes: string[];
  enabled: boolean;
}

export interface Password {
  keyId: string;
  displayName?: string;
  startDate: string;
  endDate: string;
  /** The secret itself is not kept. */
  hash: string;
}

export interface FederatedCredential {
  id: string;
  displayName: string;
  description?: string;
  issuer: string;
  subject: string;
  audiences: string[];
}

export interface ApplicationSettings {
  displayName: string;
  description?: string;
  notes?: string;
  signInAudience: string;
  tags: string[];
  owners: string[];
  tokenVersion: TokenVersion;
  identifierUris: string[];
  appRoles: AppRole[];
}

export interface Application extends ApplicationSettings {
  objectId: string;
  clientId: string;
  passwords: Password[];
  federatedCredentials: FederatedCredential[];
}

export interface ServicePrincipalSettings {
  description?: string;
  notes?: string;
  tags: string[];
  owners: string[];
  accountEnabled: boolean;
  appRoleAssignmentRequired: boolean;
}

export interface ServicePrincipal extends ServicePrincipalSettings {
  objectId: string;
  clientId: string;
  displayName: string;
  type: "Application" | "ManagedIdentity";
}

export interface Assignment {
  id: string;
  appRoleId: string;
  principalObjectId: string;
  resourceObjectId: string;
}

/** All that the tenant stores, as plain data and without secrets. */
export interface EntraSnapshot {
  applications: Application[];
  servicePrincipals: ServicePrincipal[];
  assignments: Assignment[];
}
