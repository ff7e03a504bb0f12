#!/bin/sh
# Puts a caching wrapper in the place of each go and rustc. As with gcc, PATH stays as it is, since it can reach packages.
set -eu
PATH=/.native/helpers:$PATH
cat /var/lib/dpkg/info/golang-*-go*.list /var/lib/dpkg/info/rustc*.list /var/lib/dpkg/info/debfarm-*.list 2>/dev/null |
    grep -E '/bin/(go|rustc)$' | while read -r program; do
    if [ -L "$program" ] || [ ! -f "$program" ]; then continue; fi
    name=${program##*/}
    # Both find their other parts from their own folder.
    mv "$program" "${program%/*}/.$name"
    printf '#!/bin/sh\nprogram=%s\n. /.debfarm/caches/%s.sh\n' "${program%/*}/.$name" "$name" >"$program"
    chmod 755 "$program"
done
