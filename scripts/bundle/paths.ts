import { join } from "node:path";

export const ROOT = join(import.meta.dirname, "../..");
export const SINGLE_FILE = "dist/oci-wif.mjs";
export const LICENCES = "dist/oci-wif.licenses.txt";
