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
    permissions:
      contents: read
      id-token: write
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    env:
      HAS_CONNECTION: ${{ secrets.OCI_CONNECTION != '' }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      # This also builds the action.
      - uses: ./.github/actions/setup
      - if: env.HAS_CONNECTION == 'true'
        uses: ./
        with:
          connection: ${{ secrets.OCI_CONNECTION }}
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
          flags=()
          [[ $HAS_CONNECTION != true ]] || flags+=(--profile DEFAULT)
          # Signed in by the action, this job is itself a workload that is an administrator, as is that of each other
          # stack in the domain.
          read -ra users <<<"$DRIFT_USERS"
          for user in "${users[@]}"; do flags+=(--expect-admin "$user"); done
          for domain in $domains; do
            node dist/oci-wif.mjs audit --domain "$domain" "${flags[@]}" || status=1
          done
          exit "$status"
        env:
          STACK: ${{ matrix.stack }}
          DRIFT_USERS: ${{ vars.OCI_DRIFT_USERS }}
          PULUMI_BACKEND_URL: ${{ vars.PULUMI_BACKEND_URL }}
          PULUMI_ACCESS_TOKEN: ${{ secrets.PULUMI_ACCESS_TOKEN }}
          PULUMI_CONFIG_PASSPHRASE: ${{ secrets.PULUMI_CONFIG_PASSPHRASE }}
          # The API key, where there is no connection.
          OCI_TENANCY_OCID: ${{ env.HAS_CONNECTION == 'false' && vars.OCI_TENANCY_OCID || '' }}
          OCI_USER_OCID: ${{ env.HAS_CONNECTION == 'false' && vars.OCI_USER_OCID || '' }}
          OCI_FINGERPRINT: ${{ env.HAS_CONNECTION == 'false' && vars.OCI_FINGERPRINT || '' }}
          OCI_PRIVATE_KEY: ${{ env.HAS_CONNECTION == 'false' && secrets.OCI_PRIVATE_KEY || '' }}
          ARM_CLIENT_ID: ${{ vars.ARM_CLIENT_ID }}
          ARM_CLIENT_SECRET: ${{ secrets.ARM_CLIENT_SECRET }}
