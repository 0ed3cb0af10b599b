# Fails when what is deployed differs from the default branch, or the audit of a domain finds an error. It writes
# nothing, not even to state. Reading a trust takes an administrator, so let each environment drift-<stack> run from the
# default branch only.
name: Drift

on:
  schedule:
    - cron: "17 5 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  drift:
    # Off until the repository variable STACKS is set, as in ["dev", "prod"].
    if: vars.STACKS != ''
    strategy:
      fail-fast: false
      matrix:
        stack: ${{ fromJSON(vars.STACKS || '[]') }}
    environment: drift-${{ matrix.stack }}
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: ./.github/actions/setup
      - name: Compare with what is deployed, and audit its domains
        shell: bash
        run: |
          status=0
          pulumi preview --stack "$STACK" --refresh --expect-no-changes --diff --non-interactive 2>&1 |
            tee "$RUNNER_TEMP/log" || status=1
          # A rule that somebody added to a shared trust is no stack's change, so Pulumi only warns of it.
          if grep "No stack owns these entries" "$RUNNER_TEMP/log"; then status=1; fi
          # Nor is a group or a role that somebody gave to a workload's user or client.
          domains=$(pulumi stack output connections --stack "$STACK" --json --show-secrets |
            jq -r '[.[][].domainUrl] | unique[]')
          for domain in $domains; do
            node dist/cli/main.js audit --domain "$domain" || status=1
          done
          exit "$status"
        env:
          STACK: ${{ matrix.stack }}
          PULUMI_BACKEND_URL: ${{ vars.PULUMI_BACKEND_URL }}
          PULUMI_ACCESS_TOKEN: ${{ secrets.PULUMI_ACCESS_TOKEN }}
          PULUMI_CONFIG_PASSPHRASE: ${{ secrets.PULUMI_CONFIG_PASSPHRASE }}
          OCI_TENANCY_OCID: ${{ vars.OCI_TENANCY_OCID }}
          OCI_USER_OCID: ${{ vars.OCI_USER_OCID }}
          OCI_FINGERPRINT: ${{ vars.OCI_FINGERPRINT }}
          OCI_PRIVATE_KEY: ${{ secrets.OCI_PRIVATE_KEY }}
          ARM_CLIENT_ID: ${{ vars.ARM_CLIENT_ID }}
          ARM_CLIENT_SECRET: ${{ secrets.ARM_CLIENT_SECRET }}
