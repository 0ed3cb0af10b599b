# The diff of one commit against what is deployed. It runs that commit's code with secrets, so no pull request starts
# it: a maintainer who has read the commit does, from the default branch. See docs/environments.md.
name: Preview against deployed state
run-name: Preview ${{ inputs.commit }} against deployed state

on:
  workflow_dispatch:
    inputs:
      commit:
        description: The full hash of the commit that you have read
        required: true

permissions:
  contents: read

jobs:
  preview:
    # Off until the repository variable STACKS is set, as in ["dev", "prod"].
    if: vars.STACKS != ''
    strategy:
      fail-fast: false
      matrix:
        stack: ${{ fromJSON(vars.STACKS || '[]') }}
    environment: preview-${{ matrix.stack }}
    permissions:
      actions: read
      contents: read
      id-token: write
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    env:
      HAS_CONNECTION: ${{ secrets.OCI_CONNECTION != '' }}
    steps:
      # In this job, so that running it again is checked too.
      - name: Check the commit, who asks, and the environment
        shell: bash
        run: |
          refuse() { echo "::error::$1" && exit 1; }
          [[ $COMMIT =~ ^[0-9a-f]{40}$ ]] ||
            refuse "Give the commit's full hash. A branch could change after you have read it."
          role=$(gh api "repos/$GITHUB_REPOSITORY/collaborators/$GITHUB_TRIGGERING_ACTOR/permission" --jq .role_name)
          [[ $role == admin || $role == maintain ]] ||
            refuse "This runs the commit's code with the stack's secrets. Ask an administrator or a maintainer to start it."
          # Whoever can push a branch can take this step out there, so the environment itself has to refuse that branch.
          branches=$(gh api "repos/$GITHUB_REPOSITORY/environments/$ENVIRONMENT/deployment-branch-policies" \
            --jq '[.branch_policies[] | "\(.type) \(.name)"] | join(", ")') || branches=
          [[ $branches == "branch $DEFAULT_BRANCH" ]] ||
            refuse "Other branches can read the secrets of $ENVIRONMENT. In its settings, choose 'Selected branches and tags', and list only $DEFAULT_BRANCH."
        env:
          COMMIT: ${{ inputs.commit }}
          ENVIRONMENT: preview-${{ matrix.stack }}
          DEFAULT_BRANCH: ${{ github.event.repository.default_branch }}
          GH_TOKEN: ${{ github.token }}
      - uses: actions/checkout@v5
        with:
          ref: ${{ inputs.commit }}
          persist-credentials: false
      # This also builds the action.
      - uses: ./.github/actions/setup
      - if: env.HAS_CONNECTION == 'true'
        uses: ./
        with:
          connection: ${{ secrets.OCI_CONNECTION }}
      - run: pulumi preview --stack "$STACK" --diff --non-interactive
        env:
          STACK: ${{ matrix.stack }}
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
