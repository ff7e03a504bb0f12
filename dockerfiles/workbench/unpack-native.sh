#!/bin/sh
# Unpacks the engine's own builds of some packages into out/native.tar. All of it lies under /.native,
# and is patched to find its loader and libraries there, so that a build sees no trace of them.
#   unpack-native.sh MULTIARCH LOADER NATIVE-ARCH TARGET-ARCH TARGET-TRIPLET TARGET-MULTIARCH
set -eu
umask 022
multiarch=$1
loader=$2
here=$(cd "$(dirname "$0")" && pwd)

mkdir -p ".native/$multiarch" .native/packages
find debs -name '*.deb' -print0 | xargs -0 -n 1 -P 4 sh "$here/unpack-deb.sh" .native/packages

for package in .native/packages/*; do
    for folder in "$package/lib/$multiarch" "$package/usr/lib/$multiarch"; do
        if [ -d "$folder" ]; then
            cp -al "$folder/." ".native/$multiarch/"
            rm -r "$folder"
        fi
    done
    # Private libraries, which their programs look for in a folder that now holds the target's.
    for library in "$package"/usr/lib/man-db/*.so*; do
        if [ -e "$library" ]; then mv "$library" ".native/$multiarch/"; fi
    done
done

# fakeroot preloads its library by name, and each kind of program finds its own.
if [ -d ".native/$multiarch/libfakeroot" ]; then
    mv ".native/$multiarch"/libfakeroot/*.so ".native/$multiarch/"
fi
if [ -e ".native/$multiarch/${loader##*/}" ]; then
    ln -s "$multiarch/${loader##*/}" .native/ld.so
    # relocate.pl has this copy preload the shim.
    cp ".native/$multiarch/${loader##*/}" .native/ld-shim.so
fi

# The shim loads these in the place of the target's plugins and modules.
find .native/packages -type f -name '*.so' | while read -r library; do
    twin=.native/twins/$(echo "${library#.native/packages/*/}" | sed "s|/gcc-cross/|/gcc/|; s|$multiarch|$6|")
    mkdir -p "${twin%/*}"
    ln -sf "/$library" "$twin"
done

if [ -d .native/packages/perl-base ]; then
    ln -s packages/perl-base/usr/bin/perl .native/perl
    # relocate.pl has perl read this link for its own name, which debhelper runs and writes into scripts.
    ln -s /usr/bin/perl .native/perlx
fi

# relocate.pl has make look here for libraries. The swaps take /.native/*/lib*.so for native ones.
mkdir .native/make
ln -s "/usr/lib/$6" .native/make/lib

# What installing packages uses. dpkg is of use only where relocate.pl can give it the target's name.
mkdir .native/helpers
for package in coreutils dash sed grep mawk findutils diffutils tar gzip dpkg; do
    for program in ".native/packages/$package"/bin/* ".native/packages/$package"/usr/bin/*; do
        case ${program##*/} in
        '*' | uname | arch | stdbuf | sh) ;;
        dpkg | dpkg-query) if [ ${#3} = ${#4} ]; then ln -s "/$program" .native/helpers/; fi ;;
        *) if [ ! -L "$program" ] && [ "$(head -c 2 "$program")" != '#!' ]; then ln -s "/$program" .native/helpers/; fi ;;
        esac
    done
done

find .native -type f \( -perm -100 -o -name '*.so*' \) -print0 | xargs -0 -r perl "$here/relocate.pl" "$1" "$2" "$3" "$4" "$5"
tar -c -f out/native.tar --owner=0 --group=0 --numeric-owner .native
