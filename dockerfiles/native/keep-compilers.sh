# shellcheck shell=sh disable=SC3013 # dash has -ef
# Does once, in the layer that installs gcc, what would else be done for every set of build dependencies: a second
# name costs a copy in a later layer, and an emulated compiler takes seconds to answer.
set -eu
SERVER=/.native/compile-server.so

answer() {
    sh /.native/ask-compiler.sh "$version" "${compiler##*/}"
}

has_native_twin() {
    set -- /.native/packages/cpp-"$version"-*
    [ -d "$1" ]
}

# Leaves a script that calls the compiler through compile-server.c, if a server's second answer is right too.
try_server() {
    cat >"$kept.client" <<END
#!/bin/sh
# A server would not have the libraries that these name.
if [ -z "\$LD_PRELOAD\$LD_LIBRARY_PATH" ]; then
    export LD_PRELOAD=$SERVER DEBFARM_COMPILE_SERVER="\${DEBFARM_COMPILE_SERVER:-/build/in/${compiler##*/}-$version}"
fi
exec $kept "\$@"
END
    chmod 755 "$kept.client"
    ln -f "$kept.client" "$compiler"
    export DEBFARM_COMPILE_SERVER="$sockets/${compiler##*/}-$version"
    if ! answer | cmp -s - "$kept.answer" || ! answer | cmp -s - "$kept.answer"; then rm "$kept.client"; fi
    ln -f "$kept" "$compiler"
}

try_out() {
    if ! answer >"$kept.answer"; then
        rm "$kept.answer"
    elif [ -f "$SERVER" ] && ! has_native_twin; then
        try_server
    fi
}

sockets=$(mktemp -d)
for compiler in /usr/lib*/gcc/*/*/cc1 /usr/lib*/gcc/*/*/cc1plus /usr/lib*/gcc/*/*/lto1; do
    kept=/.native/kept$compiler version=${compiler%/*}
    version=${version##*/}
    if [ ! -f "$compiler" ] || [ "$compiler" -ef "$kept" ]; then continue; fi
    mkdir -p "${kept%/*}"
    ln -f "$compiler" "$kept"
    rm -f "$kept.client"
    case $compiler in */lto1) continue ;; esac
    if [ ! -f "$SERVER" ] && ! has_native_twin; then
        gcc -std=gnu11 -w -shared -fPIC -o "$SERVER" /.native/compile-server.c -ldl 2>/dev/null || true
    fi
    try_out &
done
wait
rm -r "$sockets"
