# shellcheck shell=sh disable=SC2154 # swap.sh sets the variables, and calls swap_perl

# Their scripts need no compiled module but perl's own.
PERL_USERS='dpkg-dev debhelper dh-autoreconf dh-strip-nondeterminism autoconf automake autotools-dev dh-exec dh-golang sphinx-common'

swap_perl() {
    can_load /.native/perl || return 0
    # The native perl gets the target's configuration: debhelper takes folders and versions from it.
    for config in /.native/*/perl-base/Config* /.native/*/perl/*/Config*; do
        own=/usr/lib/$(cat multiarch)/${config#/.native/*/}
        if [ -f "$own" ]; then cp "$own" "$config"; fi
    done
    # shellcheck disable=SC2086 # a list of names
    files_of $PERL_USERS | grep '^/usr/bin/' | xargs -r sed -i --follow-symlinks '1s|^#! */usr/bin/perl|#!/.native/perl|'
    report swapped "perl, for the scripts of $PERL_USERS"
}
