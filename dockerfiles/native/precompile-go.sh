# shellcheck shell=sh disable=SC3013 # dash has -ef
# Has the native go fill the build cache for a command of the target's go, which is slow to hash each result.
# The target's go then uses only the entries whose keys it works out itself, so a mistake here costs time alone.
#   precompile-go.sh TARGETS-GO NATIVE-GO COMMAND ARGUMENT...
set -eu
targets_go=$1 native_go=$2
case ${3:-} in
build | install | vet) with_tests=false ;;
test) with_tests=true ;;
*) exit ;;
esac
shift 3

# `go list` has all the options of a build but these.
skips_value=false
for word; do
    shift
    if $skips_value; then
        skips_value=false
        continue
    fi
    case ${word%%=*} in
    -o | -run | -skip | -bench | -count | -cpu | -exec | -parallel | -timeout | -vet)
        case $word in *=*) ;; *) skips_value=true ;; esac
        ;;
    -c | -short | -failfast) ;;
    *) set -- "$@" "$word" ;;
    esac
done

SETTINGS='GOROOT GOARCH GOARM GOARM64 GOAMD64 GO386 CGO_ENABLED CC CXX GOFLAGS'
# shellcheck disable=SC2086 # a list of names
"$targets_go" env $SETTINGS | {
    for setting in $SETTINGS; do
        IFS= read -r answer
        export "$setting=$answer"
    done
    # go.mod may have chosen another version of Go.
    [ "$GOROOT/bin" -ef "${targets_go%/*}" ] || exit
    # With these, the work would be done twice, or would change files.
    case " $* $GOFLAGS " in *' -a '* | *' -n '* | *-toolexec* | *-mod[\ =]mod*) exit ;; esac
    GOPROXY=off GONOPROXY=none GOTOOLCHAIN=local exec "$native_go" list -e -deps -export -test=$with_tests "$@"
}
