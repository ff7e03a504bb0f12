# shellcheck shell=sh disable=SC2154 # install.sh's wrapper sets the program
# cargo caps the lints of dependencies, and only those are cached.

case " $* " in
*' -C extra-filename='*' --cap-lints '*)
    perl=/usr/bin/perl
    if [ -s /.native/report/swaps ] && [ -x /.native/perl ]; then perl=/.native/perl; fi
    if [ -L /build/in/rust-cache ]; then exec "$perl" /.debfarm/caches/rustc.pl "$program" "$@"; fi
    ;;
esac
exec "$program" "$@"
