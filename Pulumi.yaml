name: pulumi-oci-wif
description: OCI Workload Identity Federation, built from each stack's config
runtime:
  name: nodejs
  options:
    # Node runs the TypeScript itself.
    typescript: false
main: stacks/main.js
stackConfigDir: stacks
