#!/bin/sh
# Turns an image that has the build dependencies into the one that builds run in.
set -eu
# An emulated shell is slow to start other programs.
if [ -z "${DEBFARM_SHELL_IS_NATIVE:-}" ] && [ -x /.native/helpers/dash ]; then
    DEBFARM_SHELL_IS_NATIVE=1 exec /.native/helpers/dash "$0"
fi
cd "${0%/*}"
umask 022
export LC_ALL=C.UTF-8 PATH=/.native/helpers:/usr/sbin:/usr/bin:/sbin:/bin
if [ -s qemu-cpu ]; then
    QEMU_CPU=$(cat qemu-cpu)
    export QEMU_CPU
fi

echo 'builder:x:1999:1999:debfarm:/nonexistent:/bin/bash' >>/etc/passwd
echo 'builder:x:1999:' >>/etc/group
if [ -f /etc/shadow ]; then echo 'builder:!:::::::' >>/etc/shadow; fi
if [ -f /etc/gshadow ]; then echo 'builder:!::' >>/etc/gshadow; fi
install -d -o 1999 -g 1999 /build /build/in /build/out /.debfarm/ccache /.debfarm/tree
# A tmpfs mounted here takes this folder's mode, but not its owner.
install -d -o 1999 -g 1999 -m 1777 /build/reproducible-path

# shellcheck source=/dev/null # which steps there are depends on the strategy and the settings
for step in steps/*.sh; do
    if [ -e "$step" ]; then (. "./$step"); fi
done
# A package's own ccache would fail to make its cache in a home folder that does not exist.
if [ -x /usr/bin/ccache ] && [ ! -e /etc/ccache.conf ]; then
    install -d -o 1999 -g 1999 /var/cache/ccache
    echo 'cache_dir = /var/cache/ccache' >/etc/ccache.conf
fi
# build.sh reads there whether git was asked in vain, which rules often hide.
if [ -x /usr/bin/git ]; then printf '[trace2]\n\tnormalTarget = /build/in/git-trace\n\tnormalBrief = true\n' >>/etc/gitconfig; fi
cd /
rm -rf /.debfarm/finish
