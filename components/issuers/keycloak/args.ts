import type { openid, Realm, RealmArgs } from "@pulumi/keycloak";
import * as pulumi from "@pulumi/pulumi";
import type { Transform } from "../../pulumi/transform.ts";
import * as external from "../external.ts";

/** A Keycloak realm. */
export interface KeycloakIssuerArgs extends external.KeySourceArgs {
  /**
   * Keycloak's public base URL, with `/auth` if it has that. It may differ from the provider's URL.
   */
  url: pulumi.Input<string>;
  /** The realm's name. */
  realm: pulumi.Input<string>;
  /**
   * Use a realm that exists. It is never changed or deleted, even if this stack made it. Where several stacks use one
   * realm, set it in all but the one that makes the realm.
   * @default false
   */
  existing?: boolean;
}

/** A Keycloak client with a secret and a service account. People cannot sign in through it. */
export interface KeycloakWorkloadArgs {
  /**
   * The new client's id. Changing it renames the client.
   * @default generated
   */
  clientId?: pulumi.Input<string>;
  /**
   * The id of an existing client to use instead of making one. It needs Client authentication and Service accounts
   * roles switched on. It is never deleted, even if this stack made it, and while this is set its realm is kept too.
   */
  existingClient?: pulumi.Input<string>;
  /**
   * Extra fields (claims) to put in the client's tokens, for use with `match`. A name has no space or dot, and is not
   * one of Keycloak's own, such as `sub` or `azp`.
   */
  claims?: Record<string, pulumi.Input<string>>;
  /** Change it to replace the Keycloak client's secret. The old one stops working at once. */
  secretVersion?: pulumi.Input<string | number>;
}

/** Transforms for what a Keycloak issuer makes. */
export interface KeycloakTransforms {
  /** The realm. */
  realm?: Transform<RealmArgs>;
  /** Each workload's client. */
  client?: Transform<openid.ClientArgs>;
  /** Each mapper that `claims` makes. */
  mapper?: Transform<openid.HardcodedClaimProtocolMapperArgs>;
}

export interface KeycloakTypes {
  issuer: KeycloakIssuerArgs;
  workload: KeycloakWorkloadArgs;
  transforms: KeycloakTransforms;
  nodes: {
    realm?: Realm;
    clients: Record<string, openid.Client | undefined>;
    mappers: Record<string, openid.HardcodedClaimProtocolMapper[]>;
  };
}
