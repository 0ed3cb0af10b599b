import { WifError } from "../errors.ts";
import { retry } from "../http/retry.ts";
import type { Scim } from "./scim.ts";

export function writeIgnored(difference: string): WifError {
  return new WifError(
    "write-ignored",
    `The identity domain acknowledged the write, but ${difference}.`,
    "The change has not taken effect. Run again, and if this keeps happening, send this message and its time to Oracle support.",
  );
}

/** Reads until `look` finds no difference. Reads may lag, but a write that never shows is an error. */
export function untilShown(scim: Scim, look: () => Promise<string | undefined>): Promise<void> {
  return retry(
    async () => {
      const difference = await look();
      if (difference) throw writeIgnored(difference);
    },
    scim.options,
    (failure) => (failure instanceof WifError && failure.code === "write-ignored" ? "readBack" : undefined),
  );
}
