"""Chooses the compiler: the driver where it is tested, and else Numba's public API."""

import importlib
import importlib.util
import os
from typing import cast

import numba

from mrr_compiler.kernels import Compiler

_MODULES = {"driver": "mrr_driver.kernels", "numba": "mrr_compiler.public"}


def _choose(asked: str) -> tuple[str, str | None]:
    if asked not in _MODULES:
        raise SystemExit(f"MRR_COMPILER must be {' or '.join(_MODULES)}, not {asked!r}")
    obstacle = _obstacle_to_driver() if asked == "driver" else None
    if obstacle is None:
        return asked, None
    return "numba", f"{obstacle}, so Numba's public API compiles the kernels, which is slower"


def _obstacle_to_driver() -> str | None:
    if importlib.util.find_spec("mrr_driver") is None:
        return "the compiler driver is not installed"
    from mrr_driver import TESTED_NUMBAS

    if ".".join(numba.__version__.split(".")[:2]) in TESTED_NUMBAS:
        return None
    tested = ", ".join(TESTED_NUMBAS)
    return f"the compiler driver is tested with Numba {tested} and this is {numba.__version__}"


COMPILER_NAME, COMPILER_NOTICE = _choose(os.environ.get("MRR_COMPILER") or "driver")
"""The notice tells the user why the driver was wanted and is not used."""
COMPILER = cast(Compiler, importlib.import_module(_MODULES[COMPILER_NAME]))
