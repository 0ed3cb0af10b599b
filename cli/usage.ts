import { WifError } from "../protocol/errors.ts";

/** A fault in what the command was given, whatever its code. */
export class UsageError extends WifError {
  constructor({ code, message, fix }: Omit<WifError["finding"], "level">) {
    super(code, message, fix);
  }
}

export function wrongUse(message: string, fix: string): UsageError {
  return new UsageError({ code: "invalid-input", message, fix });
}

/** Runs a check on the user's input: its failure is wrong use, and says which option it is about. */
export function validateInput<T>(option: string, check: () => T): T {
  try {
    return check();
  } catch (failure) {
    if (!(failure instanceof WifError)) throw failure;
    throw new UsageError({ ...failure.finding, message: `${option}: ${failure.finding.message}` });
  }
}
