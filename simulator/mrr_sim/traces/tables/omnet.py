"""One statistic of an OMNeT++ result file, as the rows of a table."""

import re
from collections.abc import Callable, Collection, Iterator
from typing import TextIO

from mrr_sim.scenario.trace_files import TraceFiles
from mrr_sim.traces.reading import TraceError
from mrr_sim.traces.tables import omnet_files
from mrr_sim.traces.tables.cells import clean, natural_order
from mrr_sim.traces.tables.formats import Format
from mrr_sim.traces.tables.layout import Sheet
from mrr_sim.traces.tables.omnet_files import Sample, Vector

# Simu5G's downlink statistics, best first, from LtePhyUe.ned and LteRealisticChannelModel.ned.
# It measures the SINR for every CQI report, but has a received SINR only while packets flow.
_SIMU5G = {"cqi": ("averageCqiDl",), "snr": ("measuredSinrDl", "rcvdSinrDl")}
_ROLES = {"channel": ("cqi", "snr"), "packet": ("length",)}
# What follows a UE's path: its network card, and the parts of that.
_INSIDE_A_NODE = re.compile(r"\.(cellular|lte|nr)Nic\b.*", re.IGNORECASE)
_MOST_LISTED = 40


def sheet(text: TextIO, head: str, settings: TraceFiles) -> Sheet | None:
    """None if the file is not OMNeT++'s. It is read twice: to list the vectors, and for rows."""
    samples: Callable[[], Iterator[Sample]]
    if omnet_files.is_vec(head):
        separator, samples = " ", lambda: omnet_files.vec_samples(text)
    elif "time" in settings.columns:
        return None  # the user reads the CSV as a plain table
    elif found := omnet_files.csv_separator(head):
        separator, samples = found, lambda: omnet_files.csv_samples(text, found)
    else:
        return None
    vectors = {sample.vector for sample in samples()}
    text.seek(0)
    if not vectors:
        raise TraceError("is an OMNeT++ result with no vector data: give the run's .vec file")
    role, title, chosen = _choose(vectors, settings)
    nodes = _nodes(chosen, role, settings)
    rows = (
        (line, [nodes[vector], vector.module, time, value])
        for line, vector, time, value in samples()
        if vector in nodes
    )
    columns = dict.fromkeys(_ROLES[settings.kind], "none")
    columns |= {"subscriber": "1", "time": "3", role: "4"}
    known = Format("OMNeT++ vectors", columns=columns, units={"time": "s"})
    # The time and the value stand where they do in a line of a .vec file.
    return Sheet(["node", "module", "time", title], [], separator, rows, known)


def _choose(vectors: Collection[Vector], settings: TraceFiles) -> tuple[str, str, list[Vector]]:
    """The role, the statistic's name, and its vectors."""
    roles = [role for role in _ROLES[settings.kind] if settings.columns.get(role) != "none"]
    stated = [role for role in roles if role in settings.columns]
    names = sorted({clean(vector.name) for vector in vectors})
    problem = f"none is Simu5G's downlink {' or '.join(map(str.upper, roles))}"
    if settings.kind == "packet":
        problem = "any of them may hold the packets' lengths"
    for role in stated[-1:] or roles:
        text = settings.columns.get(role, "")
        wanted = [*_SIMU5G.get(role, ())]
        if text and not text.isdecimal():
            wanted, problem = [text], f"none is named {text!r}"
        elif text and len(names) == 1:
            wanted = names
        for name in wanted:
            if chosen := [vector for vector in vectors if _is_named(vector, name)]:
                return role, name, chosen
    raise _ask(problem, stated or roles, names, settings)


def _is_named(vector: Vector, name: str) -> bool:
    """`name` may leave out `:vector`, and may start with the end of the module's path."""
    path = clean(f".{vector.module}.{vector.name}").casefold()
    ending = "." + clean(name).casefold()
    return any(
        spelling.endswith(ending) or spelling.removesuffix(":vector").endswith(ending)
        for spelling in (path, _without_indices(path))
    )


def _without_indices(path: str) -> str:
    return re.sub(r"\[\d+\]", "", path)


def _nodes(chosen: Collection[Vector], role: str, settings: TraceFiles) -> dict[Vector, str]:
    """The subscriber that each vector belongs to. A node in another run is another subscriber."""
    by_node: dict[str, list[Vector]] = {}
    for vector in sorted(chosen, key=lambda vector: natural_order(vector.module)):
        node = _INSIDE_A_NODE.sub("", vector.module)
        by_node.setdefault(f"{vector.run} {node}", []).append(vector)
    for vectors in by_node.values():
        if len(vectors) > 1:
            names = [clean(f"{one.module.rpartition('.')[2]}.{one.name}") for one in vectors]
            raise _ask("a UE has one for each radio or carrier", [role], names, settings)
    return {vectors[0]: node for node, vectors in by_node.items()}


def _ask(problem: str, roles: list[str], names: list[str], settings: TraceFiles) -> TraceError:
    choices = " or ".join(f"{role}=NAME" for role in roles)
    listed = ", ".join(name[:80] for name in names[:_MOST_LISTED])
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return TraceError(
        f"holds OMNeT++ vectors, and {problem}: give --{settings.kind}-column {choices} "
        f"(the vectors are {listed}{more})"
    )
