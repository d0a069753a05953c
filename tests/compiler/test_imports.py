"""The cache key of a function changes with each source file that its module can read."""

import subprocess
import sys

import pytest

from tests.servers import environment

# Each statement is in a module of app.core, and binds a name that reaches app.core.constants.
IMPORT_STATEMENTS = [
    "from app.core.constants import FACTOR",
    "from  app.core.constants \\\n    import (\n    FACTOR as factor,\n)",
    "from app.core.constants import *",
    "from app.core import constants",
    "from app.core import *",
    "from app import core",
    "from app import REEXPORTED",
    "from app.indirect import FACTOR",
    "from app.namespace.indirect import FACTOR",
    "from .constants import FACTOR",
    "from . import constants",
    "from ..core.constants import FACTOR",
    "import app.core.constants",
    "import app.core.constants as constants",
    "import os, app.core.constants as constants",
    "import app",
    "import os; from app.core.constants import FACTOR",
    "lazy from app.core.constants import FACTOR",
    "lazy from . import constants",
    "lazy import app.core.constants as constants",
    "__lazy_modules__ = ['app.core.constants']\nfrom app.core.constants import FACTOR",
    "if True:\n    from app.core.constants import FACTOR",
    "try:\n    import mrr_absent\nexcept ImportError:\n    from .constants import FACTOR",
    "def get_factor():\n    from app.core.constants import FACTOR\n    return FACTOR",
]
UNRELATED_STATEMENTS = [
    "from app.unrelated import OFFSET",
    "'''\nfrom app.core.constants import FACTOR\n'''",
]
STATEMENTS = IMPORT_STATEMENTS + UNRELATED_STATEMENTS
FILES = {
    "app/__init__.py": "lazy from app.core.constants import FACTOR as REEXPORTED",
    "app/indirect.py": "lazy from .core.constants import FACTOR",
    "app/namespace/indirect.py": "lazy from ..core.constants import FACTOR",
    "app/unrelated.py": "OFFSET = 1",
    "app/core/__init__.py": "",
    "app/core/constants.py": "FACTOR = 2",
} | {
    f"app/core/caller_{index}.py": f"{statement}\ndef compute(): pass"
    for index, statement in enumerate(STATEMENTS)
}
PRINT_KEYS = """
import importlib, sys
from mrr_compiler import cache

for name in sys.argv[1:]:
    print(cache.key_of(importlib.import_module(name).compute, (), "compiler"))
"""


def compute_keys(directory, setup=""):
    """Return the cache key of each statement's caller, from a new process that runs `setup`."""
    modules = [f"app.core.caller_{index}" for index in range(len(STATEMENTS))]
    command = [sys.executable, "-B", "-c", setup + PRINT_KEYS, *modules]
    env = environment({"MRR_CACHE_DIR": directory / "cache"})
    output = subprocess.check_output(command, cwd=directory, env=env, text=True)
    return dict(zip(STATEMENTS, output.split(), strict=True))


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    directory = tmp_path_factory.mktemp("sources")
    for name, source in FILES.items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_text(source)
    original = compute_keys(directory)
    preloaded = compute_keys(directory, "import app.core.constants, app.indirect")
    (directory / "app/core/constants.py").write_text("FACTOR = 3")
    return {"original": original, "preloaded": preloaded, "edited": compute_keys(directory)}


@pytest.mark.parametrize("statement", IMPORT_STATEMENTS)
def test_key_changes_when_an_imported_module_is_edited(keys, statement):
    assert keys["edited"][statement] != keys["original"][statement]


@pytest.mark.parametrize("statement", UNRELATED_STATEMENTS)
def test_key_is_unchanged_when_another_module_is_edited(keys, statement):
    assert keys["edited"][statement] == keys["original"][statement]


def test_key_does_not_depend_on_which_modules_are_loaded(keys):
    assert keys["preloaded"] == keys["original"]
