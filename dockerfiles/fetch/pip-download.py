"""Downloads into /build/out all that `pip install` will ask for in the build.

`pip download` keeps the requirements, but not the back ends that it built their metadata with.
So each source distribution, and each project in the tree, is asked what it needs (PEP 517, 518).
It runs at the top of the staged tree, on Python 3.6 or later.
"""

import glob
import importlib
import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import venv
import zipfile
from typing import Any, Dict, List, Set, Tuple
from urllib.parse import unquote

OUT = "/build/out"
# pip's own destination. It starts with what an earlier run chose, which pip takes if it chooses that again.
STORE = "/build/in/fetch/pip"
CHOSEN = re.compile(r"^\s*(?:Saved|File was already downloaded) (.+)$")
NO_PIP = 80
PROJECT_INCOMPLETE = 81
FROM_OUT = ["--no-index", "--find-links", OUT]
LEGACY_BACKEND = "setuptools.build_meta:__legacy__"

environments = {}  # type: Dict[Tuple[str, ...], str]
asked = set()  # type: Set[str]


def find_pip() -> str:
    """The folder of the pip package: the installed one, or that of the wheel that venv uses."""
    installed = importlib.util.find_spec("pip")
    if installed and installed.origin:
        return os.path.dirname(installed.origin)
    wheels = sorted(glob.glob("/usr/share/python-wheels/pip-*.whl"))
    if not wheels:
        sys.exit(NO_PIP)
    # Unpacked, it is compiled once instead of at every start.
    folder = tempfile.mkdtemp()
    zipfile.ZipFile(wheels[-1]).extractall(folder)
    sys.path.append(folder)
    return os.path.join(folder, "pip")


def make_venv() -> str:
    """Outside a venv, jammy's pip lets the system's old setuptools into isolated builds, which then lose their metadata."""
    folder = tempfile.mkdtemp()
    venv.create(folder, symlinks=True)
    # Debian's older pip looks for its own dependencies below the prefix.
    os.makedirs(os.path.join(folder, "share"), exist_ok=True)
    os.symlink("/usr/share/python-wheels", os.path.join(folder, "share/python-wheels"))
    return os.path.join(folder, "bin/python")


def pip(arguments: List[str], silent: bool = False) -> List[str]:
    """Returns the lines that it printed."""
    command = [PYTHON, PIP] + arguments
    lines = []
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        for line in process.stdout:
            lines.append(line.decode(errors="replace").rstrip())
            if not silent:
                print(lines[-1])
    if process.returncode != 0:
        raise subprocess.CalledProcessError(process.returncode, arguments, lines)
    return lines


def is_own_archive(name: str, lines: List[str]) -> bool:
    """pip saves an editable project as a zip file that it never downloaded, and that differs at every run."""
    others = [unquote(line) for line in lines if not line.lstrip().startswith("Saved ")]
    return name.endswith(".zip") and not any(name in line for line in others)


def download(arguments: List[str], silent: bool = False) -> None:
    lines = pip(["download", "--dest", STORE, "--use-pep517", "--progress-bar", "off"] + arguments, silent)
    chosen = {os.path.basename(match.group(1)) for match in map(CHOSEN.match, lines) if match}
    for name in chosen:
        if is_own_archive(name, lines):
            os.remove(os.path.join(STORE, name))
    for name in set(os.listdir(STORE)) - (earlier - chosen) - set(os.listdir(OUT)):
        shutil.copyfile(os.path.join(STORE, name), os.path.join(OUT, name))


def download_missing(arguments: List[str]) -> None:
    """What the requirements files chose, and checked by hash, is preferred to anything newer."""
    try:
        download(FROM_OUT + arguments, silent=True)
    except subprocess.CalledProcessError:
        download(["--find-links", OUT] + INDEX_OPTIONS + arguments)


def show_refusals(failure: subprocess.CalledProcessError) -> None:
    """pip takes an index that turns it away for an empty one, and tells the difference only with -vv."""
    if not any("(from versions: none)" in line for line in failure.output or []):
        return
    try:
        pip(failure.cmd + ["-vv"], silent=True)
    except subprocess.CalledProcessError as again:
        for line in again.output:
            if "Could not fetch URL" in line and "404 Client Error" not in line:
                print(line)


def read_toml(path: str) -> Dict[str, Any]:
    for name in ["tomllib", "pip._vendor.tomli", "pip._vendor.toml", "pip._vendor.pytoml"]:
        try:
            parser = importlib.import_module(name)
        except ImportError:
            continue
        with open(path, encoding="utf-8") as file:
            return parser.loads(file.read())
    sys.exit("ERROR: this pip cannot read pyproject.toml")


def environment_with(requires: List[str]) -> str:
    """A folder that has these build requirements installed."""
    key = tuple(sorted(requires))
    if key not in environments:
        environments[key] = tempfile.mkdtemp()
        if requires:
            download_missing(requires)
            download_for_source_distributions()
            pip(["install", "--quiet", "--no-compile", "--target", environments[key]] + FROM_OUT + requires)
    return environments[key]


def download_build_requirements(project: str) -> None:
    pyproject = os.path.join(project, "pyproject.toml")
    system = read_toml(pyproject).get("build-system", {}) if os.path.isfile(pyproject) else {}
    # These are pip's own defaults, which had wheel until 24.0.
    has_old_pip = int(importlib.import_module("pip").__version__.split(".")[0]) < 24
    requires = system.get("requires", ["setuptools>=40.8.0"] + (["wheel"] if has_old_pip else []))
    environment = environment_with(requires)
    paths = [os.path.join(project, path) for path in system.get("backend-path", [])]
    with tempfile.NamedTemporaryFile("r") as answer:
        script = os.path.join(os.path.dirname(__file__), "ask-backend.py")
        backend = system.get("build-backend", LEGACY_BACKEND)
        kind = "editable" if project in map(os.path.abspath, ORDER["editablePaths"]) else "wheel"
        subprocess.run(
            [sys.executable, "-S", script, kind, backend, answer.name, environment] + paths,
            cwd=project,
            env=dict(os.environ, PATH=os.path.join(environment, "bin") + ":" + os.environ["PATH"]),
            stdout=subprocess.DEVNULL,
            check=True,
        )
        more = json.load(answer)
    if more:
        download_missing(more)


def download_for_source_distributions() -> None:
    """Until none is new, as a build requirement can be a source distribution itself."""
    while True:
        new = [name for name in sorted(os.listdir(OUT)) if not name.endswith(".whl") and name not in asked]
        if not new:
            return
        asked.add(new[0])
        print("debfarm: downloading what building", new[0], "takes")
        folder = tempfile.mkdtemp()
        shutil.unpack_archive(os.path.join(OUT, new[0]), folder)
        tops = os.listdir(folder)
        download_build_requirements(os.path.join(folder, tops[0]) if len(tops) == 1 else folder)


def is_project(folder: str) -> bool:
    return any(os.path.isfile(os.path.join(folder, name)) for name in ["pyproject.toml", "setup.py"])


def download_for_own_project(folder: str, others: Set[str]) -> bool:
    """dh-virtualenv runs `pip install .` unasked. Other rules do not, so a failure is only told."""
    print("debfarm: downloading what `pip install` of", folder, "takes")
    try:
        download_build_requirements(folder)
        download_missing([folder] + sorted(others))
        download_for_source_distributions()
    except (subprocess.CalledProcessError, ValueError):
        print("debfarm: going on without that; it matters only if debian/rules installs the project with pip")
        return False
    return True


def write(path: str, text: str) -> str:
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(path, "w", encoding="utf-8") as file:
        file.write(text)
    return path


def download_locked(files: List[Dict[str, str]], missing: List[str]) -> None:
    """Each by its hash. One that cannot be had is left out, for the caller to name."""
    in_tree = {os.path.basename(path): path for path in ORDER["localPaths"] if os.path.isfile(path)}
    names = [each["name"] for each in files]
    # pip asks a source distribution's back end for its metadata, and today's back end may refuse old code.
    pins = [each for each in files if each["file"].endswith(".whl") and names.count(each["name"]) == 1]
    constraints = write("/build/in/fetch/pins.txt", "".join("{name}=={version}\n".format(**each) for each in pins))
    for each in files:
        if each["file"] in in_tree:
            shutil.copy(in_tree[each["file"]], OUT)
    wanted = [each for each in files if each["file"] in set(missing) - set(in_tree) and "version" in each]

    def fetch(batch: List[Dict[str, str]]) -> bool:
        lines = "".join("{name}=={version} --hash=sha256:{sha256}\n".format(**each) for each in batch)
        try:
            download(["--no-deps", "--requirement", write("/build/in/fetch/locked.txt", lines)] + INDEX_OPTIONS)
        except subprocess.CalledProcessError:
            return False
        return True

    together = [each for each in wanted if each in pins]
    if together and fetch(together):
        wanted = [each for each in wanted if each not in together]
    for each in wanted:
        os.environ["PIP_CONSTRAINT"] = "" if each["file"].endswith(".whl") else constraints
        fetch([each])


def main() -> int:
    if "locked" in ORDER:
        download_locked(ORDER["locked"]["files"], ORDER["locked"]["missing"])
        return 0
    for path, text in ORDER["texts"].items():
        write(path, text)
    for requirements in ORDER["requirements"]:
        download(["--requirement", requirements])
    named = {os.path.abspath(path) for path in ORDER["localPaths"] if is_project(path)}
    for folder in sorted(named):
        download_build_requirements(folder)
    download_for_source_distributions()
    beside = {os.getcwd()} | {os.path.dirname(path) for path in ORDER["requirements"]}
    results = [download_for_own_project(folder, named) for folder in sorted(filter(is_project, beside - named))]
    return 0 if all(results) else PROJECT_INCOMPLETE


with open("/build/in/fetch/order.json", encoding="utf-8") as order_file:
    ORDER = json.load(order_file)
os.environ.update(ORDER["env"], HOME=tempfile.mkdtemp(), PIP_NO_INPUT="1", PIP_DISABLE_PIP_VERSION_CHECK="1")
os.environ.pop("PIP_QUIET", None)
os.makedirs(STORE, exist_ok=True)
earlier = set(os.listdir(STORE))
PIP = find_pip()
PYTHON = make_venv()
# An index that a requirements file names has the build requirements too.
INDEX_OPTIONS = ["--requirement", write("/build/in/fetch/indexes.txt", "\n".join(ORDER["indexLines"]))]
try:
    sys.exit(main())
except subprocess.CalledProcessError as error:
    show_refusals(error)
    sys.exit(1)
