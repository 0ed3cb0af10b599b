import type * as pulumi from "@pulumi/pulumi";
import { parseKeySet } from "../../protocol/issuer/key-copy.ts";
import * as is from "../args/fields.ts";
import { compartmentOcid } from "../domain/args.ts";

/** A public copy of the issuer's keys, in a bucket of its own. */
export interface PublishKeysArgs {
  /** The OCID of the bucket's compartment. Whoever can write objects there can become any workload. */
  compartmentId: pulumi.Input<string>;
  /**
   * The issuer's public key set (JWKS), as JSON text.
   * @default fetched from the issuer in each run
   */
  jwks?: pulumi.Input<string>;
}

export const publishKeys: is.Schema = is.object({
  compartmentId: compartmentOcid,
  jwks: is.text((text) => parseKeySet(text) && text).optional(),
}) satisfies is.KeysOf<PublishKeysArgs>;
