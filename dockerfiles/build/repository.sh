# shellcheck shell=sh
# Gives the tree the repositories of `git: true`. See src/inputs/source/repository.ts for their files.

# What debfarm has changed or left out is no change of the user's, so git is told to overlook it.
hide_staging() {
    git ls-files -z --modified | LC_ALL=C sort -z -u >.git/differing
    LC_ALL=C sort -z -u .git/debfarm-modified | LC_ALL=C comm -z -23 .git/differing - |
        git update-index -z --assume-unchanged --stdin
    git ls-files -z --others --directory | sed -z 's/[][*?\\ ]/\\&/g; s|^|/|' | tr '\0' '\n' >.git/info/exclude
    rm .git/differing .git/debfarm-*
}

install_repositories() {
    [ -d /build/in/git ] || return 0
    for repository in /build/in/git/*; do
        (
            folder=$(cat "$repository/debfarm-path")
            mkdir -p "$folder"
            cd "$folder" || exit 1
            mv "$repository" .git
            mkdir -p .git/refs/heads .git/refs/tags .git/info
            git hash-object -w -t tree /dev/null >/dev/null
            git update-index -z --index-info <.git/debfarm-index
            git update-index -q --refresh >/dev/null || true
            hide_staging
        )
    done
    rmdir /build/in/git
}

# Prints a warning if git was asked for a version that it could not know.
warn_of_git() {
    [ ! -e .git ] || return 0
    if command -v git >/dev/null; then
        grep -s -A 4 -E '^start .*git.* (describe|rev-list|log|rev-parse .*HEAD)' /build/in/git-trace |
            grep -q '^error not a git repository' || return 0
    else
        # With no git to tell, only the makefiles show it.
        grep -s -q -E '^[^#]*(\$\(shell |`|\$\$\().*\bgit +describe' debian/rules Makefile GNUmakefile || return 0
    fi
    echo "the build asked git for its version in vain and went on, so the package may hold an empty or wrong one. Add \`git: true\` under \`source\` in the matrix"
}
