"""The kernel cache and the processes that fill it, on an engine of two functions."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from mrr.v1.scheduler_pb2 import DecideResponse
from mrr_engine.support.compiler import COMPILER_NAME
from mrr_server import compiling
from mrr_server.wire.snapshot import read_outline
from tests.engine.build import decide, packet, request

CALLEE = """
from mrr_engine.support.compiled import CHECKS, inner

@inner
def scaled(number):
    if CHECKS:
        assert number != 13, "an unlucky number"
    return 2 * number
"""
CALLER = """
from mrr_engine.support.compiled import Ints, kernel
from mrr_callee import scaled

@kernel
def pick(numbers: Ints, index: int) -> int:
    return scaled(numbers[index])
"""
SCRIPT = """
import os, sys, numba, numpy

numba.__version__ = os.environ.get("PRETENDED_NUMBA", numba.__version__)
import mrr_caller

if edited := os.environ.get("EDITED_CALLEE"):
    with open("mrr_callee.py", "w") as file:
        file.write(edited)
from mrr_compiler.kernels import KERNELS, LISTENERS
from mrr_server import compiling

for name in set(KERNELS) - {"mrr_caller.pick"}:
    del KERNELS[name]
LISTENERS.append(lambda name: print("compiled here:", name))
compiling.load_kernels(lambda percent: percent or print("first start"))
print(mrr_caller.pick(numpy.arange(10, 20)[:5], int(sys.argv[1])))
if "mrr_driver.kernels" not in sys.modules:
    print("without the driver")
"""
PUBLIC = "without the driver\n"
ENDING = PUBLIC if COMPILER_NAME == "numba" else ""
FIRST, LATER = f"first start\n22\n{ENDING}", f"22\n{ENDING}"


def start(folder, index=1, **variables):
    env = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    env |= {"MRR_CACHE_DIR": str(folder / "cache"), **variables}
    command = [sys.executable, "-B", "-c", SCRIPT, str(index)]
    result = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    return result.stdout + result.stderr


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    folder = tmp_path_factory.mktemp("engine")
    (folder / "mrr_callee.py").write_text(CALLEE)
    (folder / "mrr_caller.py").write_text(CALLER)
    assert start(folder) == FIRST
    return folder


@pytest.fixture
def folder(started, tmp_path):
    """The engine with its filled cache. It is put back as it was afterwards."""
    kept = shutil.copytree(started, tmp_path / "kept")
    yield started
    shutil.rmtree(started)
    kept.rename(started)


def files(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_two_cpu_types_share_a_cache_and_a_second_start_writes_nothing(folder):
    assert start(folder, NUMBA_CPU_NAME="generic") == FIRST
    before = files(folder)
    assert start(folder) == start(folder, NUMBA_CPU_NAME="generic") == LATER
    assert files(folder) == before


def test_an_edit_reaches_the_callers_in_other_modules(folder):
    (folder / "mrr_callee.py").write_text(CALLEE.replace("2 *", "3 *"))
    assert start(folder) == FIRST.replace("22", "33")


@pytest.mark.parametrize("compiler", ["driver", "numba"])
def test_lazy_import_and_type_alias_compile_and_an_edit_reaches_the_caller(folder, compiler):
    caller = CALLER.replace("from mrr_callee", "type Numbers = Ints\nlazy from mrr_callee")
    (folder / "mrr_caller.py").write_text(caller.replace("numbers: Ints", "numbers: Numbers"))
    assert start(folder, MRR_COMPILER=compiler).startswith("first start\n22\n")
    (folder / "mrr_callee.py").write_text(CALLEE.replace("2 *", "3 *"))
    assert start(folder, MRR_COMPILER=compiler).startswith("first start\n33\n")


def test_an_edit_during_a_start_does_not_file_old_code_as_new(folder):
    assert "\n22\n" in start(folder, EDITED_CALLEE=CALLEE.replace("2 *", "3 *"))
    assert start(folder).endswith(f"33\n{ENDING}")


def test_a_damaged_cache_is_mended(folder):
    (program,) = folder.glob("cache/*/*.kernel")
    sound = program.read_bytes()
    program.write_bytes(sound[:200] + bytes(200) + sound[400:])
    for piece in folder.glob("cache/*/*.piece"):
        piece.write_bytes(b"")
    assert start(folder) == FIRST
    assert start(folder) == LATER


def test_children_compile_even_where_no_cache_can_be_written(folder, tmp_path_factory):
    scratch = tmp_path_factory.mktemp("scratch")
    nowhere = str(folder / "mrr_caller.py" / "cache")  # Permissions would not stop root.
    assert start(folder, MRR_CACHE_DIR=nowhere, TMPDIR=str(scratch)) == FIRST
    assert not any(scratch.iterdir())


def test_a_cache_that_others_can_write_to_is_neither_read_nor_written(folder):
    (folder / "cache").chmod(0o777)
    before = files(folder)
    output = start(folder)
    assert output.startswith(FIRST)
    assert f"is not used, because another user can write to {folder / 'cache'}" in output
    assert files(folder) == before


def test_a_cache_stays_private_under_any_umask(folder):
    shutil.rmtree(folder / "cache")
    usual = os.umask(0)
    try:
        assert start(folder) == FIRST
    finally:
        os.umask(usual)
    assert start(folder) == LATER


def test_assertions_are_compiled_only_on_request_and_are_cached_apart(folder):
    assert "AssertionError: an unlucky number" in start(folder, index=3)
    assert start(folder, index=3, MRR_CHECKS="0") == FIRST.replace("22", "26")


def test_the_public_compiler_is_chosen_by_name(folder):
    assert start(folder, MRR_COMPILER="numba").endswith(f"22\n{PUBLIC}")
    assert start(folder, MRR_COMPILER="numba") == f"22\n{PUBLIC}"


def test_an_untested_numba_gets_the_public_compiler_and_a_notice(folder):
    output = start(folder, MRR_COMPILER="driver", PRETENDED_NUMBA="0.680.1")
    assert f"22\n{PUBLIC}" in output
    assert "this is 0.680.1, so Numba's public API compiles the kernels" in output


def test_an_unknown_compiler_is_refused(folder):
    assert start(folder, MRR_COMPILER="gcc") == "MRR_COMPILER must be driver or numba, not 'gcc'\n"


def test_an_error_in_a_kernel_is_raised_with_its_place(folder):
    (folder / "mrr_callee.py").write_text(CALLEE.replace("2 * number", "number.absent"))
    output = start(folder)
    assert "Unknown attribute 'absent'" in output
    assert 'mrr_callee.py", line 8' in output


@pytest.mark.parametrize("variable", ["NUMBA_BOUNDSCHECK", "NUMBA_DISABLE_JIT"])
def test_the_debugging_modes_catch_a_bad_index(folder, variable):
    assert "IndexError" in start(folder, index=5, **{variable: "1"})


def test_the_engines_kernels_are_cached_and_refuse_a_wrong_type():
    assert compiling.is_cached()
    with pytest.raises(TypeError, match="read_outline: notes must be"):
        read_outline(b"", np.zeros(100))


def test_plain_python_makes_the_plan_that_compiled_code_does():
    from_standard_input = (
        "import sys; from mrr_server.scheduler import Scheduler; "
        "sys.stdout.buffer.write(Scheduler('native', 60).decide(sys.stdin.buffer.read()).reply)"
    )
    snapshot = request([[900, 300], [200, 800]], [packet(1, size=150), packet(2, 1)], "mrr-priced")
    snapshot.cell.single_mcs = True
    reply = subprocess.check_output(
        [sys.executable, "-c", from_standard_input],
        input=snapshot.SerializeToString(),
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
    )
    assert DecideResponse.FromString(reply).grants == decide(snapshot).grants != []
