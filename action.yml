name: debfarm
description: Build a matrix of Debian packages, ARM included

inputs:
  args:
    description: Selectors and flags for `debfarm build`, separated by spaces, such as `trixie --locked`
    default: ""
  working-directory:
    description: The folder that has matrix.yaml or debian/
    default: .
  cache-key:
    description: Keeps the caches of a job's variants apart
    default: ${{ github.job }}

outputs:
  folder:
    description: The output folder, with the logs and the report
    value: ${{ steps.build.outputs.folder }}
  files:
    description: The paths of the packages and their records, one a line
    value: ${{ steps.build.outputs.files }}
  assets:
    description: A folder with the same files, under names that GitHub keeps for release assets
    value: ${{ steps.build.outputs.assets }}

runs:
  using: composite
  steps:
    - name: Install debfarm
      shell: bash
      run: npm run --silent --prefix "$GITHUB_ACTION_PATH" prepare

    # A key is written only once, so each run saves its own and restores the newest.
    - uses: actions/cache@v4
      with:
        path: |
          ${{ runner.temp }}/debfarm-cache/v*
        key: debfarm-${{ runner.arch }}-${{ inputs.cache-key }}-${{ github.run_id }}-${{ github.run_attempt }}
        restore-keys: debfarm-${{ runner.arch }}-${{ inputs.cache-key }}-

    - name: Build
      id: build
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        ARGS: ${{ inputs.args }}
        DEBFARM_CACHE: ${{ runner.temp }}/debfarm-cache
      run: |
        debfarm() { node "$GITHUB_ACTION_PATH/dist/cli/main.js" "$@"; }
        read -r -d '' -a args <<<"$ARGS" || true
        folder=$(mktemp -d "$RUNNER_TEMP/debfarm-XXXXXX")
        echo "folder=$folder/debs" >>"$GITHUB_OUTPUT"
        debfarm doctor --fix --yes
        debfarm build "${args[@]}" --out "$folder/debs"
        node "$GITHUB_ACTION_PATH/scripts/action-outputs.mjs" "$folder/debs" "$folder/assets" >>"$GITHUB_OUTPUT"
