# shellcheck shell=sh
# What a build and a shell in its place have in common.

# shellcheck source=/dev/null # an accelerated image writes it
if [ -f /.native/environment ]; then . /.native/environment; fi

LIBRARY_MISSED=92

# For a trap on EXIT. Whatever came of the job does not count if a native program has left this mark; see shim.c.
exit_if_library_missed() {
    if [ -f /build/in/needs-qemu ]; then exit "$LIBRARY_MISSED"; fi
}

# In an accelerated build, dpkg's scripts have a native perl.
dpkg_perl() {
    sed -n '1s/^#! *\([^ ]*\).*/\1/p' /usr/bin/dpkg-buildpackage
}

# Unpacks the staged source into $1 and enters it.
extract_tree() {
    mkdir -p "$1"
    cd "$1" || exit 1
    tar -x -f /build/in/source.tar --no-same-owner --delay-directory-restore --warning=no-timestamp
    if [ -f /build/in/changelog ]; then use_changelog /build/in/changelog; fi
    # Meson refuses files from the future, and make would build from them again and again.
    touch /build/in/now
    find . -newer /build/in/now -exec touch --no-dereference --reference=/build/in/now {} +
    rm /build/in/source.tar
}

# The same, with its patches applied once.
unpack_source() {
    extract_tree "$1"
    # See src/inputs/source/amend.ts.
    if [ -d .debfarm-staging ]; then mv .debfarm-staging /build/in/staging; fi
    if [ -d /build/in/staging/patches ]; then apply_outright; fi
    if grep -qs '^3\.0 (quilt)' debian/source/format; then apply_patches; fi
}

use_changelog() {
    if cmp -s "$1" debian/changelog; then return; fi
    # A link may lead to a file of upstream's, which must stay as it is.
    cp --remove-destination "$1" debian/changelog
    touch -d "@$SOURCE_DATE_EPOCH" debian/changelog
}

list_patches() {
    series=debian/patches/series
    for vendor in debian/patches/*.series; do
        [ -f "$vendor" ] || continue
        own="debian/patches/$(dpkg-vendor --query Vendor | tr '[:upper:]' '[:lower:]').series"
        if [ -f "$own" ]; then series=$own; fi
    done
    if [ -f "$series" ]; then sed 's/\r$//; s/\(^\|[[:space:]]\)#.*//' "$series" | awk 'NF { print $1 }'; fi
}

try_patch() {
    name=$1
    shift
    patch --force --fuzz=0 -p1 --no-backup-if-mismatch --reject-file=- "$@" <"${patches:-debian/patches}/$name"
}

apply_patch() {
    echo "debfarm: applying $1"
    try_patch "$@" --remove-empty-files && return
    echo "debfarm: patch $1 does not apply"
    return 1
}

# The user's patches, for a format that has no series.
apply_outright() (
    patches=/build/in/staging/patches
    while read -r patch; do apply_patch "$patch" || exit 1; done <"$patches/series"
)

# Takes off what a work tree has applied already, last patch first.
unapply_patches() {
    first=$(head -n 1 /build/in/patches)
    if try_patch "$first" --dry-run >/dev/null 2>&1 &&
        ! try_patch "$first" --dry-run --reverse >/dev/null 2>&1; then return; fi
    tac /build/in/patches | while read -r applied; do
        if try_patch "$applied" --dry-run --reverse >/dev/null 2>&1; then
            try_patch "$applied" --reverse --silent --remove-empty-files
        fi
    done
}

# Applies the series as dpkg-source would, with one result for a tree that has none, some or all of it applied.
apply_patches() {
    list_patches >/build/in/patches
    [ -s /build/in/patches ] || return 0
    if [ ! -f /build/in/staging/unpatched ]; then unapply_patches; fi
    mkdir -p .pc
    echo 2 >.pc/.version
    echo debian/patches >.pc/.quilt_patches
    echo "${series##*/}" >.pc/.quilt_series
    while read -r patch; do
        apply_patch "$patch" --backup --prefix=".pc/$patch/" || return 1
        echo "$patch" >>.pc/applied-patches
    done </build/in/patches
    # One time for all that was patched, or make would regenerate configure where configure.ac came later.
    while read -r patch; do
        if [ -d ".pc/$patch" ]; then find ".pc/$patch" -type f -printf '%P\0'; fi
    done </build/in/patches | xargs -0 -r touch --no-create --reference=.pc/applied-patches --
}
