# shellcheck shell=sh disable=SC2154 # install.sh's wrapper sets the program
# Gives Go's own cache a lasting place. A go that another go has started keeps the cache that it is given.

case ${1:-} in
build | install | test | vet | list | run | generate)
    # A build that has no place for a cache fails on a clean machine, and so it does here.
    if [ -L /build/in/go-cache ] && [ -z "${DEBFARM_IN_GO:-}" ] && [ "${GOCACHE:-}" != off ] &&
        mkdir -p "${GOCACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/go-build}" 2>/dev/null; then
        export GOCACHE=/build/in/go-cache DEBFARM_IN_GO=1
    fi
    ;;
esac
exec "$program" "$@"
