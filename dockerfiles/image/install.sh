#!/bin/sh
# Installs debs/ with no network, by the steps that apt chose. One step a line: ACTION ARGUMENT...
set -eu
cd "${0%/*}"
export DEBIAN_FRONTEND=noninteractive DEBCONF_NONINTERACTIVE_SEEN=true LC_ALL=C.UTF-8 TZ=UTC
export PATH=/usr/sbin:/usr/bin:/sbin:/bin
umask 022

bootstrap() {
    mkdir -p /var/lib/dpkg/info /var/lib/dpkg/updates
    touch /var/lib/dpkg/status /var/lib/dpkg/available
    # Scripts use awk before its alternative is set up.
    [ -e /usr/bin/awk ] || ln -s mawk /usr/bin/awk
    # Everything else needs the users and folders that these two make.
    dpkg --force-depends --install base-passwd_*.deb 2>&1 | without_forced_warnings
    dpkg --force-depends --install base-files_*.deb 2>&1 | without_forced_warnings
    dpkg --force-depends --force-confnew --unpack "$@" 2>&1 | without_forced_warnings
    borrow_native
    dpkg --force-depends --force-confnew --configure --pending
}

# A failure hidden by this pipe shows in the audit at the end.
without_forced_warnings() {
    grep -Ev '^( .* (pre-)?depends on |  .* is (not |unpacked(,)? but)|  Package .* is not |dpkg: regarding |dpkg: warning: ignoring pre-dep|dpkg: .*: dependency problems, but|$)' || true
}

if read -r action cpu <steps && [ "$action" = qemu-cpu ]; then export QEMU_CPU="$cpu"; fi

# An emulated image comes with versions of these two that bring in native programs.
borrow_native() { :; }
return_native() { :; }
if [ -f borrow-native.sh ]; then
    # shellcheck source=dockerfiles/image/borrow-native.sh
    . ./borrow-native.sh
fi
borrow_native

mkdir -p /etc/dpkg/dpkg.cfg.d
echo force-unsafe-io >/etc/dpkg/dpkg.cfg.d/debfarm
printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d
chmod 755 /usr/sbin/policy-rc.d

mkdir -p debs
cd debs
for deb in man-db_*.deb; do
    if [ -e "$deb" ]; then echo 'man-db man-db/auto-update boolean false' | debconf-set-selections; fi
done

# shellcheck disable=SC2086 # the names are Debian's, and hold no spaces
while read -r action names <&3; do
    case $action in
    add-architecture) dpkg --add-architecture $names ;;
    bootstrap) bootstrap $names ;;
    remove) dpkg --force-depends --no-triggers --remove $names ;;
    unpack) dpkg --no-triggers --auto-deconfigure --force-confold --unpack $names ;;
    configure) dpkg --no-triggers --force-confold --configure $names ;;
    finish) dpkg --force-confold --configure --pending ;;
    esac
    borrow_native
done 3<../steps

broken=$(dpkg --audit)
if [ -n "$broken" ]; then
    echo "$broken" >&2
    exit 1
fi
return_native
cd /
rm -rf /.debfarm/install
