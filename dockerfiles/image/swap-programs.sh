# shellcheck shell=sh
# Replaces the target's programs with native ones, as ./swaps says: HOW PACKAGE NATIVE-PACKAGE PATTERN...
# The toolchains' own scripts come before this one, and define swap_HOW for every HOW but `programs`.
# What was really done goes to /.native/report/swaps: OUTCOME, PACKAGE and a detail, between tabs.

report() {
    printf '%s\t%s\t%s\n' "$1" "$package" "$2" >>/.native/report/swaps
}

is_wanted() {
    set -f
    for pattern in $patterns; do
        # shellcheck disable=SC2254 # it is meant as a pattern
        case $1 in ${pattern#!}) break ;; esac
        pattern='!'
    done
    set +f
    [ "${pattern#!}" = "$pattern" ]
}

can_load() {
    /.native/ld.so --list "$1" >/dev/null 2>&1
}

# A diversion or a template's step may have put another program in the package's place.
is_as_packaged() {
    cat "/var/lib/dpkg/info/$package.md5sums" "/var/lib/dpkg/info/$package":*.md5sums 2>/dev/null |
        grep bin/ | (cd / && md5sum --check --status --ignore-missing 2>/dev/null)
}

replace() {
    cp --remove-destination "$1" "$2"
    report swapped "$2"
}

swap_programs() {
    if ! is_as_packaged; then
        report emulated "its programs are not the package's own"
        return
    fi
    root=/.native/packages/$native
    for program in "$root"/bin/* "$root"/sbin/* "$root"/usr/bin/* "$root"/usr/sbin/*; do
        own=${program#"$root"}
        if [ -L "$program" ] || [ -L "$own" ] || [ ! -f "$own" ] || ! is_wanted "${own##*/}"; then continue; fi
        # Scripts do not load either, and need no swap.
        if can_load "$program"; then replace "$program" "$own"; fi
    done
}

# bash and make have the processor's name built in, but let these variables say otherwise.
remember_identity() {
    # shellcheck disable=SC2016 # bash expands them
    /bin/bash -c 'echo "HOSTTYPE=$HOSTTYPE MACHTYPE=$MACHTYPE OSTYPE=$OSTYPE"' >/.native/bash-identity
    echo 'export BASH_ENV=/.native/bash-identity' >/.native/environment
    if [ -x /usr/bin/make ]; then
        # shellcheck disable=SC2016 # make expands it
        printf '$(info export MAKE_HOST=$(MAKE_HOST))\nnothing:\n' | /usr/bin/make -s -f - >>/.native/environment
    fi
}

mkdir -p /.native/report
[ -s swaps ] || exit 0
remember_identity
background=
# shellcheck disable=SC2034 # the swap functions read the variables
while read -r how package native patterns <&3; do "swap_$how"; done 3<swaps
for job in $background; do wait "$job"; done
sort -o /.native/report/swaps /.native/report/swaps
