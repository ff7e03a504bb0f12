# shellcheck shell=sh disable=SC2154 # swap.sh sets the variables, and calls swap_go

# The go command stays the target's, so nothing takes this for a cross build. It tells its tools the processor.
swap_go() {
    for tool in $patterns; do
        own=$(files_of "$package" | grep -m 1 "/pkg/tool/linux_[^/]*/$tool\$") || continue
        program=$(find "/.native/packages/$native" -type f -path "*/pkg/tool/linux_*/$tool")
        [ -n "$program" ] || continue
        ln -sf "$program" "$own"
        report swapped "$own"
    done
}
