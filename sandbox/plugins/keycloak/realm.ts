import { asProps, boolean, each, map, mapProps, pick, string } from "../bridge/schema.ts";
import type { FunctionType, Props, ResourceType } from "../bridge/schema.ts";
import { path } from "./admin.ts";
import type { KeycloakAdmin } from "./admin.ts";

const LIFESPANS = [
  ...["accessTokenLifespan", "accessTokenLifespanForImplicitFlow", "accessCodeLifespan", "accessCodeLifespanLogin"],
  ...["ssoSessionIdleTimeout", "ssoSessionMaxLifespan", "offlineSessionIdleTimeout", "offlineSessionMaxLifespan"],
  ...["clientSessionIdleTimeout", "clientSessionMaxLifespan"],
];
const FLAGS = [
  ...["registrationAllowed", "registrationEmailAsUsername", "editUsernameAllowed", "resetPasswordAllowed"],
  ...["rememberMe", "verifyEmail", "loginWithEmailAllowed", "duplicateEmailsAllowed"],
];
const TEXTS = ["displayName", "displayNameHtml", "defaultSignatureAlgorithm"];
const PLAIN = ["realm", "enabled", "sslRequired", ...FLAGS, ...TEXTS];
const UNIT_SECONDS: Record<string, number> = { h: 3600, m: 60, s: 1 };

/** Reads a Go duration such as `1h30m`. Anything else gives `undefined`. */
function seconds(duration: string): number | undefined {
  if (!/^([\d.]+[hms])+$/.test(duration)) return undefined;
  const parts = Array.from(duration.matchAll(/([\d.]+)(\w)/g));
  return Math.floor(parts.reduce((sum, [, count, unit = ""]) => sum + Number(count) * (UNIT_SECONDS[unit] ?? 0), 0));
}

function duration(total: number): string {
  const hours = total >= 3600 ? `${Math.floor(total / 3600)}h` : "";
  const minutes = total >= 60 ? `${Math.floor(total / 60) % 60}m` : "";
  return `${hours}${minutes}${total % 60}s`;
}

function representation(planned: Props): Props {
  if (!["none", "external", "all"].includes(String(planned.sslRequired))) {
    throw new Error("validation error: SslRequired should be 'none', 'external' or 'all'");
  }
  const lifespans = mapProps(pick(planned, LIFESPANS), (value) => {
    const total = value ? seconds(String(value)) : null;
    if (total === undefined) throw new Error(`time: invalid duration "${value}"`);
    return total;
  });
  return {
    ...pick(planned, PLAIN),
    ...mapProps(pick(planned, FLAGS), Boolean),
    ...mapProps(pick(planned, TEXTS), (value) => value ?? ""),
    ...lifespans,
    id: planned.internalId ?? planned.realm,
    attributes: asProps(planned.attributes),
  };
}

/** Only the attributes that are managed come back. */
function stateOf(found: Props, managed: unknown): Props {
  return {
    ...pick(found, PLAIN),
    ...mapProps(pick(found, LIFESPANS), (value) => duration(Number(value ?? 0))),
    id: found.realm,
    internalId: found.id,
    attributes: mapProps(asProps(managed), (_value, key) => asProps(found.attributes)[key] ?? ""),
  };
}

export const realm: ResourceType<KeycloakAdmin> = {
  fields: {
    realm: string({ required: true, replaces: true, autoNamed: true }),
    internalId: string({ computed: true, replaces: true }),
    enabled: boolean({ default: true }),
    sslRequired: string({ default: "external" }),
    terraformDeletionProtection: boolean({ default: false }),
    attributes: map(),
    ...each(TEXTS, string()),
    ...each(FLAGS, boolean({ computed: true })),
    ...each(LIFESPANS, string({ computed: true, canonical: (value) => seconds(value) ?? value })),
  },
  async create(admin, planned) {
    await admin.create("/realms", representation(planned));
    await admin.logIn();
    return stateOf(await admin.get(path`/realms/${planned.realm}`), planned.attributes);
  },
  async read(admin, state) {
    const found = await admin.find(path`/realms/${state.id}`);
    return found && stateOf(found, state.attributes);
  },
  async update(admin, planned) {
    const sent = representation(planned);
    await admin.call("PUT", path`/realms/${planned.id}`, sent);
    return stateOf(sent, planned.attributes);
  },
  async delete(admin, state) {
    if (state.terraformDeletionProtection) throw new Error(`Deletion protection is enabled for realm ${state.id}`);
    await admin.call("DELETE", path`/realms/${state.id}`);
  },
};

export const getRealm: FunctionType<KeycloakAdmin> = {
  args: { realm: string({ required: true }), attributes: map() },
  call: async (admin, args) => stateOf(await admin.get(path`/realms/${args.realm}`), args.attributes),
};
