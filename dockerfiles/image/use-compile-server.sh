# shellcheck shell=sh disable=SC3013 # dash has -ef
# Each compiler that has stayed emulated gets the client that keep-compilers.sh has tried out.
for client in /.native/kept/usr/lib*/gcc/*/*/*.client; do
    kept=${client%.client}
    own=${kept#/.native/kept}
    if [ "$own" -ef "$kept" ]; then cp --remove-destination "$client" "$own"; fi
done
