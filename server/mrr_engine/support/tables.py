"""Tables of rows, and structs: what compiled code keeps its data in."""

import numpy as np

from mrr_compiler.layouts import (
    Layout,
    Row,
    Struct,
    Table,
    blank,
    layout_of,
    rows_in,
    unset_rows,
    zero_rows,
)
from mrr_engine.support.compiled import inner

__all__ = [
    "NOBODY",
    "Layout",
    "Row",
    "Struct",
    "Table",
    "blank",
    "doubled",
    "layout_of",
    "rows_in",
    "unset_rows",
    "zero_rows",
]


NOBODY = -1
"""In place of an index."""


@inner
def doubled[T](table: T) -> T:
    larger = np.empty(2 * len(table), table.dtype)  # type: ignore[arg-type, attr-defined]
    for i in range(len(table)):  # type: ignore[arg-type]
        larger[i] = table[i]  # type: ignore[index]
    return larger  # type: ignore[return-value]
