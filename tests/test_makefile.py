"""The Makefile's choice of interpreter, and what it installs into `.venv`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.servers import needs

ROOT = Path(__file__).parents[1]
DEBIAN_PYTHON = "/usr/bin/python3.11"
pytestmark = needs("make")


def run_make(directory, *arguments, python=sys.executable):
    command = ["make", f"PYTHON={python}", *arguments]
    env = {"PATH": os.environ["PATH"], "LC_ALL": "C"}  # without the flags of an outer make
    return subprocess.run(command, cwd=directory, env=env, capture_output=True, text=True)


@pytest.fixture
def checkout(tmp_path):
    for name in ("Makefile", "pyproject.toml", "deploy/requirements.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    return tmp_path


@pytest.fixture
def old_venv(checkout):
    subprocess.run([DEBIAN_PYTHON, "-m", "venv", "--without-pip", checkout / ".venv"], check=True)
    for stamp in (".runtime-installed", ".dev-installed"):
        (checkout / ".venv" / stamp).touch()
    return checkout / ".venv"


def test_demo_installs_no_development_tools(checkout):
    assert "--editable . " in (commands := run_make(checkout, "--dry-run", "demo").stdout)
    assert "[dev]" not in commands
    assert "[dev]" in run_make(checkout, "--dry-run", "test").stdout


@needs(DEBIAN_PYTHON)
@pytest.mark.parametrize("target", ["demo", "test"])
def test_older_python_fails_with_one_line_and_keeps_the_venv(checkout, old_venv, target):
    result = run_make(checkout, target, python=DEBIAN_PYTHON)
    (line,) = (result.stdout + result.stderr).splitlines()
    assert f"needs Python 3.15 or later, but {DEBIAN_PYTHON} is Python 3.11" in line
    assert result.returncode != 0 and (old_venv / ".dev-installed").exists()


@needs(DEBIAN_PYTHON)
def test_venv_of_another_python_is_rebuilt_once(checkout, old_venv):
    for target in ("demo", "test"):
        commands = run_make(checkout, "--dry-run", target).stdout
        assert "-m venv .venv" in commands and "pip install" in commands
    assert run_make(checkout, ".venv/pyvenv.cfg").returncode == 0
    assert not (old_venv / ".dev-installed").exists()
    version = subprocess.check_output([old_venv / "bin/python", "-VV"], text=True)
    assert version == f"Python {sys.version}\n"
    assert "-m venv" not in run_make(checkout, "--dry-run", "demo").stdout
