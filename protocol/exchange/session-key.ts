import { generateKeyPair, type KeyObject } from "node:crypto";
import { promisify } from "node:util";

/** The slowest part of an exchange. It runs on another thread, so start it first; this file loads nothing else. */
export async function generateSessionKey(): Promise<KeyObject> {
  return (await promisify(generateKeyPair)("rsa", { modulusLength: 2048 })).privateKey;
}
