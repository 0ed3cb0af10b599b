import type { openid, Realm, RealmArgs } from "@pulumi/keycloak";
import * as pulumi from "@pulumi/pulumi";
import { mapValues } from "../../../protocol/formats/json.ts";
import { quote } from "../../../protocol/formats/text.ts";
import type { TokenSource } from "../../../protocol/issuer/source.ts";
import { isPlainClaimName, validateClaimName } from "../../../protocol/trust/rules.ts";
import * as common from "../../args/common.ts";
import * as is from "../../args/fields.ts";
import { after, derive } from "../../pulumi/inputs.ts";
import { keycloak as sdk, make } from "../../pulumi/stock.ts";
import { transformed } from "../../pulumi/transform.ts";
import * as external from "../external.ts";
import type { IssuerDefinition, IssuerInput, IssuerRecord, IssuerScope } from "../issuer.ts";
import type { KeycloakIssuerArgs, KeycloakTypes } from "./args.ts";
import { LOGIN_FLOWS, validateClients, type ClientFacts } from "./clients.ts";
import { clientOptions, keepClient, keepRealm, realmOptions } from "./existing.ts";
import { warnOfShortTimeout } from "./timeout.ts";

type Input = IssuerInput<KeycloakTypes>;

/** Keycloak ignores a mapper for some of these, and with the others it would forge the client's identity. */
const RESERVED_CLAIMS =
  "sub azp aud client_id preferred_username iss jti typ iat exp nbf scope nonce session_state acr auth_time";

function validateCustomClaim(name: string): void {
  if (!isPlainClaimName(validateClaimName(name))) {
    throw is.invalid(`${quote(name)} has a dot or a slash in it. Keycloak nests claims at a dot.`, "Use _ instead.");
  }
  if (!RESERVED_CLAIMS.split(" ").includes(name)) return;
  throw is.invalid(`The claim ${quote(name)} is Keycloak's own.`, "Use a name of your own, such as oci_role.");
}

const ROTATION_ADVICE =
  "Add a second workload with serviceUser: { sharedWith: <this workload> }, run `up`, and switch to its connection. " +
  "Then change this workload's secretVersion.";

const noSecondSecret = is.field({ not: {} }, () => {
  throw is.invalid("A Keycloak client has one secret at a time.", `Remove it. ${ROTATION_ADVICE}`);
});

const publicBase = common.serviceUrl.pipe(
  is.text((url) => {
    if (!/\/realms(?:\/|$)/.test(url)) return url;
    throw is.invalid(`${quote(url)} includes the realm.`, "Give the base URL, up to but without /realms.");
  }),
);

export const keycloak: IssuerDefinition<KeycloakTypes> = {
  issuerShape: {
    url: publicBase,
    realm: is.pattern(/^\w[\w.-]*$/, "a realm's name", "Use letters, digits, - _ and dots."),
    existing: is.flag().optional(),
    ...external.KEY_SOURCE_SHAPE,
  } satisfies is.ShapeOf<KeycloakTypes["issuer"]>,
  refineIssuer: external.oneKeySource,
  workloadShape: is.optional({
    clientId: common.exactValue,
    existingClient: common.claimValue,
    claims: is.map(is.line(), validateCustomClaim),
    secretVersion: common.secretVersion,
    generation: noSecondSecret,
    keepPrevious: noSecondSecret,
  }) satisfies is.KeysOf<KeycloakTypes["workload"] & Record<"generation" | "keepPrevious", never>>,
  refineWorkload: (schema) =>
    is.oneOf(is.oneOf(schema, ["existingClient", "clientId"]), ["existingClient", "secretVersion"]),
  children: is.keys("realm", "client", "mapper") satisfies is.KeysOf<KeycloakTypes["transforms"]>,

  locate,

  create(input, scope) {
    const { issuer, keys } = locate(input.issuer);
    const realm = input.issuer.existing ? undefined : createRealm(input, scope);
    if (!realm) keepRealm(scope, input.issuer.realm);
    const realmId = realm?.id ?? input.issuer.realm;

    const parts = mapValues(input.workloads, (workload, key) => {
      const client =
        workload.existingClient === undefined
          ? createClient(input, scope, key, realmId)
          : findClient(input, scope, realmId, workload.existingClient);
      return { ...workload, client, mappers: createMappers(input, scope, key, realmId, client.id) };
    });

    return {
      issuer,
      passed: validateClients(scope.name, parts),
      keys,
      keysMadeWith: realm?.id,
      // `aud` is "account" for the whole realm, or else an array, which OCI cannot take.
      recipient: { name: "azp", values: Object.values(parts).map(({ client }) => client.clientId), perWorkload: true },
      workloads: mapValues(parts, ({ match, client, mappers }) => ({
        // `azp` alone would admit anybody who signs in through the client.
        match: match ?? { claim: "sub", equals: client.serviceAccountUserId },
        token: after<TokenSource>(
          mappers,
          pulumi.output({
            kind: "clientCredentials" as const,
            url: endpoint(issuer, "token"),
            clientId: client.clientId,
            clientSecret: client.clientSecret,
          }),
        ),
        identity: derive([client.clientId], (id) => `the service account of the Keycloak client ${id}`),
        rotationAdvice: client.resource && ROTATION_ADVICE,
      })),
      triggers: Object.values(parts).flatMap(({ mappers }) =>
        mappers.flatMap(({ id, claimValue }) => [id, claimValue]),
      ),
      nodes: {
        realm,
        clients: mapValues(parts, ({ client }) => client.resource),
        mappers: mapValues(parts, ({ mappers }) => mappers),
      },
    };
  },
};

function endpoint(issuer: pulumi.Input<string>, name: string): pulumi.Input<string> {
  return derive([issuer], (base) => `${base}/protocol/openid-connect/${name}`);
}

function locate(args: KeycloakIssuerArgs): Pick<IssuerRecord, "issuer" | "keys"> {
  const issuer = derive([args.url, args.realm], (url, realm) => `${url}/realms/${realm}`);
  return { issuer, keys: external.keysOf(args, endpoint(issuer, "certs")) };
}

function createRealm({ issuer, workloads, transform }: Input, scope: IssuerScope): Realm {
  const args = {
    realm: issuer.realm,
    enabled: true,
    defaultSignatureAlgorithm: "RS256",
    // Otherwise `iss` follows whichever URL a token was asked for by.
    attributes: { frontendUrl: issuer.url },
  };
  const guest = Object.keys(workloads).find((key) => workloads[key]?.existingClient !== undefined);
  const [name, realmArgs, opts] = transformed<RealmArgs>(transform?.realm, scope.names.own, args, scope.opts);
  void warnOfShortTimeout({ ...scope, opts }, issuer.realm);
  return make(sdk().Realm, name, realmArgs, realmOptions({ ...scope, opts }, issuer.realm, guest));
}

function createClient(input: Input, scope: IssuerScope, key: string, realmId: pulumi.Input<string>): ClientFacts {
  const name = scope.names.ofWorkload(key);
  const { clientId = scope.names.inCloud(name), secretVersion } = input.workloads[key] ?? {};
  const [child, args, opts] = transformed<openid.ClientArgs>(
    input.transform?.client,
    name,
    {
      realmId,
      clientId,
      name,
      description: scope.names.description(name),
      accessType: "CONFIDENTIAL",
      serviceAccountsEnabled: true,
      // Said outright: a flag that is left out keeps whatever somebody has set since.
      ...Object.fromEntries(LOGIN_FLOWS.map((flow) => [flow, false])),
      // The provider refuses to switch the flows off while the client has any of these.
      validRedirectUris: [],
      webOrigins: [],
      fullScopeAllowed: false,
      clientSecretRegenerateWhenChanged:
        secretVersion === undefined ? undefined : { version: secretVersion as pulumi.Input<string> },
    },
    scope.opts,
  );
  const finalId = (args.clientId ?? clientId) as pulumi.Input<string>;
  const guarded = clientOptions({ ...scope, opts }, key, input.issuer.realm, finalId);
  const resource = make(sdk().openid.Client, child, args, guarded);
  const { id, clientSecret, serviceAccountUserId } = resource;
  return {
    resource,
    id,
    clientId: (args.clientId ?? resource.clientId) as pulumi.Input<string>,
    clientSecret,
    serviceAccountUserId,
    settings: args,
  };
}

function findClient(
  { issuer }: Input,
  scope: IssuerScope,
  realmId: pulumi.Input<string>,
  clientId: pulumi.Input<string>,
): ClientFacts {
  const found = sdk().openid.getClientOutput({ realmId, clientId }, { parent: scope.parent });
  const { id, serviceAccountUserId } = found;
  keepClient(scope, issuer.realm, clientId, id);
  return { id, clientId, serviceAccountUserId, clientSecret: pulumi.secret(found.clientSecret), settings: found };
}

function createMappers(
  input: Input,
  scope: IssuerScope,
  key: string,
  realmId: pulumi.Input<string>,
  clientId: pulumi.Input<string>,
): openid.HardcodedClaimProtocolMapper[] {
  return Object.entries(input.workloads[key]?.claims ?? {}).map(([claimName, claimValue]) => {
    const name = `${scope.names.ofWorkload(key)}.${claimName.replaceAll(":", "%3A")}`;
    const args = {
      realmId,
      clientId,
      name: scope.names.inCloud(name),
      claimName,
      claimValue,
      addToIdToken: false,
      addToUserinfo: false,
    };
    return make(
      sdk().openid.HardcodedClaimProtocolMapper,
      ...transformed(input.transform?.mapper, name, args, scope.opts),
    );
  });
}
