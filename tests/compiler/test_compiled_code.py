"""Compiled code against the same code run by Python, under the compiler that is in use."""

import importlib
import itertools
import re
import struct
import time
import weakref
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest

from mrr_compiler.layouts import numba_type
from mrr_engine.support.compiled import CHECKS, Floats, Ints, clock_seconds, inner, kernel
from mrr_engine.support.compiler import COMPILER_NAME
from mrr_engine.support.tables import (
    Row,
    Struct,
    Table,
    blank,
    doubled,
    layout_of,
    rows_in,
    zero_rows,
)
from mrr_server.wire.memory import as_bytes, put_word, word_at
from tests.compiler.invariants import halve

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


class Pair(Row):
    number: int
    weight: float


class Flagged(Row):
    flag: bool
    number: int


class Holder(Struct):
    is_open: bool
    rows: Table[Flagged]
    spare: Ints


PAIR, FLAGGED, HOLDER = layout_of(Pair), layout_of(Flagged), layout_of(Holder)


@kernel
def visited(start, stop, step):
    digits = 0
    for i in range(start, stop, step):
        digits = digits * 20 + i + 10
    for place, i in enumerate(range(start, stop)):
        digits += place * i
    return digits


def test_loops_visit_what_python_visits():
    for bounds in itertools.product(range(-4, 5), range(-4, 5), (-3, -1, 1, 2)):
        assert visited(*bounds) == visited.__wrapped__(*bounds)


@kernel
def shuffled(matrix, i, j):
    matrix[i, j], matrix[0, -1] = matrix[j, i] + max(i, j), min(matrix[i][j], 2.5)
    pairs = rows_in(matrix[1], PAIR)
    pairs[-1].number += len(pairs)
    return matrix[-1, np.uint64(1)]


def test_indices_reach_what_numpy_reaches():
    for i, j in itertools.product(range(-3, 3), repeat=2):
        ours, numpys = np.arange(12).reshape(3, 4), np.arange(12).reshape(3, 4)
        expected = numpys.copy()
        expected[i, j], expected[0, -1] = numpys[j, i] + max(i, j), min(numpys[i, j], 2.5)
        expected[1, 2] += 2
        assert shuffled(ours, i, j) == expected[-1, 1]
        assert (ours == expected).all()


@inner
def grow(holder):
    holder.rows = doubled(holder.rows)


@inner
def only_reads(holder):
    return holder.rows[0].number + len(holder.spare[1:])


@inner
def grows_another_field(holder):
    spare = holder.spare
    grow(holder)
    return len(spare)


@inner
def holds_what_is_replaced(holder):
    rows = holder.rows
    grows_another_field(holder)
    return rows[0].number


@inner
def drops_a_new_array(holder):
    return len(doubled(holder.spare))


@pytest.mark.skipif(COMPILER_NAME != "driver", reason="Numba alone counts everywhere")
@pytest.mark.parametrize(
    ("function", "counts"),
    [
        (only_reads, False),
        (grows_another_field, False),
        (grow, True),
        (holds_what_is_replaced, True),
        (drops_a_new_array, True),
    ],
)
def test_only_a_function_that_must_counts_references(function, counts):
    from mrr_driver.pieces import SOURCES

    piece = SOURCES[f"{__name__}.{function.__name__}"].piece((numba_type(Holder),))
    assert piece.counts_references == counts


@kernel
def new_holder(spare):
    holder = blank(HOLDER)
    holder.rows, holder.spare, holder.is_open = zero_rows(2, FLAGGED), spare, True
    holder.rows[0].number, holder.rows[0].flag = 7, len(spare) > 0
    return holder


@kernel
def use_holder(holder):
    flags = holder.is_open, holder.rows[0].flag, holder.rows[1].flag
    return holds_what_is_replaced(holder), drops_a_new_array(holder), len(holder.rows), flags


def test_a_struct_passes_through_python_and_is_freed_with_its_handle():
    spare = np.arange(3)
    watch = weakref.ref(spare)
    holder = new_holder(spare)
    del spare
    assert use_holder(holder) == (7, 6, 4, (True, True, False))
    assert watch() is not None
    del holder
    assert watch() is None


@kernel
def moved_word(data: bytes, at: int, value: float):
    out = np.zeros(11, np.uint8)
    put_word(out, at, value)
    return word_at(data, at), as_bytes(out[1:])


@pytest.mark.parametrize("at", [1, 3])
def test_words_are_those_of_the_struct_module(at):
    data = bytes(range(245, 256))
    expected = (bytes(at) + struct.pack("<d", -0.1) + bytes(3 - at))[1:]
    assert moved_word(data, at, -0.1) == (struct.unpack_from("<q", data, at)[0], expected)


@kernel(releases_gil=True)
def now():
    return clock_seconds()


def test_the_clock_is_that_of_python():
    now()
    assert time.monotonic() <= now() <= time.monotonic()


class Scale(NamedTuple):
    factor: float
    count: int


@kernel
def weighed(values: Floats, pairs: Table[Pair], holder: Holder, scale: Scale, first: int) -> float:
    return values[first] * pairs[0].weight * scale.factor + holder.rows[0].number


@kernel
def through_another_kernel(spare: Ints) -> int:
    return new_holder(spare).rows[0].number


def test_a_kernel_can_call_a_kernel():
    assert through_another_kernel(np.arange(3)) == 7


class Other(Struct):
    number: int


OTHER = layout_of(Other)


@kernel
def new_other():
    return blank(OTHER)


def right_arguments():
    pairs = zero_rows(1, PAIR)
    pairs[0]["weight"] = 3
    holder = new_holder(np.arange(3))
    return {
        "values": np.array([1.0, 2.0]),
        "pairs": pairs,
        "holder": holder,
        "scale": Scale(10.0, 1),
        "first": 1,
    }


def test_the_right_types_are_taken():
    assert weighed(*right_arguments().values()) == 2 * 3 * 10 + 7


@pytest.mark.parametrize(
    ("name", "wrong"),
    [
        ("values", lambda: np.array([1, 2])),
        ("values", lambda: np.ones(2, np.float32)),
        ("values", lambda: np.ones(4)[::2]),
        ("values", lambda: np.ones((2, 2))),
        ("values", lambda: np.frombuffer(bytes(16))),
        ("values", lambda: [1.0, 2.0]),
        ("pairs", lambda: zero_rows(1, FLAGGED)),
        ("holder", new_other),
        ("holder", lambda: None),
        ("scale", lambda: (10.0, 1)),
        ("scale", lambda: Scale(10.0, 1.5)),
        ("first", lambda: 0.5),
        ("first", lambda: "1"),
    ],
)
def test_a_wrong_type_raises(name, wrong):
    with pytest.raises(TypeError, match=f"weighed: {name} must be"):
        weighed(*(right_arguments() | {name: wrong()}).values())


def test_a_missing_argument_raises():
    with pytest.raises(TypeError, match="takes 5 arguments, not 1"):
        weighed(np.ones(2))


def test_a_broken_invariant_raises_through_its_callers():
    assert CHECKS
    assert halve(np.array([4, 6])) == 5
    with pytest.raises(AssertionError, match="an odd number cannot be halved"):
        halve(np.array([4, 7]))


def test_the_example_in_the_docs(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/reference/development.md").read_text()
    (tmp_path / "shares.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    monkeypatch.syspath_prepend(tmp_path)
    shares_of = importlib.import_module("shares").shares_of
    assert shares_of(np.array([1, 6]), 8).tolist() == [(1, 0.125), (6, 0.75)]
    with pytest.raises(TypeError, match="block_prbs must be"):
        shares_of(np.array([1.0, 6.0]), 8)
