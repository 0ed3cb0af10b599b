import * as pulumi from "@pulumi/pulumi";
import { DynamicResource } from "../pulumi/dynamic-resource.ts";
import { peek } from "../pulumi/inputs.ts";

/**
 * A resource that fails Pulumi's check, and so is never made. A program is not told whether it runs for an `up`, or
 * for a `destroy` or `refresh` with `--run-program`. Those check nothing, so they go ahead, as a thrown error would not.
 */
class Refusal extends DynamicResource {
  constructor(name: string, message: string) {
    super("Refusal", "refusal", name, { message }, {});
  }
}

/** Fails a preview or an `up`. Whatever depends on the result is not written, even where `--target` leaves it out. */
export async function refuse(name: string, message: string): Promise<pulumi.Resource[]> {
  const refusal = new Refusal(name, message);
  await peek(refusal.urn);
  void pulumi.log.warn(`An \`up\` cannot make this change. ${message}`);
  return [refusal];
}
