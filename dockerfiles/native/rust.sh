# shellcheck shell=sh disable=SC2154 # swap.sh sets the variables, and calls swap_rust

# What a procedural macro is linked with, under the names that a linker looks for.
link_engine_libraries() (
    mkdir -p /.native/rust
    for library in /.native/*/libgcc_s.so.1 /.native/*/lib[cm].so.6 /.native/*/libdl.so.2 \
        /.native/*/libpthread.so.0 /.native/*/librt.so.1 /.native/*/libutil.so.1; do
        name=${library##*/}
        ln -sf "$library" "/.native/rust/${name%.*}"
    done
    linker=$(find /.native/packages/binutils-* -name "$(basename "${library%/*}")-ld.bfd")
    [ -n "$linker" ] && ln -sf "$linker" /.native/rust/ld && cp rustc.pl /.native/rust/
)

native_program() {
    find "/.native/packages/$native" -type f -path "*/bin/$1" | head -n 1
}

own_program() {
    own=$(files_of "$package" | grep "/bin/$1\$" | grep -v /share/ | head -n 1)
    [ -f "$own" ] && can_load "$(native_program "$1")" && own=$(readlink -f "$own")
}

# The pattern names the native package that has the standard library.
swap_compilers_of_rust() {
    compiler=$(native_program rustc)
    library=$(find "/.native/packages/$patterns" -name 'libproc_macro-*.rlib' | head -n 1)
    triple=$("$own" -vV | sed -n 's/^host: //p')
    sysroot=$("$own" --print sysroot)
    if ! link_engine_libraries || ! echo | "$compiler" --target "$triple" --sysroot "$sysroot" --crate-type lib -; then
        report emulated "the native rustc cannot use the target's standard library"
        return
    fi
    for name in rustc rustdoc; do
        own_program "$name" || continue
        rm "$own"
        printf '#!/.native/perl /.native/rust/rustc.pl\n%s\n%s\n%s\n%s\n' \
            "$(native_program "$name")" "$triple" "$sysroot" "${library%/lib/rustlib/*}" >"$own"
        chmod 755 "$own"
        report swapped "$own"
    done
}

swap_rust() {
    if ! has_shim || ! can_load /.native/perl; then return; fi
    if own_program rustc; then swap_compilers_of_rust; fi
    # cargo takes its idea of the machine from rustc.
    if own_program cargo; then
        stand_in "$(native_program cargo)" "$own" 'emulate -V' 'emulate -[vV][vV]' 'emulate *version'
        report swapped "$own"
    fi
}
