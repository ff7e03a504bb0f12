# shellcheck shell=sh disable=SC2154 # swap.sh sets the variables, and calls swap_go

# The go command stays the target's, so nothing takes this for a cross build. It tells its tools the processor.
swap_go() {
    own_tools=
    for tool in $patterns; do
        own=$(files_of "$package" | grep -m 1 "/pkg/tool/linux_[^/]*/$tool\$") || continue
        program=$(find "/.native/packages/$native" -type f -path "*/pkg/tool/linux_*/$tool")
        [ -n "$program" ] || continue
        ln -sf "$program" "$own"
        own_tools=${own%/*} native_tools=${program%/*}
        report swapped "$own"
    done
    if [ -n "$own_tools" ]; then precompile_go; fi
}

precompile_go() {
    own=${own_tools%/pkg/tool/*}/bin/go
    program=${native_tools%/pkg/tool/*}/bin/go
    if [ ! -f "$own" ] || ! "$program" help >/dev/null 2>&1; then return; fi
    ln -s "${own_tools##*/}" "${own_tools%/*}/${native_tools##*/}"
    cp precompile-go.sh /.native/
    mv "$own" "$(hidden "$own")"
    printf '#!/bin/sh\n/bin/sh /.native/precompile-go.sh %s %s "$@" </dev/null >/dev/null 2>&1\nexec %s "$@"\n' \
        "$(hidden "$own")" "$program" "$(hidden "$own")" >"$own"
    chmod 755 "$own"
    report swapped "go, to compile ahead of the target's"
}
