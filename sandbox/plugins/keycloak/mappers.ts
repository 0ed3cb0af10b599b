import { asProps, boolean, each, oneOf, string } from "../bridge/schema.ts";
import type { Failure, Fields, Props, ResourceType } from "../bridge/schema.ts";
import { path } from "./admin.ts";
import type { KeycloakAdmin } from "./admin.ts";
import { getClient } from "./client.ts";
import { fromStrings, toStrings } from "./strings.ts";

const tokenFlags: Fields = {
  addToAccessToken: boolean({ default: true, wire: "access.token.claim" }),
  addToIdToken: boolean({ default: true, wire: "id.token.claim" }),
};

function modelsPath({ realmId, clientId, clientScopeId }: Props): string {
  if (clientId) return path`/realms/${realmId}/clients/${clientId}/protocol-mappers/models`;
  if (clientScopeId) return path`/realms/${realmId}/client-scopes/${clientScopeId}/protocol-mappers/models`;
  throw new Error("validation error: one of ClientId or ClientScopeId must be set");
}

const mapperPath = (state: Props): string => modelsPath(state) + path`/${state.id}`;

function conflict(inputs: Props, property: string, other: string): Failure[] {
  return inputs[property] && inputs[other] ? [{ property, reason: `conflicts with ${other}` }] : [];
}

function mapper(
  protocolMapper: string,
  config: Fields,
  validateAtUp?: (admin: KeycloakAdmin, planned: Props) => Promise<void>,
): ResourceType<KeycloakAdmin> {
  const stateOf = ({ id, name, config: strings }: Props): Props => ({
    id,
    name,
    ...fromStrings(config, asProps(strings)),
  });
  const representation = async (admin: KeycloakAdmin, planned: Props): Promise<Props> => {
    const { id, name } = planned;
    const siblings = await admin.get<Props[]>(modelsPath(planned));
    if (siblings.some((sibling) => sibling.name === name && sibling.id !== id)) {
      throw new Error(`validation error: a protocol mapper with name ${name} already exists for this client`);
    }
    await validateAtUp?.(admin, planned);
    return { id, name, protocol: "openid-connect", protocolMapper, config: toStrings(config, planned) };
  };
  return {
    fields: {
      realmId: string({ required: true, replaces: true }),
      name: string({ required: true, autoNamed: true }),
      ...each(["clientId", "clientScopeId"], string({ replaces: true })),
      ...config,
    },
    validate: (inputs) => [
      ...conflict(inputs, "clientId", "clientScopeId"),
      ...conflict(inputs, "includedClientAudience", "includedCustomAudience"),
    ],
    async create(admin, planned) {
      const id = await admin.create(modelsPath(planned), await representation(admin, planned));
      return stateOf(await admin.get(mapperPath({ ...planned, id })));
    },
    async read(admin, state) {
      const found = await admin.find(mapperPath(state));
      return found && stateOf(found);
    },
    async update(admin, planned) {
      await admin.call("PUT", mapperPath(planned), await representation(admin, planned));
      return stateOf(await admin.get(mapperPath(planned)));
    },
    async delete(admin, state) {
      await admin.call("DELETE", mapperPath(state));
    },
  };
}

export const hardcodedClaimMapper = mapper("oidc-hardcoded-claim-mapper", {
  ...tokenFlags,
  addToUserinfo: boolean({ default: true, wire: "userinfo.token.claim" }),
  claimName: string({ required: true, wire: "claim.name" }),
  claimValue: string({ required: true, wire: "claim.value" }),
  claimValueType: string({
    default: "String",
    wire: "jsonType.label",
    validate: oneOf("JSON", "String", "long", "int", "boolean"),
  }),
});

export const audienceMapper = mapper(
  "oidc-audience-mapper",
  {
    ...tokenFlags,
    addToTokenIntrospection: boolean({ default: true, wire: "introspection.token.claim" }),
    includedClientAudience: string({ wire: "included.client.audience" }),
    includedCustomAudience: string({ wire: "included.custom.audience" }),
  },
  async (admin, { realmId, includedClientAudience: clientId, includedCustomAudience }) => {
    if (clientId) await getClient.call(admin, { realmId, clientId });
    else if (!includedCustomAudience) {
      throw new Error("validation error: one of IncludedClientAudience or IncludedCustomAudience must be set");
    }
  },
);
