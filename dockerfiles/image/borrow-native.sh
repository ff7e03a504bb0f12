# shellcheck shell=sh disable=SC3013 # dash has -ef
# Lets native programs do the work of installing into an emulated image. Nothing of that stays.

NATIVE_SHELL=/.native/helpers/dash
# What maintainer scripts call most. These need no compiled module but perl's own.
PERL_SCRIPTS='/usr/share/debconf/frontend /usr/bin/debconf-set-selections /usr/bin/deb-systemd-helper
    /usr/bin/deb-systemd-invoke /usr/sbin/update-rc.d /usr/sbin/pam-auth-update
    /usr/sbin/update-catalog /usr/sbin/update-xmlcatalog'
PYTHON_HOOK=/usr/lib/python3/dist-packages/0-debfarm.pth
own_path=$PATH
own_shell=

if [ -z "${DEBFARM_SHELL_IS_NATIVE:-}" ] && [ -x "$NATIVE_SHELL" ]; then
    DEBFARM_SHELL_IS_NATIVE=1 exec "$NATIVE_SHELL" "$0"
fi

change_interpreter() {
    for script in $PERL_SCRIPTS; do
        if [ -f "$script" ] && [ ! -L "$script" ]; then echo "$script"; fi
    done | xargs -r sed -i "1s|$1|$2|"
}

# It stays for the builds. Without it, native programs would not answer as the target.
make_shim() {
    compiler=/.native/packages/tcc/usr/bin/tcc
    if [ -f /.native/machine ] || [ ! -x "$compiler" ]; then return; fi
    /bin/uname -m >/.native/machine
    "$compiler" -nostdlib -nostdinc -shared -o /.native/shim.so /.native/shim.c || return 0
    # Before glibc 2.34, dlsym is in a library of its own.
    echo /.native/shim.so libdl.so.2 >/.native/preload
    # An old tcc may have made a shim that does not work.
    for program in /.native/packages/coreutils/bin/uname /.native/packages/coreutils/usr/bin/uname; do
        if [ -x "$program" ] && [ "$("$program" -m)" != "$(cat /.native/machine)" ]; then rm -f /.native/preload; fi
    done
}

# Byte-compiling is most of the work of installing Python's packages.
borrow_python() {
    for program in /.native/packages/python3*-minimal/usr/bin/python3*; do
        own=/usr/bin/${program##*/}
        if [ ! -f /.native/preload ] || [ ! -f "$own" ] || [ -L "$own" ]; then continue; fi
        mkdir -p "/.native/rules${program%/*}" /usr/lib/python3/dist-packages
        cp /.native/as-target.pth "$PYTHON_HOOK"
        mv "$own" "/.native/${own##*/}.emulated"
        echo "own /.native/${own##*/}.emulated" >"/.native/rules$program"
        ln -s "$program" "$own"
    done
}

return_python() {
    for kept in /.native/python3*.emulated; do
        [ -f "$kept" ] || continue
        name=$(basename "$kept" .emulated)
        mv "$kept" "/usr/bin/$name"
        rm "/.native/rules/.native/packages/$name-minimal/usr/bin/$name"
    done
    rm -f "$PYTHON_HOOK"
}

# Called again after each dpkg run, which may have put the target's files back.
borrow_native() {
    [ -x "$NATIVE_SHELL" ] || return 0
    PATH=/.native/helpers:$own_path
    if [ -L /bin/sh ] && [ "$(readlink /bin/sh)" != "$NATIVE_SHELL" ]; then
        own_shell=$(readlink /bin/sh)
        ln -sfn "$NATIVE_SHELL" /bin/sh
    fi
    if [ -x /.native/perl ]; then change_interpreter /usr/bin/perl /.native/perl; fi
    make_shim
    borrow_python
}

# bash and make have the processor's name built in, but let these variables say otherwise. swap.sh sets them.
remember_identity() {
    [ -d /.native ] || return 0
    if [ ! -f /.native/bash-identity ] && [ -x /bin/bash ]; then
        # shellcheck disable=SC2016 # bash expands them
        /bin/bash -c 'echo "HOSTTYPE=$HOSTTYPE MACHTYPE=$MACHTYPE OSTYPE=$OSTYPE"' >/.native/bash-identity
    fi
    if [ ! -f /.native/make-identity ] && [ -x /usr/bin/make ]; then
        # shellcheck disable=SC2016 # make expands it
        printf '$(info export MAKE_HOST=$(MAKE_HOST))\nnothing:\n' | /usr/bin/make -s -f - >/.native/make-identity
    fi
}

return_native() {
    remember_identity
    if [ -x "$NATIVE_SHELL" ]; then sh /.native/keep-compilers.sh; fi
    if [ "$(readlink /bin/sh)" = "$NATIVE_SHELL" ]; then ln -sfn "$own_shell" /bin/sh; fi
    change_interpreter /.native/perl /usr/bin/perl
    return_python
}
