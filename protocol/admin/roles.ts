// The app that stands for the identity domain itself, and defines its roles.
const DOMAIN_APP_ID = "IDCSAppId";

/** An entry of a user's `appRoles` or of an app's `grantedAppRoles`. */
export interface HeldRole {
  value: string;
  display?: string;
  appId?: string;
  adminRole?: boolean;
  /** `direct`, `indirect` (through a group) or `implicit` (everybody has it). */
  type?: string;
}

export interface DomainRole {
  name: string;
  /** Whether it gives a say over the domain. */
  admin: boolean;
  throughGroup: boolean;
}

/** The domain's own roles among those held, less those that everybody has. What is not marked harmless is not. */
export function domainRoles(held: HeldRole[] = []): DomainRole[] {
  return held
    .filter(({ appId = DOMAIN_APP_ID, type }) => appId === DOMAIN_APP_ID && type !== "implicit")
    .map(({ value, display = value, adminRole, type }) => ({
      name: display,
      admin: adminRole !== false,
      throughGroup: type === "indirect",
    }));
}
