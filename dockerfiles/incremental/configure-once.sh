#!/bin/sh
# Stands in for debhelper's commands that configure a tree. sync-tree.pl removes the marks when more than code changes.
set -eu
command=${0##*/}
state=/build/reproducible-path/.debfarm
mark=$state/configured/$(echo "$command $PWD $*" | md5sum | cut -c -32)
if [ -f "$mark" ]; then
    echo "debfarm: $command has run in this tree already"
    exit 0
fi

# It refuses to run twice.
if [ "$command" = dh_autoreconf ]; then rm -f debian/autoreconf.before debian/autoreconf.after; fi
"/usr/bin/$command" "$@"
# Other build systems do more at this step than configure.
if [ "$command" != dh_auto_configure ] ||
    find . -maxdepth 3 -name config.status -o -name CMakeCache.txt -o -name meson-private | grep -q .; then
    touch "$mark"
fi
# What has been written so far is whole, should the build be interrupted.
touch "$state/running"
