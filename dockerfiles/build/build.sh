#!/bin/sh
# Builds the staged source and leaves the results in /build/out.
#   build.sh TREE BUILD-TYPE DPKG-BUILDPACKAGE-ARGUMENT...
# The type is one of dpkg-buildpackage's: -b, -B or -A; -F, -G or -g for those with the source package; -S.
# Only their short options are known to the oldest releases' dpkg programs.
set -eu
umask 022
# Two streams would reach the log out of order.
exec 2>&1
# shellcheck source=dockerfiles/build/prepare.sh
. /build/in/prepare.sh
# shellcheck source=dockerfiles/build/repository.sh
. /build/in/repository.sh
# shellcheck source=dockerfiles/build/source-package.sh
. /build/in/source-package.sh

ENGINE_CODE_FOUND=90
trap exit_if_library_missed EXIT
tree=$1
type=$2
shift 2

# A tmpfs is gone when the container stops, and `debfarm shell` wants what a failed build left.
keep_tree() {
    if mountpoint -q /build/reproducible-path; then cp -a "$tree" /build/kept || true; fi
}

holds_engine_code() {
    [ -f /build/in/find-engine-code.sh ] || return 1
    # A search that breaks off has not cleared anything.
    sh /build/in/find-engine-code.sh "$@" || [ $? != 100 ]
}

fail() {
    keep_tree
    exit 1
}

move_results() {
    find /build/reproducible-path -mindepth 1 -maxdepth 1 ! -type d -exec mv -t /build/out {} +
}

# NAME_VERSION of a changelog, as file names have it.
file_stem() {
    LC_ALL=C sed -n '/^\([[:alnum:]][-+.[:alnum:]]*\) (\([0-9]*:\)\{0,1\}\([^() ]*\))[[:blank:]].*;.*/ { s//\1_\3/p; q; }' "$1"
}

# Hand-written rules may do their work in a target other than the one for their packages' kind.
# Where this build makes all the packages anyway, they get the target of a plain build.
plain_type() {
    case $1 in
    -A) other='^Architecture:[[:space:]]*([^a[:space:]]|a[^l]|al[^l])|^Build-(Depends|Conflicts)-Arch:' ;;
    *) other='^Architecture:[[:space:]]*all|^Build-(Depends|Conflicts)-Indep:' ;;
    esac
    if grep -qE '^([-a-z]+ +)*binary( +[-a-z]+)* *:' debian/rules && ! grep -qiE "$other" debian/control; then
        echo -b
    else
        echo "$1"
    fi
}

# dpkg-buildpackage names its .buildinfo and .changes for the version and the type that it started with.
#   rename_records BUILD-TYPE
rename_records() {
    own=$(file_stem /build/in/changelog)
    stamped=$(file_stem /build/in/stamped-changelog)
    for record in ../"$own"_*.buildinfo ../"$own"_*.changes; do
        [ -f "$record" ] || continue
        renamed=${stamped}_${record##*_}
        if [ "$1" = -A ]; then renamed=${stamped}_all.${record##*.}; fi
        [ "$record" != "../$renamed" ] || continue
        case $record in *.buildinfo) sed -i "s/\(^\| \)${record#../}/\1$renamed/" debian/files ../*.changes ;; esac
        mv "$record" "../$renamed"
    done
}

# The rules see the user's own version. The packages get the target's once they are made.
#   build_binaries BUILD-TYPE DPKG-BUILDPACKAGE-ARGUMENT...
build_binaries() {
    asked_type=$1
    shift
    set -- "$(plain_type "$asked_type")" "$@"
    # Only now, so that .git is never in the source package.
    install_repositories
    if ! cmp -s /build/in/changelog /build/in/stamped-changelog; then
        # dpkg has made a .buildinfo since 1.18.11, which is later than xenial's.
        step=$(if [ -x /usr/bin/dpkg-genbuildinfo ]; then echo buildinfo; else echo changes; fi)
        set -- "$@" "--hook-$step=fakeroot $(dpkg_perl) /build/in/stamp.pl"
    fi
    if ! dpkg-buildpackage "$@"; then
        # dh_strip and dh_shlibdeps choke on a native program before it can reach a package.
        if holds_engine_code "$tree"/debian/*/; then exit "$ENGINE_CODE_FOUND"; fi
        fail
    fi
    rename_records "$asked_type"
    check_binaries
    warn_of_git >>/build/in/warnings
}

#   build_both BINARY-TYPE GENCHANGES-TYPE DPKG-BUILDPACKAGE-ARGUMENT...
build_both() {
    binary_type=$1
    changes_type=$2
    shift 2
    build_source "$tree" "$@"
    build_binaries "$binary_type" "$@"

    # One .changes for both, in place of that of the binaries.
    set -- "$@" ../*.changes
    mv /build/out/* ..
    for argument; do
        case $argument in
        --host-arch=*) export DEB_HOST_ARCH="${argument#*=}" ;;
        --changes-option=-DDistribution=*) distribution=${argument##*=} ;;
        ../*.changes) changes=$argument ;;
        esac
    done
    dpkg-genchanges "$changes_type" -sa "-DDistribution=$distribution" >"$changes"
}

check_binaries() {
    set --
    for result in /build/reproducible-path/*; do
        if [ -f "$result" ]; then set -- "$@" "$result"; fi
    done
    if holds_engine_code "$@"; then exit "$ENGINE_CODE_FOUND"; fi
}

if [ -f /build/in/profile.pl ]; then
    "$(dpkg_perl)" /build/in/profile.pl >/build/in/profile 2>/dev/null &
    profiler=$!
fi
# An incremental build has its tree already.
if [ -f /build/in/source.tar ]; then unpack_source "$tree"; else cd "$tree"; fi
if [ -f /.debfarm/caches/open.sh ]; then sh /.debfarm/caches/open.sh; fi
if [ "$SOURCE_DATE_EPOCH" -gt "$(date -r /build/in/now +%s)" ]; then
    echo "debian/changelog is dated in the future, so a later build gives other file times. \`date -R\` prints the present date" >>/build/in/warnings
fi
case $type in
-S) build_source "$tree" "$@" ;;
-F) build_both -b -sa "$@" ;;
-G) build_both -B -G "$@" ;;
-g) build_both -A -g "$@" ;;
*) build_binaries "$type" "$@" ;;
esac
move_results
if [ -n "${profiler:-}" ] && kill "$profiler" && wait "$profiler"; then cat /build/in/profile; fi 2>/dev/null
# They come last, where debfarm looks for them.
if [ -f /build/in/warnings ]; then sed 's/^/debfarm: warning: /' /build/in/warnings; fi
