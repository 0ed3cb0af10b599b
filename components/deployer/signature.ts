import * as pulumi from "@pulumi/pulumi";
import {
  findLocation,
  findSigningKey,
  PROVIDER_SETTINGS,
  unavailable,
  type ProviderSettings,
} from "../../protocol/admin/deployer.ts";
import { attempt, WifError } from "../../protocol/errors.ts";
import { compact } from "../../protocol/formats/json.ts";
import { tokenKeyId } from "../../protocol/http/signing.ts";
import type { StoredAdmin } from "../providers/credentials.ts";
import { isOciProvider } from "../pulumi/dynamic-resource.ts";
import { peek } from "../pulumi/inputs.ts";
import { providersWillRun } from "../pulumi/run.ts";
import { stopRun } from "../pulumi/stop.ts";

/** The rest of what the official provider can sign in with. We only pass these on to a second provider. */
const FEDERATION_SETTINGS = [
  "workloadIdentityTokenPath",
  ...["Auth", "ClientId", "ClientSecret", "DomainUrl", "PublicKey"].map((name) => `tokenExchange${name}`),
  ...["RequestedTokenType", "ResourceType", "RpstExp", "SubjectTokenType"].map((name) => `tokenExchange${name}`),
];

/** Whoever the official OCI provider acts as. */
export interface Deployer {
  /** The provider's own settings, key included: never to be stored. */
  settings: ProviderSettings;
  explicit: boolean;
  tenancy?: string;
  region?: string;
}

/** The OCI provider that a resource with these options would be given, unless that is the default one. */
export function explicitOciProvider(opts: pulumi.ComponentResourceOptions): pulumi.ProviderResource | undefined {
  const given = [opts.provider, ...Object.values(opts.providers ?? {})];
  return given.find(isOciProvider) ?? opts.parent?.getProvider("oci:Identity/domainsApp:DomainsApp");
}

function stackSettings(): ProviderSettings {
  const config = pulumi.runtime.allConfig();
  return compact(
    Object.fromEntries([...PROVIDER_SETTINGS, ...FEDERATION_SETTINGS].map((key) => [key, config[`oci:${key}`]])),
  );
}

export async function findDeployer(provider: pulumi.ProviderResource | undefined): Promise<Deployer> {
  const given = [...PROVIDER_SETTINGS, ...FEDERATION_SETTINGS].map(async (key) => {
    const { value } = await peek(provider && (Reflect.get(provider, key) as pulumi.Input<string | undefined>));
    return [key, value] as const;
  });
  const settings: ProviderSettings = provider ? compact(Object.fromEntries(await Promise.all(given))) : stackSettings();
  return { settings, explicit: provider !== undefined, ...findLocation(settings, process.env) };
}

/** What our providers need to store in order to sign as the deployer, or why they cannot. */
export function deployerSignature(deployer: Deployer): Promise<StoredAdmin | WifError> {
  return attempt(locateSignature(deployer));
}

async function locateSignature({ settings, explicit }: Deployer): Promise<StoredAdmin> {
  if (!providersWillRun()) return {};
  const expected = findSigningKey(settings, process.env);
  if (!explicit) return {};

  const storable = PROVIDER_SETTINGS.filter((key) => key !== "privateKey" && key !== "privateKeyPassword");
  const provider = compact(Object.fromEntries(storable.map((key) => [key, settings[key]])));
  const leadsToSameKey = async (candidate: ProviderSettings): Promise<boolean> => {
    const key = await attempt((async () => findSigningKey(candidate, process.env))());
    if (key instanceof WifError || !key.privateKey.equals(expected.privateKey)) return false;
    // A session's token may be renewed between the two reads.
    return key.keyId === expected.keyId || [key, expected].every(({ keyId }) => keyId.startsWith(tokenKeyId("")));
  };
  if (await leadsToSameKey(provider)) return { provider };
  if (await leadsToSameKey(stackSettings())) return {};
  throw unavailable(
    "the key or its pass phrase is set only on an explicit OCI provider, where refresh and destroy could not find it",
  );
}

/** For `admin: "deployer"`. Fails before anything is made, and offers the way out. */
export async function requireSignature(
  subject: string,
  signature: Promise<StoredAdmin | WifError>,
  otherwise: string,
): Promise<StoredAdmin> {
  const found = await signature;
  if (found instanceof WifError) throw stopRun(`${subject}: ${found.message} Or set ${otherwise}.`);
  return found;
}
