// The step of a federation that copies its issuer's keys to where OCI can read them.
import * as pulumi from "@pulumi/pulumi";
import { createHash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { objectStorageUrlFor } from "../../../protocol/formats/urls.ts";
import { COPY_OBJECT, nameOfKey } from "../../../protocol/issuer/key-copy.ts";
import { InvalidArgsError } from "../../args/problems.ts";
import { deployerSignature, findDeployer, requireSignature } from "../../deployer/signature.ts";
import { unknownFor } from "../../guard/values.ts";
import type { IssuerRecord } from "../../issuers/issuer.ts";
import type { PublishedKeysInputs, PublishedKeysState } from "../../providers/published-keys.ts";
import { DynamicResource, dynamicType } from "../../pulumi/dynamic-resource.ts";
import { after, derive, peek, waitingFor } from "../../pulumi/inputs.ts";
import { UNKNOWN_OUTPUT } from "../../pulumi/internals.ts";
import { ownerOf } from "../../pulumi/names.ts";
import { providersWillRun } from "../../pulumi/run.ts";
import { readDeployed } from "../../state/deployed.ts";
import { PUBLISHED_KEYS } from "../../state/types.ts";
import { copies } from "../../trust/read.ts";
import type { FederationScope } from "../principals/principal.ts";
import { warnOfWriters } from "./escalation.ts";
import { findKeys } from "./key-set.ts";
import { judgeServed } from "./left-out.ts";

/** Users' mocks seldom make one up, and a trust needs a source of keys. */
const MOCKED_URL = `https://objectstorage.example.com/n/mocked/b/mocked/o/${COPY_OBJECT}`;

class PublishedKeys extends DynamicResource {
  declare readonly url: pulumi.Output<string>;
  declare readonly keys: pulumi.Output<string[]>;

  constructor(name: string, props: Record<keyof PublishedKeysInputs, unknown>, opts: pulumi.CustomResourceOptions) {
    const own = { ...opts, additionalSecretOutputs: ["admin", "deployer", "concealed"] };
    super(PUBLISHED_KEYS, "publishedKeys", name, { ...props, url: undefined }, own);
  }
}

/** With `publishKeys`, gives the record with the copy in place of the issuer's own keys. */
export function publishKeys(
  scope: FederationScope,
  record: IssuerRecord,
): IssuerRecord & { keysUrl?: pulumi.Output<string> } {
  const { args, names, apps, asker, guard, parent } = scope;
  const given = "publishKeys" in args.issuer ? args.issuer.publishKeys : undefined;
  if (!given) return record;

  // Another issuer gets another bucket, or for a moment its keys would vouch for the old one's tokens.
  const issuer = peek(record.issuer);
  const bucket = issuer.then(({ value }) => value && `${names.inCloud()}-keys-${digestOf(value)}`);
  const deployed = bucket.then(deployedCopy);
  const keys = findKeys(asker.subject, given, record, deployed);
  const keyNames = keys.then((all) => all?.map(nameOfKey));
  const endpoint = deployed.then((last) => last?.endpoint ?? endpointFor(scope));
  const signature = findDeployer(asker.provider).then(deployerSignature);
  const deployer = requireSignature(asker.subject, signature, "issuer.jwksUrl in place of publishKeys");
  guard.checks.start.push(endpoint, deployer, warnOfWriters(scope, given, bucket));
  // Keys that need none of our resources are judged before anything is made.
  guard.checks[record.keysMadeWith ? "access" : "start"].push(keys);

  const props = {
    endpoint: orUnknown(endpoint),
    bucket: orUnknown(bucket),
    compartmentId: given.compartmentId,
    owner: ownerOf(pulumi.createUrn(names.own, "keys", parent), names).id,
    jwks: orUnknown(keys.then((all) => all && JSON.stringify({ keys: all }))),
    keys: orUnknown(keyNames),
    origin: given.jwks === undefined ? { issuer: record.issuer, keyUrl: record.keys.originUrl } : undefined,
    deployer: pulumi.secret(deployer),
    domainUrl: apps.domainUrl,
    admin: apps.admin,
    concealed: pulumi.secret(issuer.then(({ secret, value }) => (secret && value ? [value] : []))),
  };
  // With the same keys no access changes, so a component that the guard waits for may itself wait for the URL.
  const allowed = Promise.all([keyNames, deployed]).then(([now, last]) =>
    last && isDeepStrictEqual(now, last.keys) ? [] : guard.before("trust"),
  );
  const copy = new PublishedKeys(names.own, props, waitingFor(scope.afterApps, allowed));

  // The preview of an update knows no output, and would show the trust as changing with each new key.
  const address = deployed.then((last) => last?.url ?? (providersWillRun() ? copy.url : MOCKED_URL));
  const refusals = judgeServed(asker.subject, copy.keys, keyNames);
  const url = pulumi.output(refusals.then((refused) => after([copy, ...refused], pulumi.output(address))));
  copies.set(url, async ({ waits }) => ({
    url: (await deployed)?.url ?? unknownFor(url),
    keys: (waits && (await keyNames)) || [unknownFor(url)],
  }));
  const triggers = [...(record.triggers ?? []), props.keys];
  return { ...record, keys: { publicKeyEndpoint: url }, keysUrl: url, triggers };
}

const digestOf = (text: string): string => createHash("sha256").update(text).digest("hex").slice(0, 6);

function orUnknown<T>(value: Promise<T | undefined>): pulumi.Output<T> {
  return pulumi
    .output(value)
    .apply((known) => known ?? (providersWillRun() ? UNKNOWN_OUTPUT : undefined)) as pulumi.Output<T>;
}

async function deployedCopy(bucket: string | undefined): Promise<PublishedKeysState | undefined> {
  const all = (await readDeployed()).all<PublishedKeysState>(dynamicType(PUBLISHED_KEYS));
  return all.find(({ outputs }) => outputs.bucket === bucket)?.outputs;
}

async function endpointFor({ args, apps, asker }: FederationScope): Promise<string | undefined> {
  const region = args.region ?? (await findDeployer(asker.provider)).region;
  const { known, value } = await peek(args.objectStorageUrl ?? derive([apps.url, region], objectStorageUrlFor));
  if (value || !known || !providersWillRun()) return value;
  const message = "publishKeys needs it, since it cannot be worked out from the domain's URL and the region.";
  const fix = "Set region, or give this URL. In the sandbox, it is the domain's URL.";
  throw new InvalidArgsError(asker.subject, [{ path: ["objectStorageUrl"], message, fix }]);
}
