#!/bin/sh
# Copies the matrix's `fetch.files` into the current folder, then runs the command, if there is one.
#   place-files.sh [COMMAND...]
set -eu

# They get the date of the staged files, whenever they were downloaded.
find /build/in/fetch/files -type f -exec touch -d "@$SOURCE_DATE_EPOCH" {} +
touch /build/in/now
find /build/in/fetch/files -type f -newer /build/in/now -exec touch --reference=/build/in/now {} +
(cd /build/in/fetch/files && find . -type f -print0 | tar -c --null -T -) | tar -x --no-same-owner
if [ $# -gt 0 ]; then exec "$@"; fi
