import { ADMINISTRATOR_ROLE, IDCS_APP_ID, type Context } from "./context.ts";
import type { Principal } from "./credentials.ts";
import type { Json } from "./http.ts";
import { KINDS, stamped, validated, type ScimCollection } from "./scim/write.ts";
import type { Resource } from "./store.ts";

const SANDBOX_ADMIN = "sandbox_admin";
const OTHER_ROLES = ["Application Administrator", "Security Administrator", "User Administrator"];

interface Seeded {
  admin: { clientId: string; clientSecret: string };
  administratorsId: string;
}

/** Fills a new domain with its roles, its settings and its administrators, all in effect from the start. */
export function seed(context: Context, creator: Principal): Seeded {
  const put = (collection: ScimCollection, attributes: Json): Resource =>
    context.store.put(collection, stamped(context, collection, attributes, creator), 0);
  const create = (collection: ScimCollection, body: Json): Resource =>
    put(collection, validated(context, collection, { schemas: [KINDS[collection].schema], ...body }));

  const app = { value: IDCS_APP_ID };
  for (const displayName of OTHER_ROLES) put("AppRoles", { displayName, app, adminRole: true });
  const role = put("AppRoles", { displayName: ADMINISTRATOR_ROLE, app, adminRole: true });
  put("Settings", { id: "Settings", csrAccess: "none", diagnosticLevel: 0 });

  const admin = create("Apps", {
    name: SANDBOX_ADMIN,
    displayName: "Sandbox administrator",
    basedOnTemplate: { value: "CustomWebAppTemplateId" },
    // Like Oracle's own apps, it does not count towards the Free tier's two.
    isOPCService: true,
    isOAuthClient: true,
    clientType: "confidential",
    allowedGrants: ["client_credentials"],
    active: true,
  });
  create("Grants", {
    grantMechanism: "ADMINISTRATOR_TO_APP",
    grantee: { type: "App", value: admin.id },
    app,
    entitlement: { attributeName: "appRoles", attributeValue: role.id },
  });
  return {
    admin: { clientId: SANDBOX_ADMIN, clientSecret: String(admin.clientSecret) },
    administratorsId: create("Groups", { displayName: "Administrators" }).id,
  };
}
