name: Release

on:
  push:
    tags: ["v*"]

permissions: {}

env:
  # The host of GitHub's container registry, which differs between GitHub's editions.
  REGISTRY: ${{ vars.REGISTRY }}

defaults:
  run:
    shell: bash

jobs:
  ci:
    permissions:
      contents: read
    uses: ./.github/workflows/ci.yaml

  build:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      # This comes first also because make would run what a tag's name can hold.
      - name: The tag is the chart's appVersion
        run: |
          grep --fixed-strings --line-regexp "appVersion: $GITHUB_REF_NAME" config/chart/Chart.yaml
      - name: The repository has the variable REGISTRY
        run: test -n "$REGISTRY"
      - uses: actions/setup-go@4a3601121dd01d1626a1e23e37211e3254c1c06c # v6.4.0
        with:
          go-version: "1.26"
          check-latest: true
          # Nothing that another run has written gets into a release.
          cache: false
      - name: Build
        run: |
          make dist image IMG="$REGISTRY/${GITHUB_REPOSITORY,,}:$GITHUB_REF_NAME" \
            DOWNLOAD_URL="$GITHUB_SERVER_URL/$GITHUB_REPOSITORY/releases/download/$GITHUB_REF_NAME"
      - uses: actions/upload-artifact@043fb46d1a93c77aae656e7c1c64a875d1fc6a0a # v7.0.1
        with:
          name: dist
          path: dist
          if-no-files-found: error
          retention-days: 7

  # The only job that may write. It has no checkout, and runs none of the repository's code.
  publish:
    needs: [ci, build]
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    permissions:
      contents: write
      packages: write
    steps:
      - uses: actions/download-artifact@3e5f45b2cfb9172054b4087a40e8e0b5a5461e7c # v8.0.1
        with:
          name: dist
      - name: Log in to the registry
        env:
          TOKEN: ${{ github.token }}
        run: |
          skopeo login "$REGISTRY" --username "$GITHUB_ACTOR" --password-stdin <<<"$TOKEN"
          helm registry login "$REGISTRY" --username "$GITHUB_ACTOR" --password-stdin <<<"$TOKEN"
      - name: Push the image and the chart
        run: |
          skopeo copy --all oci-archive:rolesync-image.tar "docker://$REGISTRY/${GITHUB_REPOSITORY,,}:$GITHUB_REF_NAME"
          helm push "rolesync-${GITHUB_REF_NAME#v}.tgz" "oci://$REGISTRY/${GITHUB_REPOSITORY_OWNER,,}/charts"
      # Last, since the installer and the chart name the image.
      - name: Create the release
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          mapfile -t downloads < <(awk '{ print $2 }' checksums.txt)
          flags=(--repo "$GITHUB_REPOSITORY" --verify-tag --generate-notes)
          if [[ $GITHUB_REF_NAME == *-* ]]; then
            flags+=(--prerelease)
          fi
          gh release create "${flags[@]}" "$GITHUB_REF_NAME" checksums.txt "${downloads[@]}"
