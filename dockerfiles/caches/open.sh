#!/bin/sh
# Makes the caches of Go and Rust ready for one build. A shell does not run this, and so does without them.
# /build/in/other-inputs stands for all the build's inputs but its Go files.
set -eu
MOST_KILOBYTES=4000000
image=$(cat /.debfarm/caches/image)
cd /.debfarm/ccache
find . -maxdepth 1 \( -name 'go-*' -o -name 'rust-*' \) ! -name "*-$image" -exec rm -rf {} +
mkdir -p "go-$image" "rust-$image"

# Go does not notice a change to a C header outside a package's folder, so what cgo made has to go then.
if ! cmp -s /build/in/other-inputs "go-$image/other-inputs"; then
    rm -f "go-$image/other-inputs"
    find "go-$image" -type f -name '*-d' -exec sh -c 'LC_ALL=C grep -a -l -Z -e "_x001\.o  " "$@" || true' grep {} + |
        xargs -0 -r rm -f
    if [ -f /build/in/other-inputs ]; then cp /build/in/other-inputs "go-$image"; fi
fi
# Tests run every time.
date +%s%N >"go-$image/testexpire.txt"
ln -s -f -n "$PWD/go-$image" /build/in/go-cache

# Go trims its own cache. Here the entries that were used last are kept.
cd "rust-$image"
rm -rf ./*.draft-*
find . -mindepth 1 -maxdepth 1 -printf '%T@ %f\n' | sort -r -n | cut -d ' ' -f 2 | xargs -r du -s -k |
    awk -v most="$MOST_KILOBYTES" '(total += $1) > most { print $2 }' | xargs -r rm -rf
ln -s -f -n "$PWD" /build/in/rust-cache
