# shellcheck shell=sh disable=SC2154 # swap.sh sets the variables, and calls swap_clang

clang_answer() {
    "$1" -O2 -g -\#\#\# sample.c 2>&1 | sed -E 's/sample-[[:alnum:]]{6}/sample/g'
}

# Every clang compiles for every processor. Only its default is the engine's.
swap_clang() {
    own=/usr/lib/llvm-${package##*-}/bin/clang
    program=/.native/packages/$native$own
    if ! has_shim || ! can_load "$program"; then return; fi
    clang_answer "$own" >before
    triple=$(sed -n 's/^Target: //p' before)
    # clang prints its triple in full, but looks for the linker under the spelling that it was built with.
    short=$(echo "$triple" | sed 's/-unknown-/-/')
    if grep -qF "/$short-ld" before; then triple=$short; fi
    stand_in "$program" "$own" 'emulate -m*=native' 'emulate -f*plugin*' 'emulate -load' 'stop -cc1*' \
        "insert --target=$triple"
    keep_if_same "$own" clang_answer "$own"
}
