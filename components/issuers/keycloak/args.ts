import type { openid, Realm, RealmArgs } from "@pulumi/keycloak";
import * as pulumi from "@pulumi/pulumi";
import type { Transform } from "../../pulumi/transform.ts";
import * as external from "../external.ts";

/** A Keycloak realm. */
export interface KeycloakIssuerArgs extends external.KeySourceArgs {
  /** Keycloak's public base URL, with `/auth` if it has that. It may differ from the provider's. */
  url: pulumi.Input<string>;
  /** The realm's name. */
  realm: pulumi.Input<string>;
  /**
   * The realm exists already, and is neither changed nor deleted. One that this stack has made is handed over.
   * @default false
   */
  existing?: boolean;
}

/** A confidential client with a service account, and no way for a person to sign in. */
export interface KeycloakWorkloadArgs {
  /**
   * The new client's id.
   * @default made from the stack's, the federation's and the workload's names
   */
  clientId?: pulumi.Input<string>;
  /**
   * The id of a client that exists, to use instead of making one. It needs a secret and a service account. One that
   * this stack has made is handed over. While it is set, the realm is never deleted.
   */
  existingClient?: pulumi.Input<string>;
  /** Claims to put in the client's tokens, for use with `match`. */
  claims?: Record<string, pulumi.Input<string>>;
  /** Change it to any other value to rotate the client's secret. The old secret stops at once. */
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
