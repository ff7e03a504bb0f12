#!/bin/sh
# Brings the kept tree up to date with the staged source, and has build.sh go on in it.
#   incremental.sh TREE BUILD-TYPE DPKG-BUILDPACKAGE-ARGUMENT...
# Each line of /build/in/premises is a digest, and what it means if that is not the last build's.
set -eu
umask 022
exec 2>&1
# shellcheck source=dockerfiles/build/prepare.sh
. /build/in/prepare.sh

TOP=/build/reproducible-path
STATE=$TOP/.debfarm
STAGED=/build/in/staged
# Where the top is a tmpfs, the volume is mounted here.
VOLUME=/.debfarm/tree
tree=$1

sync_tree() {
    "$(dpkg_perl)" /build/in/sync-tree.pl "$STAGED" "$tree" "$STATE" "$@"
}

why_afresh() {
    if [ -f /build/in/rebuild ]; then
        echo '--rebuild was given'
    elif [ ! -f "$STATE/premises" ]; then
        echo 'no tree was kept'
    elif ! cmp -s /build/in/premises "$STATE/premises"; then
        grep -v -x -F -f "$STATE/premises" /build/in/premises | head -n 1 | cut -d ' ' -f 2-
    elif [ -d "$tree/.pybuild" ] || grep -q -E 'dh-(sequence-)?golang' "$STAGED/debian/control"; then
        echo 'pybuild and dh-golang build from copies of the sources, which they do not keep up to date'
    fi
}

start_afresh() {
    echo "debfarm: starting afresh, as $1"
    rm -f "$STATE/premises"
    chmod -R u+rwX "$TOP"/* 2>/dev/null || true
    find "$TOP" -mindepth 1 -maxdepth 1 -exec rm -rf {} +
    mkdir "$STATE"
    cp -a "$STAGED" "$tree"
    sync_tree --record
    cp /build/in/premises "$STATE"
}

# What an earlier build packaged must not stand in for this one's, nor its stamps say that the work is done.
go_on() {
    echo 'debfarm: going on in the kept tree'
    find "$TOP" -mindepth 1 -maxdepth 1 ! -type d -delete
    # The tree may hold files that the staged source does not tell of.
    rm -f /build/in/other-inputs
    sync_tree
}

build() {
    mkdir -p "$STATE/configured"
    touch "$STATE/running"
    status=0
    PATH=/build/in/configure-once:$PATH sh /build/in/build.sh "$@" || status=$?
    rm "$STATE/running"
    # What a native program made without the library that it needed must not be gone on with.
    if [ -f /build/in/needs-qemu ]; then rm "$STATE/premises"; fi
}

# The premises go last, so that a copy that was cut short is not gone on with.
copy_top() {
    rm -f "$2/.debfarm/premises"
    chmod -R u+rwX "$2"/* 2>/dev/null || true
    find "$2" -mindepth 1 -maxdepth 1 -exec rm -rf {} +
    find "$1" -mindepth 1 -maxdepth 1 -printf '%f\0' |
        tar -c -f - -C "$1" --format=posix --exclude=.debfarm/premises --null -T - | tar -x -p -f - -C "$2"
    if [ -f "$1/.debfarm/premises" ]; then cp "$1/.debfarm/premises" "$2/.debfarm"; fi
}

if mountpoint -q "$VOLUME"; then
    copy_top "$VOLUME" "$TOP"
    trap 'copy_top "$TOP" "$VOLUME"' EXIT
fi
mkdir /build/in/configure-once
for command in dh_update_autotools_config dh_autoreconf dh_auto_configure; do
    if [ -x "/usr/bin/$command" ]; then install /build/in/configure-once.sh "/build/in/configure-once/$command"; fi
done
(unpack_source "$STAGED")
if grep -qs '^3\.0 (quilt)' "$STAGED/debian/source/format"; then set -- "$@" --source-option=--no-unapply-patches; fi
# The first build that is given these moves them into the tree.
if [ -d /build/in/git ]; then cp -a /build/in/git /build/in/git-again; fi

reason=$(why_afresh)
if [ -z "$reason" ]; then
    was_interrupted=$(if [ -f "$STATE/running" ]; then echo yes; fi)
    go_on
    build "$@" -nc
    if [ "$status" != 1 ] || [ -z "$was_interrupted" ]; then exit "$status"; fi
    reason='the last build was interrupted, and going on from there failed'
    rm -rf /build/kept /build/in/git /build/in/warnings
    if [ -d /build/in/git-again ]; then mv /build/in/git-again /build/in/git; fi
fi
start_afresh "$reason"
build "$@"
# It comes last, where debfarm looks for it.
if [ "$status" = 0 ]; then echo "debfarm: note: started afresh, as $reason"; fi
exit "$status"
