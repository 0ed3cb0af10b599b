// What Pulumi's YAML reader does to a value, and how much of it can be undone.
import { parse } from "yaml";

/** Marks what has to be filled in before a shipped config can be deployed. */
export const PLACEHOLDER = "CHANGEME";

/** How Pulumi passes on an unquoted date, and how it writes one back to the file. */
const GO_TIME = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d(?:\.\d+)?) ([+-]\d\d)(\d\d) \S+$/;

export interface Reading {
  value: unknown;
  /** The file has this very value in plain text. */
  inPlainText: boolean;
  /** The file's spelling of a number or a boolean, where it is not the value's own. */
  spelling?: string;
}

/** Compares a value from the engine with what the file has in its place. */
export function readValue(value: unknown, written: unknown): Reading {
  const time = typeof value === "string" && GO_TIME.exec(value);
  if (time) return readTime(time, written);
  if (typeof written !== "string") return { value, inPlainText: false };
  if (written === String(value)) return { value, inPlainText: true };
  const isRespelt =
    typeof value !== "string" &&
    /^[\w.+-]+$/.test(written) &&
    (Number(written) === value || parse(written, { version: "1.1", logLevel: "silent" }) === value);
  return isRespelt ? { value, inPlainText: true, spelling: written } : { value, inPlainText: false };
}

function readTime([whole, day, time, hours, minutes]: RegExpExecArray, written: unknown): Reading {
  const numbersIn = (text: string): string => (text.match(/\d+/g) ?? []).slice(0, 6).map(Number).join(" ");
  const isSame = typeof written === "string" && `${numbersIn(whole)} `.startsWith(`${numbersIn(written)} `);
  if (isSame && written !== whole) return { value: written, inPlainText: true };
  const zone = `${hours}:${minutes}`.replace("+00:00", "Z");
  return { value: time === "00:00:00" && zone === "Z" ? day : `${day}T${time}${zone}`, inPlainText: isSame };
}
