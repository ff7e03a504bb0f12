# shellcheck shell=sh disable=SC2154,SC3013 # swap.sh sets the variables, and calls the swap functions

# The drivers are asked what they would do with it.
touch sample.c

compiler_answer() {
    dash /.native/ask-compiler.sh "${package##*-}" "$patterns"
}

# A cross compiler is built without offloading, which shows in the code for OpenMP's `target`.
offloading_rules() {
    [ -f hybrid ] || printf 'emulate %s\n' -fopenmp -fopenacc
}

# A link, as these are the largest programs by far; they have no use for their own path.
#   link_compiler NATIVE-PROGRAM TARGETS-PROGRAM
link_compiler() {
    kept=/.native/kept$2
    # keep-compilers.sh has kept it, unless it came from elsewhere.
    if ! [ "$2" -ef "$kept" ]; then mkdir -p "${kept%/*}" && ln -f "$2" "$kept"; fi
    ln -sf "$1" "$2"
    # Only a cross compiler would put that dot at the end of a folder of headers, and so into the debug symbols.
    write_rules "$1" "$kept" 'drop -imultilib .' "$(offloading_rules)"
}

#   link_if_answer FILE
link_if_answer() {
    link_compiler "$program" "$own"
    compiler_answer | cmp -s - "$1" && return
    ln -f "$kept" "$own"
    false
}

try_compiler() {
    program=$(find "/.native/packages/$native" -type f -name "$patterns")
    own=$("gcc-${package##*-}" -print-prog-name="$patterns")
    kept=/.native/kept$own
    # With `build-compiler` this comes after use-compile-server.sh.
    if cmp -s "$own" "$kept.client"; then ln -f "$kept" "$own"; fi
    # The answer from when it was installed is out of date if the search path has changed since.
    if [ "$own" -ef "$kept" ] && [ -f "$kept.answer" ] && link_if_answer "$kept.answer"; then
        report swapped "$own"
    elif [ ! -f "$own" ] || ! compiler_answer >"$package.answer"; then
        report emulated "its $patterns could not be tried out"
    elif link_if_answer "$package.answer"; then
        report swapped "$own"
    else
        report emulated "the native $patterns compiles a sample differently"
    fi
}

# The trials may be slow, so they run side by side.
swap_compiler() {
    try_compiler &
    background="$background $!"
}

# What a driver would run, but for the spelling of the libraries' folders. Its first lines tell how it was built.
# The options for offloading and -march=native are left out too, as try_driver's rules send those to the target's.
driver_answer() {
    { "$1" -pipe -O2 -g -\#\#\# sample.c -lm && "$1" -dumpspecs; } 2>&1 | tee whole-answer |
        sed -E '/^(Configured with|gcc version|OFFLOAD_|LIBRARY_PATH|COMPILER_PATH)/d; /^\*cross_compile:/,+1d
            s/%\{fopenacc\|fopenmp:[^}]*\}//g; s,/cc[[:alnum:]]{6}\.,/,g; s, -L[^ ]*,,g; s, "--sysroot=/",,; s, .-foffload-options=[^ ]*,,g
            s/^%\{march=native:.*//; s,[^ ]*/(S?crt[1in]\.o),\1,g; s, +, ,g; s, $,,'
}

# A driver with offloading names some libraries to the compilers, and so in the debug symbols. g++ adds -lm to a link.
library_rules() {
    grep -q -e -foffload-options=-l whole-answer || return 0
    printf 'emulate %s\n' -l -lm -lgfortran -lstdc++
    case $1 in *g++*) printf '%s\n' 'unless -[cEMS]' 'emulate -Xlinker' ;; esac
}

# A cross driver runs the same commands, but tells of other folders, and ignores LIBRARY_PATH.
try_driver() {
    own=/usr/bin/${1##*/}
    if [ ! -f "$own" ] || ! driver_answer "$own" >before; then return 1; fi
    for_libraries=$(library_rules "$own")
    stand_in "$1" "$own"
    keep_if_same "$own" driver_answer "$own"
    write_rules "$own" "$(hidden "$own")" 'variable LIBRARY_PATH' "$(printf 'emulate %s\n' -v --verbose --version '-###' \
        '-print-*' '--print-*' -dumpspecs '--help*' '-m*=native' '@*' '-foffload*' -fopenmp -fopenacc \
        '-Wl,*Map*' '-Wl,*-t' '-Wl,*--trace*' '-Wl,*--verbose*')" "$for_libraries"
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
