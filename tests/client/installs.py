"""Installs mrr-client as users do, and tours it. It downloads, so only `make installs` runs it.

OLDEST_PYTHON is the command or path of the oldest interpreter that the client supports.
"""

import json
import os
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from pathlib import Path

import pytest

from tests.servers import serve

ROOT = Path(__file__).parents[2]
OLDEST_PYTHON = os.environ.get("OLDEST_PYTHON", "python3.11")
OLDEST_PACKAGES = ["numpy==1.26.*", "protobuf==4.25.*", "grpcio==1.66.*", "click==8.1.*"]


def run(*command, cwd=None):
    done = subprocess.run([*map(str, command)], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build(project, target, folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", target, "-d", folder, cwd=project)
    return next(folder.glob("*.whl" if target == "wheel" else "*.tar.gz"))


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from the sdist, away from the repository."""
    folder = tmp_path_factory.mktemp("dist")
    with tarfile.open(build(ROOT / "client", "sdist", folder)) as sdist:
        sdist.extractall(folder / "source", filter="data")
    return build(next((folder / "source").iterdir()), "wheel", folder)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serve("--socket", tmp_path_factory.mktemp("run") / "mrr.sock") as running:
        yield running


def test_both_distributions_ship_the_same_client(wheel, tmp_path):
    light, whole = zipfile.ZipFile(wheel), zipfile.ZipFile(build(ROOT, "wheel", tmp_path))
    ours = {name for name in light.namelist() if ".dist-info/" not in name}
    assert ours == {name for name in whole.namelist() if name.startswith(("mrr/", "mrr_client/"))}
    assert all(light.read(name) == whole.read(name) for name in ours)
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert wheel.name.startswith(f"mrr_client-{version}-")


def test_oldest_python_is_the_clients_lower_bound():
    project = tomllib.loads((ROOT / "client/pyproject.toml").read_text())["project"]
    version = run(OLDEST_PYTHON, "-c", "import sysconfig; print(sysconfig.get_python_version())")
    assert project["requires-python"] == f">={version.strip()}"


@pytest.mark.parametrize(
    ("python", "packages"),
    [(OLDEST_PYTHON, "oldest"), (OLDEST_PYTHON, "newest"), (sys.executable, "newest")],
)
def test_the_client_works_alone(wheel, server, tmp_path, python, packages):
    git_url = f"git+{ROOT.as_uri()}#subdirectory=client"
    requirements = [wheel, *OLDEST_PACKAGES] if packages == "oldest" else [git_url]
    run(python, "-m", "venv", "--without-pip", tmp_path)
    venv_python, mrr_call = tmp_path / "bin/python", tmp_path / "bin/mrr-call"
    pip = sys.executable, "-m", "pip", "--python", venv_python
    run(*pip, "install", "--no-compile", *requirements)
    print(run(*pip, "freeze"))

    tour = Path(__file__).with_name("tour.py")
    assert run(venv_python, tour, server.address, server.socket_path) == "toured\n"
    assert run(mrr_call, "health", "--server", server.address) == "SERVING\n"
    assert "version 1." in run(mrr_call, "--version")
    plan = json.loads(run(mrr_call, ROOT / "examples/snapshot.json", "--server", server.address))
    assert (plan["slot"], plan["degraded"]) == ("100", False)
