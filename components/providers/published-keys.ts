// The official bucket follows its provider's region, and the official object is deleted when its content changes.
import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { findSigningKey } from "../../protocol/admin/deployer.ts";
import { KeyBucket, READ_WITHOUT_LIST, type Bucket } from "../../protocol/admin/key-bucket.ts";
import { attempt, WifError } from "../../protocol/errors.ts";
import { formatFinding } from "../../protocol/findings.ts";
import { isObject } from "../../protocol/formats/json.ts";
import { quote } from "../../protocol/formats/text.ts";
import { BRISK, passingFault } from "../../protocol/http/retry.ts";
import type { SigningKey } from "../../protocol/http/signing.ts";
import { compareCopy, fetchPublicKeys, nameOfKey, parseKeySet } from "../../protocol/issuer/key-copy.ts";
import { listTrusts } from "../../protocol/trust/write/store.ts";
import { storedAdmin, type StoredAdmin } from "./credentials.ts";
import { changedInputs, omit, partlyDone, waitingIn, type Concealing, type Host, type Provider } from "./host.ts";

/** This is a stored format: add to it, and never rename. */
export interface PublishedKeysInputs extends Concealing {
  /** Object Storage in the region that the bucket was first made in. */
  endpoint: string;
  bucket: string;
  compartmentId: string;
  owner: string;
  /** The key set to serve. A refresh leaves it alone, so a key that somebody added by hand is never written back. */
  jwks: string;
  /** The names of the keys that are served. */
  keys: string[];
  /** Where the issuer's own keys are, unless the program gives them. */
  origin?: { issuer: string; keyUrl?: string };
  /** Who signs for Object Storage. */
  deployer: StoredAdmin;
  domainUrl: string;
  admin: StoredAdmin;
}

export interface PublishedKeysState extends PublishedKeysInputs {
  url: string;
  /** Why the next `up` has to write. */
  drift?: string;
}

const UNCONFIRMED = "The copy was not confirmed.";
const OUTPUTS = ["url", "drift"] as const;
/** Holds the owner, and the id of the resource that last took the bucket. This is a stored format. */
const TAG = "oci-wif-owner";

function holderOf(bucket: Bucket | undefined): { owner?: string; id?: string } {
  const [owner, id] = bucket?.freeformTags?.[TAG]?.split(" ") ?? [];
  return { owner, id };
}

function notOurs(name: string): WifError {
  const fix =
    "Find out who made it. If nothing needs it, and no trust reads keys from it, delete it and run this again.";
  return new WifError("trust-conflict", `The bucket ${quote(name)} exists, and this stack did not make it.`, fix);
}

export function publishedKeysProvider(host: Host): Provider<PublishedKeysInputs, PublishedKeysState> {
  const keyOf = (inputs: PublishedKeysInputs) => (): SigningKey =>
    findSigningKey(inputs.deployer.provider ?? host.ociConfig, host.env);
  const bucketOf = (state: PublishedKeysState): KeyBucket => new KeyBucket(state.url, keyOf(state), waitingIn(host));

  function driftOf(state: PublishedKeysState, bucket: Bucket | undefined, served: unknown): string | undefined {
    if (!served) return "The copy is gone, or no longer public, so OCI refuses every token.";
    if (!isDeepStrictEqual(served, JSON.parse(state.jwks))) return "The copy was changed outside Pulumi.";
    if (bucket && bucket.publicAccessType !== READ_WITHOUT_LIST) return "Anybody can list the bucket.";
    return undefined;
  }

  async function changeAtIssuer({ origin, jwks }: PublishedKeysState): Promise<string | undefined> {
    if (!origin) return undefined;
    const current = await attempt(fetchPublicKeys(origin, { patience: BRISK }));
    if (current instanceof WifError) {
      host.log(`warning: The published keys could not be compared with the issuer's. ${current.message}`);
      return undefined;
    }
    const findings = compareCopy(parseKeySet(jwks), current);
    findings.forEach((finding) => host.log(`warning: ${formatFinding(finding)}`));
    return findings.length > 0 ? "The issuer's keys have changed." : undefined;
  }

  /** The trust may outlive this stack's part in it, if it is shared or retained. */
  async function refuseIfInUse({ url, domainUrl, admin }: PublishedKeysState): Promise<void> {
    const trusts = await listTrusts(storedAdmin(host, domainUrl, admin));
    const user = trusts.find(({ publicKeyEndpoint }) => publicKeyEndpoint === url);
    if (!user) return;
    throw new WifError(
      "trust-conflict",
      `The trust ${quote(user.name)} still reads its keys from ${quote(url)}, so deleting them would end its sign-ins.`,
      "Give the trust other keys first: in a stack that stays in it, replace jwksUrl with publishKeys, and deploy with " +
        "trust: { adopt: true }. Or destroy those stacks. Then run this again.",
    );
  }

  return {
    async diff(_id, olds, news) {
      const changed = changedInputs<PublishedKeysInputs>(olds, news, [...OUTPUTS, "owner"]);
      return {
        changes: changed.length > 0 || olds.drift !== undefined,
        replaces: changed.filter((key) => key === "bucket"),
      };
    },

    async create(inputs) {
      const { endpoint, bucket: name, compartmentId, owner, jwks } = inputs;
      const bucket = await KeyBucket.locate(endpoint, name, keyOf(inputs), waitingIn(host));
      const found = await bucket.find();
      if (found && holderOf(found).owner !== owner) throw notOurs(name);
      const [id, outs] = [randomUUID(), { ...inputs, url: bucket.url }];
      const unconfirmed = (failure: unknown): Error =>
        partlyDone(failure, id, { ...outs, keys: [], drift: UNCONFIRMED });
      await bucket.save(found, compartmentId, { [TAG]: `${owner} ${id}` }).catch((failure: unknown) => {
        // Without an answer the bucket may exist, and a destroy has to look for it.
        throw passingFault(failure) ? unconfirmed(failure) : failure;
      });
      await bucket.write(jwks, compartmentId).catch((failure: unknown) => {
        throw unconfirmed(failure);
      });
      return { id, outs };
    },

    // It is never reported as gone: the next `up` puts it back at the same URL.
    async read(id, props) {
      if (!props?.url) throw new WifError("invalid-input", "Published keys cannot be imported.", "Use publishKeys.");
      const bucket = bucketOf(props);
      const [found, served, change] = await Promise.all([bucket.find(), bucket.read(), changeAtIssuer(props)]);
      const drift = driftOf(props, found, served);
      if (drift) host.log(`warning: ${drift} \`pulumi up\` repairs ${quote(props.url)}.`);
      const keys = Array.isArray(served?.keys) ? served.keys.filter(isObject).map(nameOfKey) : [];
      const state = {
        ...props,
        keys,
        compartmentId: found?.compartmentId ?? props.compartmentId,
        drift: drift ?? change,
      };
      return { id, props: state, inputs: omit(state, OUTPUTS) };
    },

    async update(id, olds, news) {
      const outs = { ...news, url: olds.url };
      const bucket = bucketOf(outs);
      try {
        await bucket.save(await bucket.find(), news.compartmentId, { [TAG]: `${news.owner} ${id}` });
        await bucket.write(news.jwks, news.compartmentId);
      } catch (failure) {
        throw partlyDone(failure, id, { ...olds, admin: news.admin, drift: UNCONFIRMED });
      }
      return { outs };
    },

    async delete(id, props) {
      const bucket = bucketOf(props);
      // A replacement under the same name has taken the bucket over.
      if ((holderOf(await bucket.find()).id ?? id) !== id) return;
      if (await bucket.read()) await refuseIfInUse(props);
      await bucket.remove();
    },
  };
}
