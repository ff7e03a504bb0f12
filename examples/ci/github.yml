# Save this as .github/workflows/packages.yml. It builds every push. For a tag it publishes to the branch
# gh-pages, which must exist and be served by GitHub Pages.
#
# Set the secret SIGNING_KEY (`gpg --armor --export-secret-keys KEY`), and the variables APT_URL and DEBFARM_PACKAGE.
# DEBFARM_PACKAGE is the path or URL of the tarball that `npm pack` makes of debfarm.
name: packages
on: push
permissions:
  contents: read
env:
  DEBFARM_PACKAGE: ${{ vars.DEBFARM_PACKAGE }}

jobs:
  plan:
    runs-on: ubuntu-24.04
    outputs:
      jobs: ${{ steps.plan.outputs.jobs }}
    steps:
      - uses: actions/checkout@v4
        with: { fetch-depth: 0, submodules: recursive }
      - uses: actions/setup-node@v4
        with: { node-version: 20 }
      - run: npm install --global "$DEBFARM_PACKAGE"
      - id: plan
        run: |
          jobs=$(debfarm plan --format github --locked)
          echo "jobs=$jobs" >>"$GITHUB_OUTPUT"

  build:
    needs: plan
    name: ${{ matrix.target }}
    runs-on: ${{ matrix.arch == 'arm64' && 'ubuntu-24.04-arm' || 'ubuntu-24.04' }}
    strategy:
      fail-fast: false
      matrix: ${{ fromJSON(needs.plan.outputs.jobs) }}
    steps:
      - uses: actions/checkout@v4
        with: { fetch-depth: 0, submodules: recursive }
      - uses: actions/setup-node@v4
        with: { node-version: 20 }
      - run: npm install --global "$DEBFARM_PACKAGE"
      - run: debfarm doctor --fix --yes
      - run: debfarm build ${{ matrix.args }} --out "$RUNNER_TEMP/shard"
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: shard-${{ matrix.name }}
          path: ${{ runner.temp }}/shard
          include-hidden-files: true
          overwrite: true

  publish:
    needs: build
    if: github.ref_type == 'tag'
    runs-on: ubuntu-24.04
    concurrency: apt-repository
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
        with: { fetch-depth: 0, submodules: recursive }
      - uses: actions/checkout@v4
        with: { ref: gh-pages, path: site }
      - uses: actions/setup-node@v4
        with: { node-version: 20 }
      - run: npm install --global "$DEBFARM_PACKAGE"
      - uses: actions/download-artifact@v4
        with: { pattern: shard-*, path: shards }
      - run: debfarm merge shards/*
      - env:
          SIGNING_KEY: ${{ secrets.SIGNING_KEY }}
          APT_URL: ${{ vars.APT_URL }}
        run: |
          printf '%s\n' "$SIGNING_KEY" | gpg --batch --import
          debfarm publish --repo site --url "$APT_URL"
      - working-directory: site
        run: |
          touch .nojekyll
          git add --all
          git diff --cached --quiet ||
            git -c user.name=CI -c user.email=ci@example.org commit -m "Publish $GITHUB_REF_NAME"
          git push
