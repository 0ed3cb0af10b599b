// The stock SDKs, each loaded when first used. An `import` would run every lazy getter of theirs at start-up.
import type * as Azuread from "@pulumi/azuread";
import type * as Keycloak from "@pulumi/keycloak";
import type * as Identity from "@pulumi/oci/identity/index.js";
import type * as OciProvider from "@pulumi/oci/provider.js";
import { createRequire } from "node:module";

const require = createRequire(import.meta.url);

export const identity = (): typeof Identity => require("@pulumi/oci/identity") as typeof Identity;
export const ociProvider = (): typeof OciProvider => require("@pulumi/oci/provider") as typeof OciProvider;
export const keycloak = (): typeof Keycloak => require("@pulumi/keycloak") as typeof Keycloak;
export const azuread = (): typeof Azuread => require("@pulumi/azuread") as typeof Azuread;
