#!/bin/sh
# Runs a build as a Swarm job, and makes up for what a service cannot ask of its node or learn from it.
#   job.sh SECONDS COMMAND...
# See src/features/swarm/container.ts for the first line that it prints and for its exit codes.
set -u
exec 2>&1
trap 'echo debfarm-job-ended' EXIT

ENGINE_CODE_FOUND=90
OUT_OF_MEMORY=91
LIBRARY_MISSED=92
seconds=$1
shift

# Only the node knows the name of the volume that takes the results.
volume=$(sed -n 's|^[^ ]* [^ ]* [^ ]* [^ ]*/\([0-9a-f]\{64\}\)[^ ]* /build/out .*|\1|p' /proc/self/mountinfo)
echo "debfarm-volume $volume"

# Older engines cannot forbid a service to gain privileges, so it does that itself.
if ! grep -q '^NoNewPrivs:[[:space:]]*1' /proc/self/status; then
    if command -v setpriv >/dev/null; then
        set -- setpriv --no-new-privs -- "$@"
    else
        # shellcheck disable=SC2016 # Perl's variables; 38 is PR_SET_NO_NEW_PRIVS
        set -- perl -e 'require "syscall.ph"; syscall(SYS_prctl(), 38, 1, 0, 0, 0) == 0 and exec @ARGV;
            die "debfarm: cannot give up privileges: $!\n"' -- "$@"
    fi
fi

# debfarm ends a build before this does, unless debfarm itself was killed.
timeout --signal=KILL "$seconds" "$@"
case $? in
0) exit 0 ;;
"$ENGINE_CODE_FOUND") exit "$ENGINE_CODE_FOUND" ;;
"$LIBRARY_MISSED") exit "$LIBRARY_MISSED" ;;
esac
if grep -qs '^oom_kill [1-9]' /sys/fs/cgroup/memory.events /sys/fs/cgroup/memory/memory.oom_control; then
    exit "$OUT_OF_MEMORY"
fi
exit 1
