import { asList, asProps, boolean, each, map, mapProps, oneOf, pick, set, string } from "../bridge/schema.ts";
import type { Fields, FunctionType, Props, ResourceType } from "../bridge/schema.ts";
import { path } from "./admin.ts";
import type { KeycloakAdmin } from "./admin.ts";
import { fromStrings, toStrings } from "./strings.ts";

const FLOWS = ["standardFlowEnabled", "implicitFlowEnabled", "directAccessGrantsEnabled", "serviceAccountsEnabled"];
const FLAGS = [...FLOWS, "consentRequired"];
const PLAIN = [
  ...["clientId", "name", "description", "enabled", "fullScopeAllowed", "clientAuthenticatorType", "webOrigins"],
  ...FLAGS,
];

/** Inputs that Keycloak keeps among a client's `attributes`. */
const attributeFields: Fields = {
  accessTokenLifespan: string({ computed: true, wire: "access.token.lifespan" }),
  pkceCodeChallengeMethod: string({ wire: "pkce.code.challenge.method" }),
  useRefreshTokens: boolean({ default: true, wire: "use.refresh.tokens" }),
  useRefreshTokensClientCredentials: boolean({ default: false, wire: "client_credentials.use_refresh_token" }),
  backchannelLogoutSessionRequired: boolean({ default: true, wire: "backchannel.logout.session.required" }),
  backchannelLogoutRevokeOfflineSessions: boolean({ wire: "backchannel.logout.revoke.offline.tokens" }),
  standardTokenExchangeEnabled: boolean({ default: false, wire: "standard.token.exchange.enabled" }),
  oauth2DeviceAuthorizationGrantEnabled: boolean({ default: false, wire: "oauth2.device.authorization.grant.enabled" }),
  oauth2JwtAuthorizationGrantEnabled: boolean({ default: false, wire: "oauth2.jwt.authorization.grant.enabled" }),
};
const isTyped = (key: string): boolean => Object.values(attributeFields).some((field) => field.wire === key);

const clientPath = (state: Props): string => path`/realms/${state.realmId}/clients/${state.id}`;

function problemWith(planned: Props): string | undefined {
  const browserFlow = planned.standardFlowEnabled || planned.implicitFlowEnabled;
  const redirects = asList(planned.validRedirectUris).length > 0;
  if (!browserFlow && redirects)
    return "valid_redirect_uris cannot be set when standard or implicit flow is not enabled";
  if (!browserFlow && !planned.directAccessGrantsEnabled && asList(planned.webOrigins).length > 0) {
    return "web_origins cannot be set when standard or implicit flow is not enabled";
  }
  if (planned.accessType === "BEARER-ONLY" && FLOWS.some((flow) => planned[flow])) {
    return "validation error: Keycloak cannot issue tokens for bearer-only clients";
  }
  if (browserFlow && !redirects) {
    return "validation error: standard (authorization code) and implicit flows require at least one valid redirect uri";
  }
  if (planned.accessType === "PUBLIC" && planned.serviceAccountsEnabled) {
    return "validation error: service accounts (client credentials flow) cannot be enabled on public clients";
  }
  return undefined;
}

function representation(planned: Props, old: Props = {}): Props {
  const problem = problemWith(planned);
  if (problem) throw new Error(problem);
  const cleared = mapProps(asProps(old.extraConfig), () => "");
  return {
    ...pick(planned, PLAIN),
    ...mapProps(pick(planned, FLAGS), Boolean),
    protocol: "openid-connect",
    publicClient: planned.accessType === "PUBLIC",
    bearerOnly: planned.accessType === "BEARER-ONLY",
    secret: planned.clientSecret || undefined,
    redirectUris: asList(planned.validRedirectUris),
    attributes: { ...cleared, ...asProps(planned.extraConfig), ...toStrings(attributeFields, planned) },
  };
}

async function describe(admin: KeycloakAdmin, realmId: unknown, found: Props): Promise<Props> {
  const base = clientPath({ realmId, id: found.id });
  const [secret, account] = await Promise.all([
    admin.get(`${base}/client-secret`),
    found.serviceAccountsEnabled ? admin.get(`${base}/service-account-user`) : undefined,
  ]);
  const attributes = asProps(found.attributes);
  return {
    ...pick(found, ["id", ...PLAIN]),
    ...fromStrings(attributeFields, attributes),
    name: found.name ?? "",
    description: found.description ?? "",
    accessType: found.publicClient ? "PUBLIC" : found.bearerOnly ? "BEARER-ONLY" : "CONFIDENTIAL",
    validRedirectUris: asList(found.redirectUris),
    clientSecret: secret.value ?? "",
    serviceAccountUserId: account?.id ?? "",
    extraConfig: mapProps(attributes, (value, key) => (isTyped(key) ? undefined : value)),
  };
}

/** A resource keeps only those keys of `extraConfig` that it manages. */
async function stateOf(admin: KeycloakAdmin, state: Props, found: Props): Promise<Props> {
  const described = await describe(admin, state.realmId, found);
  const extraConfig = mapProps(
    asProps(state.extraConfig),
    (_, key) => asProps(described.extraConfig)[key] || undefined,
  );
  return { ...described, extraConfig };
}

export const client: ResourceType<KeycloakAdmin> = {
  fields: {
    realmId: string({ required: true, replaces: true }),
    clientId: string({ required: true, autoNamed: true }),
    name: string({ autoNamed: true }),
    accessType: string({ required: true, validate: oneOf("CONFIDENTIAL", "PUBLIC", "BEARER-ONLY") }),
    description: string({ computed: true }),
    clientAuthenticatorType: string({ default: "client-secret" }),
    clientSecret: string({ computed: true, secret: true }),
    clientSecretRegenerateWhenChanged: map(),
    serviceAccountUserId: string({ output: true }),
    extraConfig: map({
      validate: (config: Props) => {
        const typed = Object.keys(config).find(isTyped);
        return typed && `extra_config key "${typed}" is not allowed, as it conflicts with a top-level schema attribute`;
      },
    }),
    ...each(["enabled", "fullScopeAllowed"], boolean({ default: true })),
    ...each(FLAGS, boolean({ computed: true })),
    ...each(["validRedirectUris", "webOrigins"], set(string(), { computed: true })),
    ...attributeFields,
  },
  validate: (inputs) =>
    inputs.clientSecret && inputs.clientSecretRegenerateWhenChanged
      ? [{ property: "clientSecret", reason: "conflicts with clientSecretRegenerateWhenChanged" }]
      : [],
  unknownOnChange: {
    clientSecret: "clientSecretRegenerateWhenChanged",
    serviceAccountUserId: "serviceAccountsEnabled",
  },
  async create(admin, planned) {
    const id = await admin.create(path`/realms/${planned.realmId}/clients`, representation(planned));
    return stateOf(admin, planned, await admin.get(clientPath({ ...planned, id })));
  },
  async read(admin, stored) {
    const [, realmId, id] = /^(.+)\/([^/]+)$/.exec(String(stored.id)) ?? [];
    const state = id ? { ...stored, realmId, id } : stored;
    const found = await admin.find(clientPath(state));
    return found && { realmId: state.realmId, ...(await stateOf(admin, state, found)) };
  },
  async update(admin, planned, changed, old) {
    const sent = { ...representation(planned, old), id: planned.id } as Props;
    if (changed.includes("clientSecretRegenerateWhenChanged")) {
      sent.secret = asProps((await admin.call("POST", `${clientPath(planned)}/client-secret`)).json).value;
    }
    await admin.call("PUT", clientPath(planned), sent);
    return stateOf(admin, planned, sent);
  },
  async delete(admin, state) {
    await admin.call("DELETE", clientPath(state));
  },
};

export const getClient: FunctionType<KeycloakAdmin> = {
  args: { ...each(["realmId", "clientId"], string({ required: true })), extraConfig: map() },
  async call(admin, { realmId, clientId }) {
    const [found] = await admin.get<Props[]>(path`/realms/${realmId}/clients?clientId=${clientId}`);
    if (!found) throw new Error(`openid client with name ${clientId} does not exist`);
    return describe(admin, realmId, found);
  },
};
