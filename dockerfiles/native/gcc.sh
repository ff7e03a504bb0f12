# shellcheck shell=sh disable=SC2154 # swap.sh sets the variables, and calls the swap functions

cat >sample.c <<'SAMPLE'
#include <stdarg.h>
#include <stddef.h>
extern int use(char *, long double, va_list);
int sample(size_t n, double x, ...) {
    char buffer[64];
    va_list rest;
    va_start(rest, x);
    for (size_t i = 0; i < n % 64; i++) buffer[i] = (char)(i * 7 / 3);
    return use(buffer, x / 3.0L + sizeof(long), rest) + __STDC_HOSTED__;
}
SAMPLE

# The search path and the code that a compiler gives for a sample.
compiler_answer() {
    "gcc-${package##*-}" -x "$1" -v -O2 -g -fstack-protector-strong -S -o - sample.c 2>"$package.log" &&
        sed -n '/search starts here/,/End of search list/p' "$package.log"
}

# A cross compiler is built without offloading, which shows in the code for OpenMP's `target`.
offloading_rules() {
    [ -f hybrid ] || printf 'emulate %s\n' -fopenmp -fopenacc
}

# A link, as these are the largest programs by far; they have no use for their own path.
#   link_compiler NATIVE-PROGRAM TARGETS-PROGRAM
link_compiler() {
    mv "$2" "$(hidden "$2")"
    ln -s "$1" "$2"
    # Only a cross compiler would put that dot at the end of a folder of headers, and so into the debug symbols.
    write_rules "$1" "$(hidden "$2")" 'drop -imultilib .' "$(offloading_rules)"
}

try_compiler() {
    language=c
    if [ "$patterns" = cc1plus ]; then language=c++; fi
    program=$(find "/.native/packages/$native" -type f -name "$patterns")
    own=$("gcc-${package##*-}" -print-prog-name="$patterns")
    if [ ! -f "$own" ] || ! compiler_answer "$language" >"$package.emulated"; then
        report emulated "its $patterns could not be tried out"
        return
    fi
    link_compiler "$program" "$own"
    if compiler_answer "$language" | cmp -s - "$package.emulated"; then
        report swapped "$own"
    else
        mv "$(hidden "$own")" "$own"
        report emulated "the native $patterns compiles a sample differently"
    fi
}

# The trials are slow under QEMU, so they run side by side.
swap_compiler() {
    try_compiler &
    background="$background $!"
}

# What a driver would run, but for the spelling of the libraries' folders. Its first lines tell how it was built.
driver_answer() {
    { "$1" -pipe -O2 -g -\#\#\# sample.c && "$1" -dumpspecs; } 2>&1 |
        sed -E '/^(Configured with|gcc version|OFFLOAD_|LIBRARY_PATH|COMPILER_PATH)/d; /^\*cross_compile:/,+1d
            s/%\{fopenacc\|fopenmp:[^}]*\}//g; s,/cc[[:alnum:]]{6}\.,/,g; s, -L[^ ]*,,g; s, "--sysroot=/",,; s, .-foffload-options=[^ ]*,,
            s,[^ ]*/(S?crt[1in]\.o),\1,g; s, +, ,g; s, $,,'
}

# A cross driver runs the same commands, but tells of other folders, and ignores LIBRARY_PATH.
try_driver() {
    own=/usr/bin/${1##*/}
    if [ ! -f "$own" ] || ! driver_answer "$own" >before; then return 1; fi
    stand_in "$1" "$own"
    keep_if_same "$own" driver_answer "$own"
    write_rules "$own" "$(hidden "$own")" 'variable LIBRARY_PATH' "$(printf 'emulate %s\n' -v --verbose --version '-###' \
        '-print-*' '--print-*' -dumpspecs '--help*' '-m*=native' '@*' '-foffload*' -fopenmp -fopenacc \
        '-Wl,*Map*' '-Wl,*-t' '-Wl,*--trace*' '-Wl,*--verbose*')"
    [ -f "$(hidden "$own")" ]
}

swap_driver() {
    has_shim || return 0
    for job in $background; do wait "$job"; done
    background=
    version=${package##*-}
    # Where the C driver differs, as for ARMv6, so does all the rest.
    try_driver "$(find "/.native/packages/$native/usr/bin" -type f -name "*-gcc-$version")" || return 0
    for driver in /.native/packages/*"${native#gcc}"/usr/bin/*-g++-"$version"; do try_driver "$driver" || true; done
    for program in /.native/packages/"$native"/usr/lib*/gcc-cross/*/*/*; do
        case $program in */collect2 | */lto-wrapper | */lto1) ;; *) continue ;; esac
        own=$(echo "${program#"/.native/packages/$native"}" | sed 's|/gcc-cross/|/gcc/|')
        [ -f "$own" ] || continue
        case $own in
        */lto1) if [ -L "${own%/*}/cc1" ]; then link_compiler "$program" "$own"; else continue; fi ;;
        */lto-wrapper) stand_in "$program" "$own" 'variable OFFLOAD_TARGET_NAMES' ;;
        *) stand_in "$program" "$own" ;;
        esac
        report swapped "$own"
    done
}
