# The diff against what is deployed. It runs the branch's code with secrets, so give each environment
# preview-<stack> required reviewers, and keep the secrets there, not in the repository. See docs/environments.md.
name: Preview against deployed state

on: pull_request

permissions:
  contents: read

concurrency:
  group: preview-deployed-${{ github.ref }}
  cancel-in-progress: true

jobs:
  preview:
    # Off until the repository variable STACKS is set, as in ["dev", "prod"]. Never for a fork.
    if: vars.STACKS != '' && github.event.pull_request.head.repo.full_name == github.repository
    strategy:
      fail-fast: false
      matrix:
        stack: ${{ fromJSON(vars.STACKS || '[]') }}
    environment: preview-${{ matrix.stack }}
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: ./.github/actions/setup
      - run: pulumi preview --stack "$STACK" --diff --non-interactive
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
