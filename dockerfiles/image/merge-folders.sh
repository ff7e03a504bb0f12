# shellcheck shell=sh
# Under QEMU, ext4's 64-bit folder offsets make readdir fail in 32-bit programs without large-file support.
# overlayfs gives small offsets of its own to a folder that is in two layers, so every folder goes into this one.
find / -xdev \( -path /proc -o -path /sys -o -path /dev \) -prune -o -type d -exec touch --no-create {} +
