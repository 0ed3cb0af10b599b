name: Set up
description: Installs Node, the Pulumi CLI and the npm dependencies, and builds the package.
runs:
  using: composite
  steps:
    - uses: actions/setup-node@v5
      with:
        node-version: 24
        cache: npm
    # Without a command, this only installs the CLI.
    - uses: pulumi/actions@v6
      with:
        pulumi-version: 3.277.0
    - run: scripts/setup pulumi
      shell: bash
