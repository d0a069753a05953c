"""How long a queue that holds bytes goes without being sent any. Times count slots."""

from typing import Any

from mrr_sim.cell.packet import QueueKey
from mrr_sim.scenario import Scenario


class Waits:
    def __init__(self, scenario: Scenario) -> None:
        self._slot_seconds = scenario.slot_seconds
        self._since: dict[QueueKey, float] = {}
        self._longest = [0.0] * scenario.subscribers.count

    def begin(self, key: QueueKey, time: float) -> None:
        """The queue holds bytes. A wait that is under way goes on."""
        self._since.setdefault(key, time)

    def end(self, key: QueueKey, time: float) -> None:
        """The queue is served, or has discarded its last byte."""
        waited = time - self._since.pop(key, time)
        if waited > self._longest[key[0]]:
            self._longest[key[0]] = waited

    def totals(self, time: float) -> dict[str, Any]:
        """Ends all waits, and returns the fields of `RunResult` that they give."""
        for key in list(self._since):
            self.end(key, time)
        seconds = [slots * self._slot_seconds for slots in self._longest]
        return {
            "longest_unserved_seconds": max(seconds),
            "subscriber_longest_unserved_seconds": seconds,
        }
