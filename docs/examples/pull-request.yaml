# A GitHub Actions workflow for a repository that keeps its manifests, the connections' included,
# in access/. It checks each pull request and comments with who gains and loses what, in every
# organization. It needs no cluster.
#
# Set up in the repository:
#   secret   ROLESYNC_READ_KEY       an OpusDNS API key whose custom role has only organization:read
#                                    and users:read
#   variable ROLESYNC_PLUGIN_URL     the plugin's archive for linux_amd64
#   variable ROLESYNC_PLUGIN_SHA256  its checksum
name: Access review

on:
  pull_request:
    paths: [access/**]

permissions:
  contents: read
  pull-requests: write

concurrency:
  group: access-${{ github.event.number }}
  cancel-in-progress: true

jobs:
  review:
    runs-on: ubuntu-latest
    env:
      NAMESPACE: access # where the manifests are applied; ownership marks depend on it
    steps:
      - uses: actions/checkout@v4
        with:
          path: change
          persist-credentials: false
      - uses: actions/checkout@v4
        with:
          ref: ${{ github.base_ref }}
          path: base
          persist-credentials: false

      - name: Install the plugin
        env:
          URL: ${{ vars.ROLESYNC_PLUGIN_URL }}
          SHA256: ${{ vars.ROLESYNC_PLUGIN_SHA256 }}
        run: |
          curl --fail --silent --show-error --location --output plugin.tar.gz "$URL"
          echo "$SHA256  plugin.tar.gz" | sha256sum --check
          tar -xzf plugin.tar.gz kubectl-rolesync

      - name: Validate
        run: ./kubectl-rolesync validate -f change/access -n "$NAMESPACE"

      # Pull requests from forks get no secrets, and so are only validated.
      - name: Plan
        id: plan
        if: github.event.pull_request.head.repo.full_name == github.repository
        env:
          # For the connection "default", and for sub-organizations that set organizationID.
          ROLESYNC_API_KEY: ${{ secrets.ROLESYNC_READ_KEY }}
          # Any other connection needs its own, as here for one named "acme":
          # ROLESYNC_ACME_API_KEY: ${{ secrets.ROLESYNC_ACME_READ_KEY }}
        run: |
          mkdir -p base/access
          # 1 means that there are changes. 2 is a failure, such as an organization that cannot be read.
          status=0
          ./kubectl-rolesync plan -f change/access --base base/access -n "$NAMESPACE" \
            --backend OpusDNS -o markdown > plan.md || status=$?
          [ -s plan.md ] || printf '### Rolesync plan\n\nThe plan failed. See the log of the workflow run.\n' > plan.md
          cat plan.md >> "$GITHUB_STEP_SUMMARY"
          [ "$status" -le 1 ]

      # A failed plan is posted too, so that the comment of an earlier commit does not stay.
      - name: Comment
        if: ${{ !cancelled() && steps.plan.outcome != 'skipped' }}
        env:
          GH_TOKEN: ${{ github.token }}
          NUMBER: ${{ github.event.number }}
        run: gh pr comment "$NUMBER" --repo "$GITHUB_REPOSITORY" --body-file plan.md --edit-last --create-if-none
