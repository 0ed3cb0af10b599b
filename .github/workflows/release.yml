# The tag release-1.2.3 becomes the release v1.2.3. See CONTRIBUTING.md.
name: Release

on:
  push:
    tags: ["release-*"]

permissions:
  contents: read

concurrency: release

jobs:
  test:
    uses: ./.github/workflows/test.yml

  release:
    needs: test
    permissions:
      contents: write
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      # No cache: what other jobs have stored must not reach a release.
      - uses: actions/setup-node@v5
        with:
          node-version: 24
          package-manager-cache: false
      - run: npm ci --ignore-scripts
      - name: Build, tag and publish
        run: |
          gh auth setup-git
          npm run release
          version=${GITHUB_REF_NAME#release-}
          flags=(--verify-tag --generate-notes)
          [[ $version != *-* ]] || flags+=(--prerelease)
          gh release create "v$version" "${flags[@]}" dist/release/*
        env:
          GH_TOKEN: ${{ github.token }}
