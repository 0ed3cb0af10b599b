name: Test

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

concurrency:
  group: test-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  test:
    # The image has the Java, Maven, Python and Go that scripts/setup asks for.
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
          # The upgrade test builds released commits.
          fetch-depth: 0
      - uses: actions/cache@v4
        with:
          path: ~/.cache/pulumi-oci-wif
          key: tools-ubuntu-24.04-${{ hashFiles('scripts/setup') }}
      - uses: ./.github/actions/setup
      - run: npm test

  real-providers:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
          fetch-depth: 0
      - uses: actions/cache@v4
        with:
          path: ~/.cache/pulumi-oci-wif
          key: providers-ubuntu-24.04-${{ hashFiles('scripts/setup', 'scripts/providers/bridge/go.mod') }}
      - uses: mamba-org/setup-micromamba@v2
      - uses: ./.github/actions/setup
      # The tests run in a network namespace, which Ubuntu does not otherwise let a user set up.
      - run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - run: npm run test:real
