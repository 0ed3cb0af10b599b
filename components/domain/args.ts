import type * as pulumi from "@pulumi/pulumi";
import { quote } from "../../protocol/formats/text.ts";
import * as common from "../args/common.ts";
import * as is from "../args/fields.ts";

/** An identity domain, by name. Looking it up needs the permission `inspect domains`. */
export interface DomainNameArgs {
  /** The domain's display name, as OCI's console lists it. */
  name: pulumi.Input<string>;
  /**
   * The OCID of the compartment that holds the domain.
   * @default the tenancy
   */
  compartmentId?: pulumi.Input<string>;
}

/** A URL or a name. Left out, it is the tenancy's Default domain. */
export type DomainArg = pulumi.Input<string> | DomainNameArgs | undefined;

const COMPARTMENT = /^ocid1\.(?:compartment|tenancy)\.[\w.-]+$/;
export const compartmentOcid: is.Schema = is.pattern(
  COMPARTMENT,
  "a compartment's OCID",
  "Use its OCID, not its name.",
);
export const compartmentId: is.Schema = compartmentOcid.optional();

const byName = is.object({ name: is.line(), compartmentId }) satisfies is.KeysOf<DomainNameArgs>;
const url = is
  .text((value) => {
    if (/[.:/]/.test(value)) return value;
    throw is.invalid(`${quote(value)} is not a URL.`, "To give the domain's name, write { name: … }.");
  })
  .pipe(common.domainUrl);

export const urlOrName: is.Schema = is.wordOrObject(url, byName);
