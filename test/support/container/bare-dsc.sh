#!/bin/sh
# Builds the .dsc in /job with nothing but dpkg-source and dpkg-buildpackage, and leaves the packages in /job/out.
# Usage: bare-dsc.sh SOURCE-UPSTREAMVERSION
set -eu

tree=/build/reproducible-path/$1
umask 022
mkdir -p /build/reproducible-path /job/out
chmod -R a+rX /job
dpkg-source --no-copy --extract /job/*.dsc "$tree"
useradd --uid 1000 --user-group --no-create-home --home-dir /nonexistent builder
chown -R builder:builder /build
cd "$tree"
setpriv --reuid builder --regid builder --clear-groups \
  env -i PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin:/usr/games \
  HOME=/nonexistent LC_ALL=C.UTF-8 TZ=UTC \
  dpkg-buildpackage -b -us -uc
cp ../*.deb /job/out
