#!/bin/sh
# Unpacks the machine code of a .deb into a folder of its name. Its data comes from the target's package.
#   unpack-deb.sh PARENT DEB
set -eu
file=${2##*/}
mkdir "$1/${file%%_*}"
dpkg-deb --fsys-tarfile "$2" |
    tar -x -C "$1/${file%%_*}" --no-same-owner --no-same-permissions --exclude=./usr/share --exclude=./etc \
        --exclude='*-lto-dump*' --exclude='*/plugin/*' --exclude='*/ldscripts/*' --exclude='*.a' --exclude='*.h' \
        --exclude='*.py' --exclude='*/bin/cpack' \
        --exclude='*/bin/gofmt' --exclude='*/linux_*/pprof' --exclude='*/linux_*/trace'
