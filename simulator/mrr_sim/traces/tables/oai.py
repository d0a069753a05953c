"""OpenAirInterface's MAC statistics, as the rows of a table.

The gNB prints them with `dump_mac_stats` (NR_MAC_gNB/main.c), both to its log and to
nrMAC_stats.log. The eNB writes MAC_stats.log with `lte_dump_mac_stats` (MAC/main.c).
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from mrr_sim.traces.reading import TraceError
from mrr_sim.traces.tables.cells import clean
from mrr_sim.traces.tables.formats import Format
from mrr_sim.traces.tables.layout import Sheet
from mrr_sim.traces.tables.records import as_sheet

# The statistics files are rewritten once a second, and hold no time.
_FORMAT = Format("OpenAirInterface MAC statistics", holds="channel", interval_ms=1000)
_FRAMES_IN_A_CYCLE = 1024
_FRAME_MS = 10

_MARK = re.compile(r"\[NR_MAC\]|UE \w+: +(CQI \d|dlsch_rounds)|UE RNTI \w+ .*PH |UE rnti \w+ : ")
_FRAME = re.compile(r"Frame\.Slot (\d{1,4})\.\d")
_HEADING = re.compile(r"UE (?:ID \d+ )?RNTI (\w+) .*PH |UE rnti (\w+) : ")
_CQI = re.compile(r"(?:UE (\w+): |DL)CQI (\d+)[, ]")
_OUT_OF_SYNC = re.compile("out.of.sync")


@dataclass
class _Report:
    """What one printout says of one UE."""

    line: int
    rnti: str
    elapsed_ms: int | None
    in_sync: bool = True
    cqi: str = ""


def is_log(head: str) -> bool:
    return bool(_MARK.search(head))


def sheet(lines: Iterable[str]) -> Sheet:
    return as_sheet(_records(lines), "")._replace(format=_FORMAT)


def _records(lines: Iterable[str]) -> Iterator[tuple[int, dict[str, str]]]:
    heard: set[str] = set()
    for report in _reports(lines):
        # The CQI starts at 0 before the first report, and goes stale when the UE is out of sync.
        if report.cqi.strip("0"):
            heard.add(report.rnti)
        is_current = report.rnti in heard and report.in_sync
        record = {"RNTI": report.rnti, "CQI": report.cqi if is_current else ""}
        if report.elapsed_ms is not None:
            record["time_ms"] = str(report.elapsed_ms)
        yield report.line, record
    if not heard:
        raise TraceError(
            "is OpenAirInterface's log, but no UE in it reports a CQI, and its SNRs are the "
            "uplink's: turn on CSI reports in the gNB and record again"
        )


def _reports(lines: Iterable[str]) -> Iterator[_Report]:
    """A UE's heading is followed by its CQI, if it has one. `grep CQI` leaves no headings."""
    elapsed_ms: int | None = None
    last_frame = 0
    pending: _Report | None = None
    for number, line in enumerate(map(clean, lines), start=1):
        if frame := _FRAME.search(line):
            frames = (int(frame[1]) - last_frame) % _FRAMES_IN_A_CYCLE or _FRAMES_IN_A_CYCLE
            elapsed_ms = (elapsed_ms or 0) + frames * _FRAME_MS
            last_frame = int(frame[1])
        if heading := _HEADING.search(line):
            if pending:
                yield pending
            in_sync = not _OUT_OF_SYNC.search(line)
            pending = _Report(number, heading[1] or heading[2], elapsed_ms, in_sync)
        if cqi := _CQI.search(line):
            report = pending or _Report(number, cqi[1] or "", elapsed_ms)
            report.cqi = cqi[2]
            yield report
            pending = None
    if pending:
        yield pending
