import { join } from "node:path";

/** Where `scripts/setup providers` puts the adapters, the Terraform providers and OpenTofu. */
export const PROVIDERS = join(import.meta.dirname, "../../.tools/providers");
