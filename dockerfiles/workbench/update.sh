#!/bin/sh
# Downloads and verifies the indexes of etc/sources.list into out/.
set -eu
# shellcheck source=dockerfiles/workbench/apt.sh
. "$(dirname "$0")/apt.sh"

mkdir -p out/partial
if [ -d earlier ]; then
    cp -L earlier/* out/
    # Dated long ago, so that the server always sends the Release file: its clock counts only seconds.
    touch -d @1 out/*
fi
# Since February 2026 apt 3 refuses keys that signed themselves with SHA-1, as Raspbian's and Ubuntu's older one did.
# These keys were chosen by content or fingerprint. A Release file that is signed with SHA-1 is still refused.
policy=/usr/share/apt/default-sequoia.config
if [ -f "$policy" ]; then
    sed 's/^\(sha1\.second_preimage_resistance *= *\).*/\1"always"/' "$policy" >sequoia.config
    export APT_SEQUOIA_CRYPTO_POLICY="$PWD/sequoia.config"
fi
in_job apt-get -o "Acquire::https::CaInfo=$PWD/authorities.pem" \
    -o "Dir::State::lists=$PWD/out" -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache= update
rm -rf out/partial out/auxfiles out/lock
