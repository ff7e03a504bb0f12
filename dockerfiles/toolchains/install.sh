#!/bin/sh
# Puts the unpacked toolchains first on PATH. Each line of ./versions is a name and a version.
set -eu
PATH=/.native/helpers:$PATH
cd "${0%/*}"

# Each of Rust's archives has some components, which belong in the compiler's folder. Others have only their top folder.
find_top() {
    for top in "$1"/*; do
        if [ -d "$top/rustc" ]; then top=$top/rustc && return; fi
    done
}

while read -r name version; do
    folder=/usr/local/lib/debfarm/$name
    find_top "$folder"
    for component in "$folder"/*/cargo "$folder"/*/rust-std-*; do
        if [ -d "$component" ] && [ -f "$component/../components" ]; then cp -a -l -f "$component/." "$top"; fi
    done
    for program in "$top"/bin/*; do ln -s -f "$program" /usr/local/bin; done

    # dh_golang asks dpkg which package has the standard library.
    package=debfarm-$name
    find "$top" >"/var/lib/dpkg/info/$package.list"
    printf 'Package: %s\nStatus: install ok installed\nMaintainer: debfarm\nArchitecture: all\nVersion: %s\nDescription: %s from its makers\n\n' \
        "$package" "$version" "$name" >>/var/lib/dpkg/status
done <versions
cd /
rm -rf /.debfarm/toolchains
