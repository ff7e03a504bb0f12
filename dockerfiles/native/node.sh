# shellcheck shell=sh disable=SC2154 # swap.sh sets the variables, and calls swap_node

node_answer() {
    "$1" -p '[process.version, process.arch, process.execPath, os.arch(), os.machine?.()].join()'
}

# A script that loads a compiled addon starts again in the target's Node, and tests start there.
swap_node() {
    own=$(readlink -f "$(files_of "$package" | grep -m 1 '/bin/node$')")
    program=$(find "/.native/packages/$native" -type f -path '*/bin/node')
    if ! has_shim || ! can_load "$program"; then return; fi
    node_answer "$own" >before
    "$own" -p 'JSON.stringify({ arch: process.arch, config: process.config })' >/.native/node-identity.json
    cp as-target.cjs /.native/
    stand_in "$program" "$own" 'emulate --test' 'emulate --build-snapshot' 'emulate --experimental-sea-config*' \
        'insert --require=/.native/as-target.cjs'
    keep_if_same "$own" node_answer "$own"
}
