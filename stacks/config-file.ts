import { readFileSync } from "node:fs";
import { parse } from "yaml";

const ENCODINGS: Record<string, string> = { fffe: "utf-16le", feff: "utf-16be" };

/**
 * The federations as the file spells them, with every value as text. The engine passes on neither the spelling nor
 * which values are encrypted. Undefined if there is no such file, as when the config comes from elsewhere.
 */
export function readConfigFile(file: string, project: string): unknown {
  try {
    const bytes = readFileSync(file);
    const text = new TextDecoder(ENCODINGS[bytes.toString("hex", 0, 2)] ?? "utf-8").decode(bytes);
    const { config } = parse(text, { schema: "failsafe", merge: true, logLevel: "error", maxAliasCount: -1 }) as {
      config: Record<string, unknown>;
    };
    return config[`${project}:federations`] ?? config.federations;
  } catch {
    return undefined;
  }
}
