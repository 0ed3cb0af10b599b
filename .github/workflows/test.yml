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
