"""Which columns of a table hold the channel. Where that is in doubt, the user is asked."""

import itertools
import re
from collections.abc import Sequence

from mrr_sim.traces.reading import TraceError
from mrr_sim.traces.tables import cells, names
from mrr_sim.traces.tables.clock import Clock
from mrr_sim.traces.tables.table import Column, Table, listed

_SNR_UNITS = {"db": 1.0, "linear": 1.0}
_HIGH_DB = 70
_NO_NAME = re.compile(r"((ue|user|sub|subscriber)?\d+|value)?")
# A counter falls now and then, where a run restarts or a frame number wraps.
_RISING_SHARE = 0.75


def measured_columns(table: Table, clock: Clock | None) -> tuple[str, list[Column]]:
    """The unit (CQI, db or linear) and the columns. CQI comes first, as a scheduler sees that."""
    notes, chosen = table.reading.notes, table.settings.columns
    roles = ["snr"] if chosen.get("snr", "none") != "none" else ["cqi", "snr"]
    found = {role: table.find_all(role) for role in roles}
    # An SNR column stands in for a CQI column that is empty.
    for role in sorted(roles, key=lambda role: not any(one.sample for one in found[role])):
        if columns := found[role]:
            if table.stated(role) is None:
                columns = _beyond_doubt(table, clock, role, columns)
            unit = "CQI" if role == "cqi" else _snr_unit(table, columns[0])
            scale = {"CQI": "", "db": " in dB", "linear": ", linear"}[unit]
            notes.append(f"{role.upper()} {_summary(columns)}{scale}")
            return unit, columns
    # A column without a name, beside others with one, numbers the rows.
    columns = [
        column
        for column in table.columns
        if column.sample
        and not (clock and column == clock.column)
        and not column.mostly(cells.is_date)
        and (column.title or not table.has_header)
    ]
    if columns and all(column.name.unit == "db" for column in columns) and _are_unnamed(columns):
        notes.append(f"SNR {_summary(columns)} in dB")
        return "db", columns
    if not (columns and _are_unnamed(columns) and _look_like_cqi(table, columns)):
        raise table.ask("cqi", "has no column named CQI or SNR", also="snr")
    notes.append(f"{_summary(columns)} taken as CQI, being whole numbers up to 15")
    return "CQI", columns


def require_no_hidden_time(table: Table, measured: Sequence[Column]) -> None:
    """Refuses to give each row the default interval where the table hints at another."""
    if not table.has_header:
        return
    labels = [*table.find_all("subscriber"), *table.find_all("rnti"), *table.find_all("cell")]
    others = [one for one in table.columns if one.sample and one not in (*measured, *labels)]
    # A first column with no name numbers the rows. Any other may be half of a pair.
    nameless = [one for one in others if not one.title and one.position > 0]
    counters = [one for one in others if one.title and _counts_up(table, one)]
    if nameless:
        problem = f"{listed(nameless)} has values but no name"
    elif counters:
        problem = f"{listed(counters)} may count time"
    elif any(names.is_position(one.name) for one in others):
        problem = "its positions suggest a drive test, whose rows are far apart"
    else:
        return
    raise TraceError(
        f"has no column named as a time, and {problem}: give --channel-column time=NAME, "
        f"or --channel-column time=none and a row's length as --channel-interval-ms MS ({table})"
    )


def _counts_up(table: Table, column: Column) -> bool:
    if names.is_radio_figure(column.name):
        return False
    values = table.sample_numbers(column)
    rises = [a < b for a, b in itertools.pairwise(values) if a != b]
    return bool(rises) and sum(rises) >= _RISING_SHARE * len(rises)


def _beyond_doubt(
    table: Table, clock: Clock | None, role: str, columns: list[Column]
) -> list[Column]:
    """Several columns may be subscribers, but also antennas, carriers, subbands or radios."""
    titles = [column.name for column in columns]
    if len(columns) == 1 or names.name_subscribers(titles):
        return columns
    # A receiver logs an SNR for each of its antennas, so numbered SNRs are always in doubt.
    if role == "cqi" and names.are_numbered(titles, role) and _holds_only_channels(table, clock):
        return columns
    filled = [column for column in columns if column.sample]
    if len(filled) == 1:
        return filled
    raise TraceError(
        f"{listed(columns)} could each be the {role}: give --channel-column {role}=NAME, "
        f"or {role}=NAME,NAME if each column is a subscriber"
    )


def _holds_only_channels(table: Table, clock: Clock | None) -> bool:
    """Beside one device's other figures, `cqi_1` and `cqi_2` are more likely its codewords."""
    return all(
        not column.title
        or (clock and column == clock.column)
        or any(names.rank(role, column.name) is not None for role in ("cqi", "snr", "date"))
        for column in table.columns
    )


def _snr_unit(table: Table, column: Column) -> str:
    if unit := table.unit("snr", column, _SNR_UNITS):
        return unit
    # One high value that repeats is a logger's mark for none.
    values = table.sample_numbers(column)
    if len({value for value in values if value > _HIGH_DB}) > 1 and min(values) >= 0:
        raise table.ask_unit("snr", f"{column} is too high for dB", _SNR_UNITS)
    return "db"


def _are_unnamed(columns: Sequence[Column]) -> bool:
    """Whether they have no names, or only those of subscribers, such as `ue1`, or a title."""
    if len(columns) == 1 and columns[0].position == 0 and " " in columns[0].title:
        return True
    return all(_NO_NAME.fullmatch("".join(column.name.words)) for column in columns)


def _look_like_cqi(table: Table, columns: Sequence[Column]) -> bool:
    guessed_comma = table.separator == "," and table.settings.separator == "auto"
    if table.width == 2 == len(columns) and guessed_comma and not table.has_header:
        # Nobody writes both 7,5 and 7,10 as fractions, and no CQI is 15,1.
        whole, parts = columns[0].sample, set(columns[1].sample)
        if not ("15" in whole or ("10" in parts and len(set(map(len, parts))) > 1)):
            raise TraceError(
                "may hold two columns or one with decimal commas: "
                "give --trace-separator comma or --trace-separator none"
            )
    for column in columns:
        values = table.sample_numbers(column)
        rises = all(a < b for a, b in itertools.pairwise(values))
        counts_rows = len(columns) > 1 and rises and values[:1] in ([0], [1])
        if counts_rows or not values or any(value % 1 or not 0 <= value <= 15 for value in values):
            return False
    return True


def _summary(columns: Sequence[Column]) -> str:
    if len(columns) > 4:
        return f"{len(columns)} columns from {columns[0]} to {columns[-1]}"
    return ", ".join(map(str, columns))
