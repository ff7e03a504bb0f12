"""Asks the build back end of the project in the current folder what else it needs to make a wheel.

    python3 -S ask-backend.py wheel|editable BACKEND ANSWER-FILE SITE-FOLDER [BACKEND-PATH...]
"""

import functools
import importlib
import json
import site
import sys

kind, name, answer, site_folder, *backend_path = sys.argv[1:]
# As under pip, the back end sees its declared requirements and none of the system's packages.
sys.path[:1] = backend_path
site.addsitedir(site_folder)

module, _, attributes = name.partition(":")
backend = functools.reduce(getattr, filter(None, attributes.split(".")), importlib.import_module(module))
requirements = []
# The rules may install as a wheel what the requirements name as editable.
for each in {"wheel", kind}:
    requirements += getattr(backend, "get_requires_for_build_" + each, lambda settings: [])(None)
with open(answer, "w", encoding="utf-8") as file:
    json.dump(sorted(requirements), file)
