#!/bin/sh
# Builds cc1 and cc1plus for this machine, from the target's own gcc source and with its own configuration.
#   build-compiler.sh TARGET-ARCH TARGET-TRIPLET
# debs/ has the target's gcc-N-source and gcc-N-plugin-dev. The programs go to out/.
set -eu
exec 2>&1
arch=$1
triplet=$2
top=$PWD
for deb in debs/*.deb; do dpkg-deb --extract "$deb" root; done
cd root/usr/src/gcc-*
version=${PWD##*-}
headers=$(echo "$top"/root/usr/lib/gcc/*/*/plugin/include)

# Debian's rules choose the patches as for a build on the target itself.
echo "debfarm: patching gcc $version for $arch"
(
    eval "$(dpkg-architecture --force --host-arch "$arch" --print-set 2>/dev/null)"
    eval "$(env | sed -n 's/^DEB_HOST_\([A-Z_]*=\)/export DEB_BUILD_\1/p')"
    make -f debian/rules patch >"$top/log" 2>&1
) || { tail -n 40 "$top/log" && exit 1; }

mkdir build
cd build
own=$(dpkg-architecture --query DEB_BUILD_GNU_TYPE)
# shellcheck disable=SC2016 # the quotes are in the header
options=$(sed -n 's/^static const char configuration_arguments\[\] = "[^ ]* \(.*\)";$/\1/p' "$headers/configargs.h")
eval "set -- $options"
export CFLAGS=-O2 CXXFLAGS=-O2
echo "debfarm: configuring it"
{
    ../src/configure "$@" --build="$own" --host="$own" --target="$triplet" --enable-languages=c,c++ \
        --disable-bootstrap --without-build-config --without-headers &&
        make -j"$(nproc)" configure-gcc all-libcpp all-libdecnumber all-libbacktrace all-build-libiberty all-build-libcpp \
            all-libiberty "$(if grep -q '^all-libcody:' Makefile; then echo all-libcody; else echo all-libcpp; fi)"
} >"$top/log" 2>&1 || { tail -n 40 "$top/log" && exit 1; }

# What configure found on the target: its assembler, its linker and its C library. Only the sizes are this machine's.
cd gcc
sizes='(SIZEOF_[A-Z_]*|INT64_T_IS_LONG|_FILE_OFFSET_BITS|_TIME_BITS|USE_LONG_LONG_FOR_WIDEST_FAST_INT)'
{
    grep -Ev "^#define $sizes " "$headers/auto-host.h"
    grep -E "^#define $sizes " auto-host.h
} >auto-host.new
mv auto-host.new auto-host.h

# It is to look for headers where the target's own compiler does.
sed -i 's/-DCROSS_DIRECTORY_STRUCTURE//' Makefile
# shellcheck disable=SC2016 # make expands it
cxx_headers='$(libsubdir)/$(libsubdir_to_prefix)include/c++/$(version)'
{ make -j"$(nproc)" CXXFLAGS=-O2 LDFLAGS=-s gcc_gxx_include_dir="$cxx_headers" cc1 cc1plus 2>&1 || echo 'debfarm: failed'; } |
    tee "$top/log" | awk '/ -c .*\.cc?$/ && ++count % 10 == 0 { print "debfarm: compiled " count " of about 680 files"; fflush() }'
if grep -qx 'debfarm: failed' "$top/log"; then tail -n 40 "$top/log" && exit 1; fi
mv cc1 cc1plus "$top/out"
