"""Whose a table's rows are, and which way they go."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from mrr_sim.traces.reading import BadRow
from mrr_sim.traces.tables.cells import label_key
from mrr_sim.traces.tables.names import rank
from mrr_sim.traces.tables.table import Column, Table

Label = Callable[[Sequence[str]], str]
_LINK = re.compile("dl|ul|downlink|uplink", re.IGNORECASE)
# What loggers write for an RNTI that they do not have.
_NO_RNTI = re.compile(r"|-\d.*|65535|(0x)?ffff|2147483647|4294967295")


class NoRnti(BadRow):
    """The row does not say whose it is."""


def label(column: Column | None, otherwise: str = "") -> Label:
    return (lambda row: label_key(row[column.position])) if column else lambda _: otherwise


def subscriber_label(table: Table) -> Label:
    """An RNTI names a subscriber only within its cell. An IMSI outlasts a handover."""
    if not (column := table.find("subscriber")):
        return label(None)
    table.reading.notes.append(f"subscriber {column}")
    rntis = table.find_all("rnti")
    # An RNTI column that the user names is split by cell only if the user names that column too.
    named_rnti = column not in rntis and rank("rnti", column.name) is not None
    if named_rnti:
        rntis = [column]
    if column not in rntis and not (rntis and table.format.name):
        return label(column)
    cell = None if named_rnti and table.stated("cell") is None else table.find("cell")
    if column in rntis and cell:
        table.reading.notes[-1] += f" in {cell}"
    read_name = label(None if column in rntis else column)
    read_rnti, read_cell = label(column if column in rntis else rntis[0]), label(cell)

    def read(row: Sequence[str]) -> str:
        if (number := read_rnti(row)) in ("0", "0x0", "0x0000"):
            raise BadRow("with RNTI 0, not yet attached")
        if (name := read_name(row)) not in ("", "0"):
            return name
        if _NO_RNTI.fullmatch(number):
            raise NoRnti("with no RNTI")
        return f"{read_cell(row)} {number}".strip()

    return read


def direction_column(table: Table) -> Column | None:
    """By its name, else by holding only DL and UL."""
    if table.find_all("direction") or table.stated("direction") is not None:
        return table.find("direction")
    return next((one for one in table.columns if one.mostly(_LINK.fullmatch)), None)


def file_direction(table: Table) -> str:
    """Of a format that has a file for each. Empty where it is not known."""
    if table.format.direction != "?":
        return table.format.direction
    named = re.search("([DU]l)[A-Z]", Path(table.reading.path).name)
    return named[1] if named else ""
