# shellcheck shell=sh
# Prints the code that a gcc gives for a sample, and its search path.
#   ask-compiler.sh VERSION cc1|cc1plus
set -eu
language=c
if [ "$2" = cc1plus ]; then language=c++; fi
log=$(mktemp)
trap 'rm "$log"' EXIT
# The folder's name goes into the code.
cd /
"gcc-$1" -x "$language" -v -O2 -g -fstack-protector-strong -S -o - - 2>"$log" <<'SAMPLE'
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
sed -n '/search starts here/,/End of search list/p' "$log"
