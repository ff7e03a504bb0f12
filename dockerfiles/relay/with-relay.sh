#!/bin/sh
# Runs a command once the relay listens and its authority is trusted.
#   with-relay.sh COMMAND...
set -eu
relay=/build/in/relay
AUTHORITY_SHIPPED=1

cat "$relay/authority.pem" >>/etc/ssl/certs/ca-certificates.crt
if [ -d "$relay/answers" ]; then
    mkdir -p "$relay/sockets"
    # shellcheck disable=SC2046 # they are numbers
    perl "$relay/replay.pl" $(cat "$relay/ports") &
fi
perl -I "$relay" -M"Listeners" -e 'Listeners::await_relay()'

status=0
"$@" || status=$?
if [ -s "$relay/missed" ]; then
    echo "debfarm: error: no answer is recorded for $(head -n 1 "$relay/missed")"
    exit 1
fi

# The authority is another in each run, and nobody else should trust it. This line of it holds its signature.
signature=$(tail -n 3 "$relay/authority.pem" | head -n 1)
for result in /build/out/*; do
    case $result in
    *deb) dpkg-deb --fsys-tarfile "$result" ;;
    *.tar) cat "$result" ;;
    esac | if grep -a -q -F -e "$signature"; then
        echo "debfarm: error: ${result##*/} holds a copy of the system's certificates"
        exit "$AUTHORITY_SHIPPED"
    fi || status=$?
done
exit "$status"
