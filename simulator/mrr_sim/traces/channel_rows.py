"""The measurements in a table's rows, gathered for each subscriber."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from mrr_sim.scenario.trace_files import MAX_SUBSCRIBERS
from mrr_sim.traces import channel_owners
from mrr_sim.traces.reading import BadRow
from mrr_sim.traces.tables import cells, labels
from mrr_sim.traces.tables.clock import Clock
from mrr_sim.traces.tables.table import Column, Table

# Loggers write 255, -999 or 2147483647 for a value that they do not have.
_RANGES = {"CQI": (0.0, 15.0), "db": (-60.0, 90.0), "linear": (0.0, 1e9)}
_ANDROID_UNAVAILABLE = 2**31 - 1
# srsENB, and all that is built on it, prints max(0.1, CQI), and has 0 when no report came.
_NO_CQI_REPORT = 0.1
_ZERO = ("0", "-0", "-0.0")
_WITHOUT_RNTI = "\0"  # no label has this letter


class Samples(NamedTuple):
    seconds: array[float]
    values: array[float]


class ChannelRows:
    """Without a clock, each of a subscriber's rows lasts `row_seconds`."""

    def __init__(
        self,
        table: Table,
        clock: Clock | None,
        row_seconds: float,
        unit: str,
        columns: Sequence[Column],
    ) -> None:
        self._table = table
        self._clock = clock
        self._row_seconds = row_seconds
        self._unit = unit
        self._noun = "CQI" if unit == "CQI" else "SNR"
        self._readers = {
            column.position: cells.Numbers(self._noun, table.mark(column), unit)
            for column in columns
        }
        self._subscriber = labels.subscriber_label(table)
        self._direction_column = labels.direction_column(table)
        self._direction = labels.label(self._direction_column)
        # Elsewhere `cc` may be a country or a congestion control.
        has_carriers = table.format.name or "carrier" in table.settings.columns
        self._carrier = labels.label(table.find("carrier") if has_carriers else None)
        self._rsrp = labels.label(next(iter(table.find_all("rsrp")), None))
        self._may_be_one_phone = clock is not None and channel_owners.has_only_rntis(table)
        if clock:
            channel_owners.require_no_hidden_subscriber(table, clock.column, columns)

        self._first_carriers: dict[str, str] = {}
        self._row_counts = Counter[str]()
        self._uplink_seconds = defaultdict[str, "array[float]"](lambda: array("d"))
        self._samples = defaultdict[tuple[str, int], Samples](
            lambda: Samples(array("d"), array("d"))
        )

    def read(self) -> list[Samples]:
        """In the order of the subscribers' names, and then of the columns."""
        self._table.reading.used = sum(1 for _ in self._table.convert_rows(self._take))
        if self._direction_column and self._uplink_seconds:
            channel_owners.require_plain_directions(
                self._table, self._direction_column, self._seconds_by_name(), self._uplink_seconds
            )
        if self._may_be_one_phone:
            self._follow_one_phone()
        order = sorted(self._samples, key=lambda key: (cells.natural_order(key[0]), key[1]))
        return [self._samples[key] for key in order]

    def _take(self, row: Sequence[str]) -> None:
        name = self._name(row)
        if cells.DIRECTIONS.get(self._direction(row)) == "up":
            self._uplink_seconds[name].append(self._clock(row) if self._clock else 0.0)
            raise BadRow("of the uplink")
        carrier = self._carrier(row)
        if carrier and self._first_carriers.setdefault(name, carrier) != carrier:
            raise BadRow("of a subscriber's second carrier")
        self._row_counts[name] += 1
        if len(self._row_counts) > MAX_SUBSCRIBERS:
            raise self._table.ask("subscriber", f"has over {MAX_SUBSCRIBERS:,} subscribers")
        seconds = self._clock(row) if self._clock else self._row_counts[name] * self._row_seconds
        reasons = []
        for position, read in self._readers.items():
            try:
                value = self._measured(read(row[position]), row)
            except BadRow as reason:
                reasons.append(reason)
                continue
            samples = self._samples[name, position]
            samples.seconds.append(seconds)
            samples.values.append(value)
        if len(reasons) == len(self._readers):
            raise reasons[0]
        if reasons:
            self._table.reading.assumed[f"cells without a usable {self._noun}"] += len(reasons)

    def _name(self, row: Sequence[str]) -> str:
        try:
            return self._subscriber(row)
        except labels.NoRnti:
            if self._may_be_one_phone:
                return _WITHOUT_RNTI
            raise

    def _measured(self, value: float | None, row: Sequence[str]) -> float:
        lowest, highest = _RANGES[self._unit]
        if value is None or value == _ANDROID_UNAVAILABLE:
            raise BadRow(f"with no {self._noun}")
        if self._unit == "CQI" and math.isclose(value, _NO_CQI_REPORT, rel_tol=1e-6):
            raise BadRow("with no CQI")
        # A receiver that has measured nothing prints zeros. No real RSRP is 0 dBm.
        if self._unit == "db" and value == 0 and self._rsrp(row) in _ZERO:
            raise BadRow("with no signal")
        # An emulated channel without noise really does report 140 dB.
        if value > highest and self._noun == "SNR" and self._table.format.name:
            self._table.reading.assumed["SNRs capped at 90 dB"] += 1
            return highest
        if not lowest <= value <= highest:
            raise BadRow(f"with {self._noun} out of range")
        return value

    def _seconds_by_name(self) -> dict[str, array[float]]:
        return {name: samples.seconds for (name, _), samples in self._samples.items()}

    def _follow_one_phone(self) -> None:
        """Joins the RNTIs if they are one phone's. Else rows with no RNTI are nobody's."""
        reading = self._table.reading
        seconds = self._seconds_by_name()
        nameless = seconds.pop(_WITHOUT_RNTI, ())
        if not channel_owners.are_one_phone(self._table, seconds.values()):
            if nameless:
                reading.used -= len(nameless)
                reading.skip("with no RNTI", count=len(nameless))
            for position in self._readers:
                self._samples.pop((_WITHOUT_RNTI, position), None)
            return
        if len(seconds) > 1:
            reading.notes.append(
                f"its {len(seconds):,} RNTIs never overlap in time, so they are one phone's "
                "(name the column in --channel-column subscriber=NAME to part them)"
            )
        if len(seconds) + bool(nameless) > 1:
            self._join_subscribers()

    def _join_subscribers(self) -> None:
        pairs = defaultdict[int, list[tuple[float, float]]](list)
        for (_, position), samples in self._samples.items():
            pairs[position] += zip(*samples, strict=True)
        self._samples.clear()
        for position, joined in pairs.items():
            samples = self._samples["", position]
            for seconds, value in sorted(joined, key=lambda pair: pair[0]):
                samples.seconds.append(seconds)
                samples.values.append(value)
