# shellcheck shell=sh

swap_binutils() {
    is_as_packaged || return 0
    replace_programs 'emulate --help' 'emulate --info'
    # A cross linker lists other folders, and does not look in LD_LIBRARY_PATH for the libraries that others need.
    # shellcheck disable=SC2034 # replace_programs reads it
    patterns='+*-ld.bfd +*-ld.gold'
    replace_programs 'emulate --help' 'emulate --verbose' 'emulate -V' \
        "append -rpath-link=\$LD_LIBRARY_PATH"
}
