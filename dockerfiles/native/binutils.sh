# shellcheck shell=sh

swap_binutils() {
    is_as_packaged || return 0
    # ar has begun to write by the time that it loads its plugins, so it cannot start again for one without a twin.
    for plugin in /usr/lib/bfd-plugins/*; do
        if [ -e "$plugin" ] && [ ! -e "/.native/twins$(readlink -f "$plugin")" ]; then patterns="!*-ar !*-ranlib $patterns"; fi
    done
    replace_programs 'emulate --help' 'emulate --info' 'emulate --plugin*'
    # A cross linker lists other folders, and does not look in LD_LIBRARY_PATH for the libraries that others need.
    # shellcheck disable=SC2034 # replace_programs reads it
    patterns='+*-ld.bfd +*-ld.gold'
    replace_programs 'emulate --help' 'emulate --verbose' 'emulate -V' \
        "append -rpath-link=\$LD_LIBRARY_PATH"
}
