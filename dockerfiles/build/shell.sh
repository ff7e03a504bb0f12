#!/bin/sh
# Runs a command in the tree that a failed build left, or else in the freshly staged source.
#   shell.sh TREE COMMAND...
set -eu
umask 022
# shellcheck source=dockerfiles/build/prepare.sh
. /build/in/prepare.sh
# shellcheck source=dockerfiles/build/repository.sh
. /build/in/repository.sh

tree=$1
shift
if [ -d /build/kept ]; then mv /build/kept "$tree"; fi
# A patch that does not apply is a reason to want a shell.
if [ ! -d "$tree" ]; then unpack_source "$tree" >&2 || true; fi
cd "$tree"
if [ ! -e .git ]; then install_repositories; fi
exec "$@"
