import { WifError } from "../errors.ts";
import { requestedToken } from "../exchange/requested-token.ts";
import type { ConnectionInput } from "./input.ts";

/** The `with:` block of gtrevorrow/oci-token-exchange-action. `oidc_client_identifier` holds a secret. */
export interface ExchangeActionInputs {
  oidc_client_identifier: string;
  domain_base_url: string;
  oci_tenancy: string;
  oci_region: string;
  oidc_audience?: string;
}

/**
 * Turns a connection into the inputs of gtrevorrow/oci-token-exchange-action.
 *
 * @example
 * ```ts
 * import { exchangeActionInputs, type Federation } from "pulumi-oci-wif";
 *
 * declare const federation: Federation<"github", "deploy">;
 *
 * export const actionInputs = federation.connections.apply(({ deploy }) => exchangeActionInputs(deploy));
 * ```
 */
export function exchangeActionInputs(connection: ConnectionInput): ExchangeActionInputs {
  const { exchange, domainUrl, token } = connection;
  if (connection.resourceType !== undefined) {
    const message = "That action signs in as a user, and this connection is for a resource principal.";
    throw new WifError("invalid-input", message, "Use this package's own action, which takes the connection as it is.");
  }
  return {
    oidc_client_identifier: `${exchange.clientId}:${exchange.clientSecret}`,
    domain_base_url: domainUrl,
    oci_tenancy: required(connection, "tenancy"),
    oci_region: required(connection, "region"),
    ...(token?.kind === "github" && { oidc_audience: token.audience }),
  };
}

/**
 * Turns a connection into the variables with which the Terraform and Pulumi OCI providers make the exchange
 * themselves. They read the JWT from a file: the connection's own, or `tokenPath`.
 */
export function providerEnvironment(
  connection: ConnectionInput,
  options: { tokenPath?: string } = {},
): Record<string, string> {
  const { token, exchange } = connection;
  const tokenPath = options.tokenPath ?? (token?.kind === "file" ? token.path : undefined);
  if (!tokenPath) {
    const message = "The OCI providers read the JWT from a file, and this connection names none.";
    throw new WifError("invalid-input", message, "Pass { tokenPath }, and have the job write its JWT there.");
  }
  const requested = requestedToken(connection.resourceType);
  return {
    OCI_AUTH: "WorkloadIdentityFederation",
    OCI_REGION: required(connection, "region"),
    OCI_WORKLOAD_IDENTITY_TOKEN_PATH: tokenPath,
    OCI_TOKEN_EXCHANGE_DOMAIN_URL: connection.domainUrl,
    OCI_TOKEN_EXCHANGE_AUTH: "OAuthClientCredentials",
    OCI_TOKEN_EXCHANGE_CLIENT_ID: exchange.clientId,
    OCI_TOKEN_EXCHANGE_CLIENT_SECRET: exchange.clientSecret,
    OCI_TOKEN_EXCHANGE_REQUESTED_TOKEN_TYPE: requested.requested_token_type,
    ...(requested.res_type && { OCI_TOKEN_EXCHANGE_RESOURCE_TYPE: requested.res_type }),
    OCI_TOKEN_EXCHANGE_SUBJECT_TOKEN_TYPE: "jwt",
  };
}

function required(connection: ConnectionInput, key: "tenancy" | "region"): string {
  const value = connection[key];
  if (value) return value;
  throw new WifError(
    "invalid-input",
    `The connection has no ${key}.`,
    "Add it, or export the connection from the stack.",
  );
}
