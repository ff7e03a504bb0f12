# shellcheck shell=sh disable=SC2154 # swap.sh sets the variables, and calls the swap functions

# /usr/bin/python3 stays the target's. These packages' scripts get the native one through their #! lines.
PYTHON_USERS='python3-minimal python3 dh-python meson cargo dh-cargo'
# These run the package's own code, which could tell the size of a pointer.
WIDER_PYTHON_USERS='python3-sphinx python3-docutils docutils-common cython3 gtk-doc-tools
    libglib2.0-dev-bin libgio-2.0-dev-bin'

python_answer() {
    "$1" -c 'import importlib.machinery as m, os, platform, struct, sys, sysconfig, zlib
print(sys.executable, sys.path, sys.maxsize, struct.calcsize("P"), m.EXTENSION_SUFFIXES, platform.machine(),
      sysconfig.get_platform(), sysconfig.get_config_var("EXT_SUFFIX"), sysconfig.get_paths())'
}

swap_python() {
    name=${package%-minimal}
    program=/.native/packages/$native/usr/bin/$name
    if ! has_shim || ! can_load "$program"; then return; fi
    users=$PYTHON_USERS
    if [ -f hybrid ] || [ -f same-width ]; then
        users="$users $WIDER_PYTHON_USERS"
        touch /.native/python-builds
    fi
    mkdir -p /.native/bin /usr/lib/python3/dist-packages
    cp /.native/as-target.pth /usr/lib/python3/dist-packages/0-debfarm.pth
    ln -s "$program" "/.native/bin/$name"
    # These often import the package's own modules late, and are made to run again in one tree.
    write_rules "$program" "/usr/bin/$name" "$(printf 'repeatable %s\n' sphinx '*/sphinx-build' '*setup.py' '*/_in_process.py')"
    if [ "$(python_answer "/.native/bin/$name")" != "$(python_answer "/usr/bin/$name")" ]; then
        rm "/.native/bin/$name"
        report emulated "the native $name answers differently"
        return
    fi
    if [ "$(readlink /usr/bin/python3)" = "$name" ]; then
        ln -s "$name" /.native/bin/python3
        # shellcheck disable=SC2086,SC2016 # a list of names; a script for sh
        files_of $users | grep -v '^/usr/lib/\|^/usr/share/\(doc\|man\)/' |
            xargs -r -d '\n' dash -c 'find "$@" -maxdepth 0 -type f -perm -100 2>/dev/null || true' find |
            xargs -r -d '\n' sed -i '1s,^#! */usr/bin/python3\( \|$\),#!/.native/bin/python3\1,'
    fi
    report swapped "$name, for Debian's tools and for build steps"
}

# unpack-native.sh has made the package's modules known to the shim.
swap_module() {
    if has_shim; then report swapped "its compiled modules, for the native Python"; fi
}
