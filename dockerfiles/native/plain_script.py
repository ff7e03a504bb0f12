"""Hands a script back to the target's Python, unless its text shows that it does the same on any processor.

Such a script loads no compiled module but Python's own, so it never has to start again. Nor does it use the C
library's maths or complex numbers, whose last bit depends on the processor.
"""
import ast
import os
import sys
import warnings

MODULES = """__future__ abc argparse array base64 binascii bisect codecs collections configparser contextlib copy csv
    dataclasses datetime difflib encodings enum errno fileinput fnmatch functools getopt glob hashlib heapq html io
    itertools json keyword logging optparse os pathlib pprint re shlex shutil string struct subprocess sys tempfile
    textwrap time traceback types typing unicodedata warnings xml""".split()
BUILTINS = ["__import__", "complex", "eval", "exec", "pow"]

script = os.path.realpath(sys.argv[0])
seen = {script}


def is_whole_number(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, int)


def is_plain_module(name):
    name = name.partition(".")[0]
    beside = os.path.join(os.path.dirname(script), name)
    if name in sys.stdlib_module_names:
        return name in MODULES and not os.path.exists(f"{beside}.py") and not os.path.exists(f"{beside}/__init__.py")
    if beside in seen:
        return True
    seen.add(beside)
    return is_plain_file(f"{beside}.py")


def is_plain(node):
    if isinstance(node, ast.Import):
        return all(is_plain_module(each.name) for each in node.names)
    if isinstance(node, ast.ImportFrom):
        return node.level == 0 and is_plain_module(node.module)
    if isinstance(getattr(node, "op", None), ast.Pow):
        return isinstance(node, ast.BinOp) and is_whole_number(node.left) and is_whole_number(node.right)
    return getattr(node, "id", None) not in BUILTINS and not isinstance(getattr(node, "value", None), complex)


def is_plain_file(path):
    # Reading a pipe would take the script away.
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as source, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return all(map(is_plain, ast.walk(ast.parse(source.read()))))
    except (OSError, RecursionError, SyntaxError, ValueError):
        return False


if not is_plain_file(script):
    os.execv(sys.executable, sys.orig_argv)
