# shellcheck shell=sh
# Puts compiler-wrapper.c in the place of each gcc driver. A folder in front of PATH would be simpler, but build
# systems record where they found the compiler, and that reaches packages.

[ -x /usr/bin/ccache ] && [ -x /usr/bin/mawk ] || exit 0
# Before 3.7, ccache refuses to run with a setting that it does not know.
CCACHE_CONFIGPATH=$PWD/ccache.conf /usr/bin/ccache -p >/dev/null 2>&1 || exit 0
for name in /usr/bin/cc /usr/bin/c++ /usr/bin/*gcc /usr/bin/*g++ /usr/bin/*gcc-[0-9]* /usr/bin/*g++-[0-9]*; do
    [ -e "$name" ] || continue
    driver=$(readlink -f "$name")
    case $driver in
    /usr/bin/*-linux-*-gcc-[0-9]* | /usr/bin/*-linux-*-g++-[0-9]*)
        driver=${driver##*/}
        mkdir -p "/.debfarm/compilers/$driver"
        ln -sf "/usr/bin/.$driver" "/.debfarm/compilers/$driver/${name##*/}"
        ;;
    esac
done
[ -d /.debfarm/compilers ] || exit 0

mkdir -p /.debfarm/bin wrappers
install -d -o 1999 -g 1999 /.debfarm/tmp
install /usr/bin/ccache preprocess.sh /.debfarm/bin
cp ccache.conf /.debfarm

# Static, since an emulator takes longer to load the C library than to run the wrapper.
for folder in /.debfarm/compilers/*; do
    driver=${folder##*/}
    gcc -std=gnu11 -static -s -DDRIVER="\"$driver\"" -DIMAGE="\"$(cat image)\"" -o "wrappers/$driver" compiler-wrapper.c &
done
wait

for folder in /.debfarm/compilers/*; do
    driver=${folder##*/}
    if [ ! -x "wrappers/$driver" ]; then
        echo "debfarm: $driver will run without the compiler cache"
        continue
    fi
    # The driver finds the rest of gcc from its own folder, so it stays there, under a hidden name.
    mv "/usr/bin/$driver" "/usr/bin/.$driver"
    touch --reference="/usr/bin/.$driver" "wrappers/$driver"
    mv "wrappers/$driver" "/usr/bin/$driver"
done
