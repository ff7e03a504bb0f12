#!/bin/sh
# Runs the matrix's `prepare` on the staged tree, and leaves the result as /build/out/tree.tar.
#   run-prepare.sh TREE COMMAND
set -eu
umask 022
exec 2>&1
# shellcheck source=dockerfiles/build/prepare.sh
. /build/in/prepare.sh
# shellcheck source=dockerfiles/build/repository.sh
. /build/in/repository.sh

ENGINE_CODE_FOUND=90
trap exit_if_library_missed EXIT
extract_tree "$1"
install_repositories
status=0
/bin/sh -e -c "$2" </dev/null || status=$?
if [ "$status" != 0 ]; then
    echo "debfarm: error: \`prepare\` ended with exit status $status"
    exit 1
fi
# As in build.sh, a search that breaks off has not cleared anything.
if [ -f /build/in/find-engine-code.sh ]; then
    sh /build/in/find-engine-code.sh "$1" || status=$?
    if [ "$status" != 100 ]; then exit "$ENGINE_CODE_FOUND"; fi
fi
warn_of_git | sed 's/^/debfarm: warning: /'
# The order, owners and times are left out, so that the same files make the same source.
find . -mindepth 1 -name .git -prune -o \( -type f -o -type d -o -type l \) -printf '%P\0' | LC_ALL=C sort -z |
    tar -c -f /build/out/tree.tar --format=gnu --null --no-recursion --hard-dereference \
        --mtime=@0 --owner=0 --group=0 --numeric-owner -T -
