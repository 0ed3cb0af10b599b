/**
 * The exchange's parameters for a user's token (UPST), or with `resourceType` for a resource principal's (RPST).
 * No lifetime is asked for, since sources disagree on the unit of `rpst_exp`: sessions are renewed instead.
 */
export function requestedToken(resourceType: string | undefined): { requested_token_type: string; res_type?: string } {
  return resourceType === undefined
    ? { requested_token_type: "urn:oci:token-type:oci-upst" }
    : { requested_token_type: "urn:oci:token-type:oci-rpst", res_type: resourceType };
}
