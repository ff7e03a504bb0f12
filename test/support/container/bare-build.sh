#!/bin/sh
# Builds /job/source.tar with nothing but dpkg-buildpackage, and leaves the packages in /job/out.
# Usage: bare-build.sh SOURCE-UPSTREAMVERSION BUILD-OPTIONS
set -eu

tree=/build/reproducible-path/$1
umask 022
mkdir -p "$tree" /job/out
tar -xf /job/source.tar -C "$tree"
useradd --uid 1000 --user-group --no-create-home --home-dir /nonexistent builder
chown -R builder:builder /build
cd "$tree"
# The PATH is that of sbuild, as on Debian's build machines.
setpriv --reuid builder --regid builder --clear-groups \
  env -i PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin:/usr/games \
  HOME=/nonexistent LC_ALL=C.UTF-8 TZ=UTC DEB_BUILD_OPTIONS="$2" \
  dpkg-buildpackage -b -us -uc
cp ../*.deb /job/out
