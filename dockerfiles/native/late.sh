# shellcheck shell=sh
# Comes before the swaps of programs that are not from the engine's .debs, and makes those ready to run.
set -eu
cd "${0%/*}"
export LC_ALL=C.UTF-8 PATH="/.native/helpers:$PATH"
trap 'rm -rf /.debfarm/swaps' EXIT
[ -x /.native/perl ] || exit 0

cut -d ' ' -f 3 swaps | sort -u | while read -r name; do
    folder=/.native/packages/$name
    # Rust's standard library comes in an archive of its own, and belongs in the compiler's folder.
    for component in "$folder"/*/rust-std-*; do
        if [ -d "$component/lib" ]; then cp -a -l -f "$component/." "$folder"/*/rustc && rm -r "$component"; fi
    done
    # shellcheck disable=SC2046,SC2014 # one list of words for all files
    find "$folder" -type f -path '*/bin/*' ! -name 'go*' -exec /.native/perl relocate.pl $(cat arches) {} +
done
