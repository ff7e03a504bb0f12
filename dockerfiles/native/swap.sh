# shellcheck shell=sh
# Replaces the target's programs with native ones, as ./swaps says: HOW PACKAGE NATIVE-PACKAGE PATTERN...
# The toolchains' own scripts come before this one, and define swap_HOW for every HOW but `programs`.
# What was really done goes to /.native/report/swaps: OUTCOME, PACKAGE and a detail, between tabs.

report() {
    printf '%s\t%s\t%s\n' "$1" "$package" "$2" >>/.native/report/swaps
}

# A lock file from before the shim has no compiler for it, and so gets none of the swaps that need it.
has_shim() {
    [ -f /.native/preload ]
}

# Leaves the pattern that decided in $pattern.
is_wanted() {
    set -f
    for pattern in $patterns; do
        # shellcheck disable=SC2254 # it is meant as a pattern
        case $1 in ${pattern#[+!]}) break ;; esac
        pattern='!'
    done
    set +f
    case $pattern in !*) false ;; +*) has_shim ;; esac
}

can_load() {
    /.native/ld.so --list "$1" >/dev/null 2>&1
}

#   files_of PACKAGE...
files_of() {
    for each; do cat "/var/lib/dpkg/info/$each.list" "/var/lib/dpkg/info/$each":*.list 2>/dev/null || true; done
}

# A diversion or a template's step may have put another program in the package's place.
is_as_packaged() {
    cat "/var/lib/dpkg/info/$package.md5sums" "/var/lib/dpkg/info/$package":*.md5sums 2>/dev/null |
        grep bin/ | (cd / && md5sum --check --status --ignore-missing 2>/dev/null) && return
    report emulated "its programs are not the package's own"
    false
}

# The target's program stays in its folder, since some find their other parts from there.
hidden() {
    echo "${1%/*}/.emulated-${1##*/}"
}

# The rules are explained in shim.c.
#   write_rules PROGRAM TARGETS-PROGRAM RULE...
write_rules() {
    mkdir -p "/.native/rules${1%/*}"
    (shift && echo "own $1" && shift && printf '%s\n' "$@") >"/.native/rules$1"
}

# Puts a native program in the place of the target's, which the shim can still hand a call to.
#   stand_in NATIVE-PROGRAM TARGETS-PROGRAM RULE...
stand_in() (
    own=$(readlink -f "$2")
    cp "$1" "$own.new"
    ln "$own" "$(hidden "$own")"
    shift 2
    write_rules "$own" "$(hidden "$own")" "$@"
    mv "$own.new" "$own"
)

# Undoes stand_in unless a command gives the same output as it gave before, in ./before.
#   keep_if_same TARGETS-PROGRAM COMMAND...
keep_if_same() (
    own=$1
    shift
    if "$@" 2>&1 | cmp -s - before; then
        report swapped "$own"
    else
        "$@" 2>&1 | diff before - | cut -c -2000 || true
        mv "$(hidden "$own")" "$own"
        report emulated "the native ${own##*/} answers differently"
    fi
)

swap_programs() {
    if is_as_packaged; then replace_programs; fi
}

# The rules are for the programs whose pattern starts with +.
#   replace_programs RULE...
# shellcheck disable=SC2120 # the toolchains' scripts pass rules
replace_programs() {
    root=/.native/packages/$native
    for program in "$root"/bin/* "$root"/sbin/* "$root"/usr/bin/* "$root"/usr/sbin/* "$root"/usr/lib/*/bin/*; do
        own=${program#"$root"}
        if [ -L "$program" ] || [ -L "$own" ] || [ ! -f "$own" ] || ! is_wanted "${own##*/}"; then continue; fi
        # Scripts do not load either, and need no swap.
        can_load "$program" || continue
        case $pattern in
        +*) stand_in "$program" "$own" "$@" ;;
        *) cp --remove-destination "$program" "$own" ;;
        esac
        report swapped "$own"
    done
}

# For one large program with many names.
swap_links() {
    has_shim || return 0
    root=/.native/packages/$native
    find "$root" -type f -path '*bin/*' | while read -r program; do
        own=${program#"$root"}
        if [ -L "$own" ] || [ ! -f "$own" ] || ! can_load "$program"; then continue; fi
        # It may be the very ln and mkdir that run here, so it must never be missing.
        ln "$own" "$(hidden "$own")"
        write_rules "$program" "$(hidden "$own")" 'emulate *stdbuf'
        ln -sf "$program" "$own"
        report swapped "$own"
    done
}

swap_each() {
    background=
    # shellcheck disable=SC2034 # the swap functions read the variables
    while read -r how package native patterns <&3; do "swap_$how"; done 3<&0 </dev/null
    for job in $background; do wait "$job"; done
}

mkdir -p /.native/report
[ -s swaps ] || exit 0
echo 'export BASH_ENV=/.native/bash-identity' >/.native/environment
if [ -f /.native/make-identity ]; then cat /.native/make-identity >>/.native/environment; fi
grep '^links ' swaps | swap_each
# The other swaps do not run these programs, as PATH leads to native ones.
grep '^programs ' swaps | swap_each &
grep -Ev '^(links|programs) ' swaps | swap_each
wait $!
if [ -f /.native/report/swaps ]; then sort -o /.native/report/swaps /.native/report/swaps; fi
