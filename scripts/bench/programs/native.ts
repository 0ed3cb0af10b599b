// The bare resources with the stock trust resource: no component, no dynamic provider, and no proof.
import * as pulumi from "@pulumi/pulumi";
import { declareBare, identity } from "./bare.ts";
import type { Setting } from "./setting.ts";

export function program(setting: Setting): object {
  const { app, workloads, outputs } = declareBare(setting, () => undefined);
  const issuer = `${setting.keycloak}/realms/${setting.realm}`;
  new identity.DomainsIdentityPropagationTrust("trust", {
    idcsEndpoint: setting.domain,
    schemas: ["urn:ietf:params:scim:schemas:oracle:idcs:IdentityPropagationTrust"],
    name: "trust",
    type: "JWT",
    issuer,
    active: true,
    allowImpersonation: true,
    oauthClients: [app.name],
    publicKeyEndpoint: `${issuer}/protocol/openid-connect/certs`,
    clientClaimName: "azp",
    clientClaimValues: workloads.map(({ client }) => client.clientId),
    impersonationServiceUsers: workloads.map(({ client, user }) => ({
      rule: pulumi.interpolate`sub eq ${client.serviceAccountUserId}`,
      value: user.id,
    })),
  });
  return outputs;
}
