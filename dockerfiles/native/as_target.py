"""Makes a native Python answer as the target's, and start the native Python for build steps.

It looks for the target's compiled modules. shim.c loads their native twins, or starts the target's Python.
"""
import _frozen_importlib_external as importing
import _imp
import os
import re
import struct
import subprocess
import sys

with open("/.native/target") as description:
    MULTIARCH, BITS = description.read().split()

# Questions about the interpreter, and byte-compiling.
TOOL_STEPS = r"-c .?import (sysconfig|sys|importlib\.util)\b|-m (py_compile|compileall|installer)\b"
# pybuild runs these more than once in one tree, so they bear being started again. Tests are not among them.
BUILD_STEPS = r"-m (build|sphinx)\b|\S*setup\.py (clean|config|build|install)\b|\S*/_in_process\.py "
STEPS = f"{TOOL_STEPS}|{BUILD_STEPS}" if os.path.exists("/.native/python-builds") else TOOL_STEPS


def take_identity():
    suffixes = [each.replace(sys.implementation._multiarch, MULTIARCH) for each in _imp.extension_suffixes()]
    sys.implementation._multiarch = MULTIARCH
    importing.EXTENSION_SUFFIXES[:] = suffixes
    _imp.extension_suffixes = suffixes.copy
    sys.path_hooks[-1] = importing.FileFinder.path_hook(*importing._get_supported_file_loaders())
    sys.path_importer_cache.clear()
    if BITS == "32":
        sys.maxsize = 2**31 - 1
        calcsize = struct.calcsize
        struct.calcsize = lambda layout: 4 if layout in tuple("PlLnN") else calcsize(layout)


def native_interpreter(word, rest, environment):
    native = f"/.native/bin/{os.path.basename(word)}"
    if not os.path.isfile(native) or not re.match(STEPS, rest):
        return word
    import shutil

    found = shutil.which(word, path=os.pathsep.join(os.get_exec_path(environment)))
    return native if found and os.path.dirname(found) in ("/usr/bin", "/bin") else word


def start(self, args, *more, start_plainly=subprocess.Popen.__init__, **options):
    if not more and isinstance(args, str) and options.get("shell"):
        word, space, rest = args.partition(" ")
        args = native_interpreter(word, rest, options.get("env")) + space + rest
    elif not more and isinstance(args, (list, tuple)) and args and isinstance(args[0], str):
        word = native_interpreter(args[0], " ".join(map(str, args[1:])), options.get("env"))
        args = args if word == args[0] else [word, *args[1:]]
    start_plainly(self, args, *more, **options)


take_identity()
subprocess.Popen.__init__ = start
if os.environ.get("DEBFARM_HANDED_OVER") == str(os.getpid()):
    if sys.argv[0] != "-m":
        with open("/.native/plain_script.py") as check:
            exec(check.read(), {})
    del os.environ["DEBFARM_HANDED_OVER"]
