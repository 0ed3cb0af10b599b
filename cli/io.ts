import type { Environment } from "../protocol/formats/profiles.ts";

export interface Output {
  write(text: string): unknown;
  isTTY?: boolean;
}

/** The part of `process` that commands use. */
export interface Io {
  env: Environment;
  stdin: AsyncIterable<Uint8Array>;
  stdout: Output;
  stderr: Output;
}

export const EXIT = { fine: 0, failed: 1, wrongUse: 2 } as const;
