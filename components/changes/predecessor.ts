// Which federation in the state is the one that the program declares, and what that one has handed out.
import type * as pulumi from "@pulumi/pulumi";
import { mapValues } from "../../protocol/formats/json.ts";
import type { TokenSource } from "../../protocol/issuer/source.ts";
import type { ExchangeCheckState } from "../providers/exchange-check.ts";
import type { TrustState } from "../providers/trust-state.ts";
import { dynamicType } from "../pulumi/dynamic-resource.ts";
import { peek } from "../pulumi/inputs.ts";
import { isPlugin } from "../pulumi/plugin-mode.ts";
import { perRun } from "../pulumi/run.ts";
import { readDeployed, type Deployed, type DeployedResource } from "./deployed.ts";

export const FEDERATION = "oci-wif:index:Federation";

/** What a workload's connections hold that the state does not tell otherwise. This is a stored format. */
export interface HandedOut {
  /** Its credentials at the issuer that work, the newest first. */
  tokens?: TokenSource[];
  /** Where the trust has no rules: what its token meets, and whom it becomes. */
  rule?: string;
  userId?: string;
}

/** The outputs of the component. This is a stored format. */
export interface FederationState {
  access?: Record<string, { rule: string }>;
  /** By the key that each workload was first deployed under. */
  handedOut?: Record<string, HandedOut>;
  /** It had `retainOnDelete`, which then holds for all that the next run deletes. */
  retained?: boolean;
}

export interface Predecessor {
  urn: string;
  name: string;
  trust: TrustState;
  workloads: Record<string, HandedOut>;
  retained: boolean;
  secrets: string[];
}

const declaredNames = perRun(() => new Set<string>());
/** Those of `declaredNames` that are there only because their removal has been announced. */
const leftOverNames = perRun(() => new Set<string>());
const searches = perRun((): Promise<unknown>[] => []);

export const isDeclared = (name: string): boolean => declaredNames().has(name);

function describe(deployed: Deployed, { urn, name, outputs }: DeployedResource<FederationState>): Predecessor[] {
  const trust = deployed.child<TrustState>(urn, dynamicType("IdentityPropagationTrust"), name);
  if (!trust) return [];
  // Where the component has stored nothing, the smoke check's inputs have the connections.
  const checked = deployed.child<ExchangeCheckState>(urn, dynamicType("ExchangeCheck"), name)?.outputs.workloads;
  const handedOut =
    outputs.handedOut ??
    mapValues(outputs.access ?? {}, ({ rule }, key): HandedOut => {
      const token = checked?.[key]?.connection.token;
      return { tokens: token && [token], rule };
    });
  const workloads = mapValues(handedOut, (workload, key) => ({ ...workload, ...trust.outputs.rules?.[key] }));
  const secrets = trust.outputs.concealed ?? [];
  return [{ urn, name, trust: trust.outputs, workloads, retained: outputs.retained === true, secrets }];
}

export async function deployedFederations(): Promise<Predecessor[]> {
  const deployed = await readDeployed();
  return deployed.all<FederationState>(FEDERATION).flatMap((federation) => describe(deployed, federation));
}

/** The deployed federations that the program has not declared. Each is given to one caller only. */
export async function claimLeftOver(): Promise<Predecessor[]> {
  await Promise.all(searches());
  return claim(({ name }) => Boolean(leftOverNames().add(name)));
}

/** The deployed federations that the program has not declared so far, and that no other has taken over. */
export async function leavingFederations(): Promise<Predecessor[]> {
  return (await deployedFederations()).filter(({ name }) => !isDeclared(name) || leftOverNames().has(name));
}

async function claim(which: (one: Predecessor) => boolean): Promise<Predecessor[]> {
  const left = (await deployedFederations()).filter((one) => !declaredNames().has(one.name) && which(one));
  left.forEach(({ name }) => declaredNames().add(name));
  return left;
}

/** The one of the same name; else, for one that was renamed, the one with the same issuer. */
export function findPredecessor(declared: Declared): Promise<Predecessor | undefined> {
  declaredNames().add(declared.name);
  leftOverNames().delete(declared.name);
  const found = search(declared);
  searches().push(found);
  return found;
}

interface Declared {
  name: string;
  urn: pulumi.Input<string>;
  issuer: pulumi.Input<string>;
  domainUrl: pulumi.Input<string>;
  shared: boolean;
  aliases: pulumi.ResourceOptions["aliases"];
}

async function search(declared: Declared): Promise<Predecessor | undefined> {
  const { name, urn, issuer, aliases = [] } = declared;
  const all = await deployedFederations();
  if (all.length === 0) return undefined;
  const { value: own } = await peek(urn);
  const same = all.find((one) => one.urn === own) ?? all.find((one) => one.name === name);
  const left = all.filter((one) => !declaredNames().has(one.name));
  if (same || left.length === 0) return same;
  const { value } = await peek(issuer);
  const ofIssuer = left.filter(({ trust }) => trust.issuer === value);
  const renamed = isPlugin()
    ? (left.find((one) => aliases.some((alias) => isAliasOf(one, alias))) ?? (await inItsWay(declared, ofIssuer)))
    : (ofIssuer[0] ?? (aliases.length > 0 ? left[0] : undefined));
  return (await claim(({ urn: other }) => other === renamed?.urn))[0];
}

/** In the plugin, a federation of the same issuer may yet be declared, unless the domain has no room for both. */
async function inItsWay({ domainUrl, shared }: Declared, ofIssuer: Predecessor[]): Promise<Predecessor | undefined> {
  if (shared || ofIssuer.length === 0) return undefined;
  const { value } = await peek(domainUrl);
  return ofIssuer.find(({ trust }) => !trust.shared && trust.domainUrl === value);
}

function isAliasOf({ name }: Predecessor, alias: unknown): boolean {
  return typeof alias === "string" ? alias.endsWith(`::${name}`) : (alias as pulumi.Alias).name === name;
}
