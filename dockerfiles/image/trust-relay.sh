# shellcheck shell=sh
# Each build adds the authority of its own run to this file.
mkdir -p /etc/ssl/certs
touch /etc/ssl/certs/ca-certificates.crt
chown 1999 /etc/ssl/certs/ca-certificates.crt
