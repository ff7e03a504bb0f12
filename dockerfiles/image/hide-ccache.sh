# shellcheck shell=sh
# The package did not ask for ccache, and Meson and others change what they do when they find it.
# dpkg refuses if a build dependency needs it, and then a clean machine has it too.
dpkg --no-triggers --purge ccache >/dev/null 2>&1 || true
