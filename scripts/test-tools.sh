#!/bin/sh
# Installs the programs that the tests need and this machine lacks. debfarm's own needs are `doctor --fix`'s job.
set -eu

# A program, and the Debian package that has it.
tools='
docker-registry docker-registry
dpkg-buildpackage dpkg-dev
dput dput
dscverify devscripts
fish fish
git git
gpg gnupg
ip iproute2
make make
man man-db
mmdebstrap mmdebstrap
openssl openssl
pristine-tar pristine-tar
ps procps
reprepro reprepro
shellcheck shellcheck
/usr/sbin/sshd openssh-server
tmux tmux
xz xz-utils
zsh zsh
'

# Only the full tests use these. Without dockerd, Podman would become the engine of all tests.
[ "${1:-}" != full ] || tools="${tools}dockerd docker.io
catatonit catatonit
jq jq
less less
newuidmap uidmap
podman podman"

missing=$(echo "$tools" | while read -r program package; do
  [ -z "$program" ] || command -v "$program" >/dev/null || printf ' %s' "$package"
done)
[ -n "$missing" ] || exit 0

if ! command -v apt-get >/dev/null; then
  echo "The tests need these Debian packages, or the like:$missing" >&2
  exit 3
fi
sudo=
[ "$(id -u)" = 0 ] || sudo=sudo
echo "Installing for the tests${sudo:+, with sudo}:$missing"
$sudo apt-get update -qq
# shellcheck disable=SC2086 # a list of words
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $missing

# These packages start servers that are open to the network. The tests start their own, on loopback.
[ -d /run/systemd/system ] || exit 0
case $missing in *docker-registry*) $sudo systemctl disable --now docker-registry ;; esac
case $missing in *podman*) $sudo systemctl disable --now podman.service podman.socket ;; esac
case $missing in *openssh-server*) $sudo systemctl disable --now ssh.service ssh.socket ;; esac
