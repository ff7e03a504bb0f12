# shellcheck shell=sh disable=SC2154 # swap-programs.sh sets the variables, and calls swap_compiler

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

try_compiler() {
    language=c
    if [ "$patterns" = cc1plus ]; then language=c++; fi
    program=$(find "/.native/packages/$native" -type f -name "$patterns")
    own=$(echo "${program#"/.native/packages/$native"}" | sed 's|/gcc-cross/|/gcc/|')
    if [ ! -f "$own" ] || ! compiler_answer "$language" >"$package.emulated"; then
        report emulated "its $patterns could not be tried out"
        return
    fi
    # A link, as this is the largest program by far; it has no use for its own path.
    mv "$own" "$package.own"
    ln -s "$program" "$own"
    if compiler_answer "$language" | cmp -s - "$package.emulated"; then
        report swapped "$own"
    else
        mv "$package.own" "$own"
        report emulated "the native $patterns compiles a sample differently"
    fi
}

# The trials are slow under QEMU, so they run side by side.
swap_compiler() {
    try_compiler &
    background="$background $!"
}
