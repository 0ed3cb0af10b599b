# Validates every stack's config in the sandbox, and puts who can become whom in the job's summary.
# It has no secret, so it runs for forks too.
name: Preview in the sandbox

on: pull_request

permissions:
  contents: read

concurrency:
  group: preview-${{ github.ref }}
  cancel-in-progress: true

jobs:
  preview:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: ./.github/actions/setup
      - run: npm run preview
