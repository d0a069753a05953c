"""Which releases of 5G-LENA get the NR scheduler. A stand-in for ns-3's build takes the module."""

import shutil
import subprocess

import pytest

from tests.ns3.programs import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("cmake"), reason="apt-get install cmake")

NS3_PROJECT = f"""
cmake_minimum_required(VERSION 3.21)
project(ns3 NONE)
set(ns3-all-enabled-modules lte nr)
function(build_lib)
  message(STATUS "Sources: ${{ARGN}}")
endfunction()
set(mrr_root mrr)
set(mrr_sources lte-scheduler.cc)
set(mrr_nr_sources nr-scheduler.cc)
include("{ROOT}/client/ns3/cmake/nr-version.cmake")
include("{ROOT}/client/ns3/cmake/contrib.cmake")
"""


@pytest.mark.parametrize(
    ("notes", "flags", "complaint"),
    [
        ("Release NR-v4.0", [], None),
        ("Release NR-v4.1.1\n---\nRelease NR-v3.3", [], None),
        ("Release NR-v4.2", [], None),
        ("Release NR-v3.3", [], "this 5G-LENA is v3.3"),
        ("Release NR-v4.10", [], "this 5G-LENA is v4.10"),
        ("## Release NR-v5.0\nRelease NR-v4.2", [], "this 5G-LENA is v5.0"),
        ("Release NR-dev\nRelease NR-v4.2", [], "of an unknown version"),
        ("Release NR-v5.0", ["-DMRR_NR_VERSION=4.2"], None),
    ],
)
def test_only_a_known_release_gets_the_nr_scheduler(tmp_path, notes, flags, complaint):
    (tmp_path / "CMakeLists.txt").write_text(NS3_PROJECT)
    (tmp_path / "contrib/nr").mkdir(parents=True)
    (tmp_path / "contrib/nr/RELEASE_NOTES.md").write_text(f"5G-LENA Release Notes\n\n{notes}\n")
    command = ["cmake", "-S", tmp_path, "-B", tmp_path / "build", *flags]
    done = subprocess.run(command, capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
    assert "lte-scheduler.cc" in done.stdout
    assert ("nr-scheduler.cc" in done.stdout) == (complaint is None)
    assert complaint in " ".join(done.stderr.split()) if complaint else not done.stderr
