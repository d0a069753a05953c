"""Rates of delivery in steady state. Times count slots."""

import statistics
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from mrr_sim.cell.packet import Packet
from mrr_sim.scenario import Scenario


@dataclass(slots=True)
class _Period:
    """What was delivered in one part of the run."""

    # By subscriber and type.
    bits: dict[tuple[int, int], int] = field(default_factory=lambda: defaultdict(int))
    reward: float = 0.0


class Throughput:
    """Rates leave out the warm-up, unless the run ends within it."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._warm = scenario.run.warmup_seconds / scenario.slot_seconds
        self._warmup = _Period()
        self._steady = _Period()

    def add(self, packet: Packet, time: float, reward: float) -> None:
        period = self._steady if time > self._warm else self._warmup
        period.bits[packet.subscriber, packet.type] += 8 * packet.length_bytes
        period.reward += reward

    def type_bps(self, type_index: int, end: float) -> float | None:
        period, seconds = self._measured(end)
        bits = sum(bits for (_, index), bits in period.bits.items() if index == type_index)
        return bits / seconds if seconds else None

    def totals(self, end: float) -> dict[str, Any]:
        """The fields of `RunResult` that are rates, for arrivals that lasted until `end`."""
        period, seconds = self._measured(end)
        if not seconds:
            return {}
        subscriber_bps = [0.0] * self._scenario.subscribers.count
        for (subscriber, _), bits in period.bits.items():
            subscriber_bps[subscriber] += bits / seconds
        totals = {"subscriber_bps": subscriber_bps, "reward_per_second": period.reward / seconds}
        sender_bps = [
            period.bits.get((subscriber, index), 0) / seconds
            for index, kind in enumerate(self._scenario.types)
            if kind.elastic
            for subscriber in self._scenario.subscribers_of(kind)
        ]
        if sender_bps:
            worst = min(sender_bps)
            totals["elastic_bps"] = sum(sender_bps)
            totals["elastic_worst_bps"] = worst
            totals["elastic_geometric_mean_bps"] = worst and statistics.geometric_mean(sender_bps)
        return totals

    def _measured(self, end: float) -> tuple[_Period, float]:
        """The part of the run that counts, and its seconds."""
        if end > self._warm:
            return self._steady, (end - self._warm) * self._scenario.slot_seconds
        return self._warmup, end * self._scenario.slot_seconds
