import { error, formatFinding, type Finding, type FindingCode } from "./findings.ts";

/** Every failure that this package can name. Branch on `code`; `finding` has the cause and the fix separately. */
export class WifError extends Error {
  override name = "WifError";
  readonly code: FindingCode;
  readonly finding: Finding;

  constructor(code: FindingCode, message: string, fix: string, options?: { cause?: unknown }) {
    const finding = error(code, message, fix);
    super(formatFinding(finding), options);
    this.code = code;
    this.finding = finding;
  }

  static from({ code, message, fix }: Finding, options?: { cause?: unknown }): WifError {
    return new WifError(code, message, fix, options);
  }
}

/** Gives a `WifError` back as a value. Anything else is a bug, and keeps flying. */
export async function attempt<T>(work: Promise<T>): Promise<T | WifError> {
  try {
    return await work;
  } catch (failure) {
    if (failure instanceof WifError) return failure;
    throw failure;
  }
}

export function messageOf(failure: unknown): string {
  return failure instanceof Error ? failure.message : String(failure);
}
