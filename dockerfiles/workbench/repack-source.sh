#!/bin/sh
# Unpacks a source for a machine that cannot, and leaves its tree as out/tree.tar.
#   repack-source.sh dsc|tarball FILE
set -eu
cd in
touch ../began
# File times are coarse, and what a diff changes has to be later.
sleep 0.02
sh ../unpack.sh "$1" "./$2" ../top
cd ../top
only=$(find . -mindepth 1 -maxdepth 1 -printf %y)
if [ "$1" = tarball ] && [ "$only" = d ]; then cd "$(find . -mindepth 1 -maxdepth 1)"; fi
# A time of 0 means that the file has none of its own.
find . -newer /job/began -exec touch --no-dereference --date=@0 {} +
find . -mindepth 1 -name .git -prune -o \( -type f -o -type d -o -type l \) -printf '%P\0' | LC_ALL=C sort -z |
    tar -c -f /job/out/tree.tar --format=gnu --null --no-recursion --hard-dereference --numeric-owner -T -
