// Our providers work on values in the clear. For a dynamic provider the engine unwraps and wraps them; here we do.
import * as pulumi from "@pulumi/pulumi";
import { isObject, mapValues } from "../protocol/formats/json.ts";

const { isRpcSecret, unwrapRpcSecret, specialSigKey, specialSecretSig } = pulumi.runtime;

export function reveal<T>(value: T): T {
  if (isRpcSecret(value)) return reveal(unwrapRpcSecret(value) as T);
  if (Array.isArray(value)) return value.map(reveal) as T;
  return isObject(value) ? (mapValues(value, reveal) as T) : value;
}

function holdsSecret(value: unknown): boolean {
  return isRpcSecret(value) || (typeof value === "object" && value !== null && Object.values(value).some(holdsSecret));
}

/** Marks as secret what is secret in the same place of any model. A list is marked as a whole: its order may change. */
export function conceal<T>(value: T, ...models: unknown[]): T {
  const secretive = models.filter(holdsSecret);
  if (secretive.length === 0) return value;
  const objects = secretive.filter(isObject).filter((model) => !isRpcSecret(model));
  if (!isObject(value) || objects.length < secretive.length) return { [specialSigKey]: specialSecretSig, value } as T;
  return mapValues(value, (member, key) => conceal(member, ...objects.map((model) => model[key]))) as T;
}
