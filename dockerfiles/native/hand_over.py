"""Has the target's Python pass Sphinx or a script to the native one, unless it is a test.

The mark keeps it from doing so again when the native one has handed back.
"""
import os
import sys


def is_in_tests():
    process = os.getppid()
    try:
        while process:
            with open(f"/proc/{process}/cmdline", "rb") as command, open(f"/proc/{process}/stat", "rb") as status:
                if b"dh_auto_test" in command.read():
                    return True
                process = int(status.read().rpartition(b")")[2].split()[1])
    except OSError:
        return True
    return False


folder, name = os.path.split(sys.executable)
native = f"/.native/bin/{name}"
if (
    os.environ.pop("DEBFARM_HANDED_OVER", None) != str(os.getpid())
    and folder == "/usr/bin"
    and os.path.exists("/.native/python-builds")
    and os.path.exists(native)
    and not is_in_tests()
):
    os.execve(native, [native, *sys.orig_argv[1:]], {**os.environ, "DEBFARM_HANDED_OVER": str(os.getpid())})
