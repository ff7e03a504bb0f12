# shellcheck shell=sh
# Makes the source package from a copy of the tree, so that the binary packages do not depend on what dpkg-source does.

SOURCE_FOLDER=/build/reproducible-path/.source

# dpkg-source refuses a binary file in debian/ that is not on this list.
list_binary_files() {
    list=debian/source/include-binaries
    LC_ALL=C grep -r -l -a -P '\x00' debian | LC_ALL=C sort | while IFS= read -r file; do
        # The list's last line may have no end.
        if ! grep -qsxF -e "$file" "$list"; then printf '\n%s\n' "$file" >>"$list"; fi
    done
}

# Leaves the results in /build/out. The tree is as it was staged, so there is nothing to clean or to leave out.
#   build_source TREE DPKG-BUILDPACKAGE-ARGUMENT...
build_source() (
    staged=$1
    shift
    stem=$(file_stem /build/in/stamped-changelog)
    name=${stem%%_*}
    upstream=${stem#*_}
    upstream=${upstream%-*}
    copy=$SOURCE_FOLDER/$name-$upstream
    mkdir "$SOURCE_FOLDER"
    cp -a "$staged" "$copy"
    cd "$copy" || exit 1
    use_changelog /build/in/stamped-changelog
    if grep -qs '^3\.0 (quilt)' debian/source/format; then list_binary_files; fi
    # The version setting may have changed the upstream version.
    for original in /build/in/originals/*; do
        if [ -f "$original" ]; then cp "$original" "../${name}_$upstream.orig${original##*.orig}"; fi
    done
    dpkg-buildpackage -S -sa -nc -d -I.git "$@" || fail
    cd ..
    rm -rf "$copy"
    dpkg-source --no-copy -x ./*.dsc "$copy" || fail
    "$(dpkg_perl)" /build/in/compare-source.pl "$staged" "$copy" "$(sed -n 's/^Format: //p' ./*.dsc)" >>/build/in/warnings
    find . -maxdepth 1 ! -type d -exec mv -t /build/out {} +
    rm -rf "$SOURCE_FOLDER"
)
