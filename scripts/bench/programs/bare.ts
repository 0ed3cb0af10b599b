// The stock resources of a federation, as somebody would declare them by hand, with the SDKs loaded the cheapest way.
import type * as Keycloak from "@pulumi/keycloak";
import type * as Identity from "@pulumi/oci/identity/index.js";
import * as pulumi from "@pulumi/pulumi";
import { createRequire } from "node:module";
import { GRANT, workloadKeys, type Setting } from "./setting.ts";

const require = createRequire(import.meta.url);
export const identity: typeof Identity = require("@pulumi/oci/identity");
const keycloak: typeof Keycloak = require("@pulumi/keycloak");

export interface Bare {
  app: Identity.DomainsApp;
  workloads: { client: Keycloak.openid.Client; user: Identity.DomainsUser }[];
  outputs: pulumi.Output<object>;
}

/** `parentOf` gives the component that a resource goes under, if any. */
export function declareBare(setting: Setting, parentOf: (name: string) => pulumi.Resource | undefined): Bare {
  const idcsEndpoint = setting.domain;
  const app = new identity.DomainsApp(
    "exchange",
    {
      idcsEndpoint,
      schemas: ["urn:ietf:params:scim:schemas:oracle:idcs:App"],
      name: "exchange",
      displayName: "exchange",
      basedOnTemplate: { value: "CustomWebAppTemplateId" },
      isOauthClient: true,
      clientType: "confidential",
      allowedGrants: ["client_credentials"],
      active: true,
    },
    { parent: parentOf("apps"), additionalSecretOutputs: ["clientSecret"] },
  );
  const realm = new keycloak.Realm("realm", { realm: setting.realm, defaultSignatureAlgorithm: "RS256" });

  const workloads = workloadKeys(setting).map((key) => {
    const opts = { parent: parentOf(key) };
    const client = new keycloak.openid.Client(key, {
      realmId: realm.id,
      clientId: key,
      accessType: "CONFIDENTIAL",
      serviceAccountsEnabled: true,
    });
    const schemas = (type: string): string[] => [`urn:ietf:params:scim:schemas:core:2.0:${type}`];
    const serviceUser = { urnietfparamsscimschemasoracleidcsextensionuserUser: { serviceUser: true } };
    const user = new identity.DomainsUser(
      key,
      { idcsEndpoint, schemas: schemas("User"), userName: key, ...serviceUser },
      opts,
    );
    const members = [{ type: "User", value: user.id }];
    const group = new identity.DomainsGroup(
      key,
      { idcsEndpoint, schemas: schemas("Group"), displayName: key, members },
      opts,
    );
    const statements = [pulumi.interpolate`Allow group id ${group.ocid} to ${GRANT}`];
    new identity.Policy(key, { name: key, description: key, compartmentId: group.tenancyOcid, statements }, opts);
    return { client, user };
  });
  const secrets = workloads.map(({ client, user }) => [app.clientSecret, client.clientSecret, user.ocid]);
  return { app, workloads, outputs: pulumi.secret(secrets) };
}
