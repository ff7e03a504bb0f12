#!/bin/sh
# Runs a command with a host name that resolves, as maintainer scripts expect. An offline image step has a random
# one that /etc/hosts lacks. The engine mounts that file, so the line reaches no image.
#   name-host.sh COMMAND...
set -eu
read -r name </proc/sys/kernel/hostname
if [ -w /etc/hosts ] && ! grep -Fqw -- "$name" /etc/hosts; then echo "127.0.1.1 debfarm $name" >>/etc/hosts; fi
exec "$@"
