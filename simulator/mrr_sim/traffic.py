"""Where packets come from."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from mrr_sim.scenario import Scenario
from mrr_sim.scenario.seeds import Stream
from mrr_sim.scenario.traffic_types import TrafficType

__all__ = ["Arrivals", "GeneratedTraffic", "PacketType", "Traffic"]

_BLOCK_PACKETS = 4096


class PacketType(NamedTuple):
    name: str
    urllc: bool
    best_effort: bool = False
    elastic: bool = False


class Arrivals(NamedTuple):
    """Some packets in order of arrival, an array for each field. Times count slots from zero."""

    arrival: NDArray[np.float64]
    expiry: NDArray[np.float64]
    subscriber: NDArray[np.int64]
    length_bytes: NDArray[np.int64]
    reward: NDArray[np.float64]
    type: NDArray[np.int64]  # an index into `Traffic.types`

    def take(self, which: slice | NDArray[np.intp]) -> Arrivals:
        return Arrivals._make(field[which] for field in self)


class Traffic(Protocol):
    @property
    def types(self) -> Sequence[PacketType]:
        """It may grow as blocks are read."""

    def blocks(self) -> Iterator[Arrivals]:
        """All packets in order of arrival, the same at every call. It need not end."""


class GeneratedTraffic:
    """The scenario's Poisson and periodic types, without end. Elastic ones have senders."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._scenario, self._seed = scenario, seed
        self.types = [
            PacketType(kind.name, kind.urllc, kind.best_effort, kind.elastic)
            for kind in scenario.traffic.types
        ]

    def blocks(self) -> Iterator[Arrivals]:
        sources = [_Source(self._scenario, index, self._seed) for index in range(len(self.types))]
        if not (sources := [source for source in sources if source.rate_per_second]):
            return
        window_seconds = _BLOCK_PACKETS / sum(source.rate_per_second for source in sources)
        waiting: list[Arrivals] = []  # those that jitter pushed past their window
        for window in itertools.count():
            start, end = window * window_seconds, (window + 1) * window_seconds
            parts = waiting + [source.draw(start, end) for source in sources]
            merged = Arrivals._make(map(np.concatenate, zip(*parts, strict=True)))
            order = np.argsort(merged.arrival, kind="stable")
            due = np.count_nonzero(merged.arrival < end / self._scenario.slot_seconds)
            waiting = [merged.take(order[due:])]
            yield merged.take(order[:due])


class _Source:
    """The packets of one type."""

    def __init__(self, scenario: Scenario, index: int, seed: int) -> None:
        traffic = scenario.traffic
        self._kind: TrafficType = traffic.types[index]
        self._index, self._slot_seconds = index, scenario.slot_seconds
        self._whole_slot_expiry = traffic.whole_slot_expiry and not self._kind.urllc
        self._random = Stream.TRAFFIC.random(seed, index)
        self._subscribers = np.array(scenario.subscribers_of(self._kind))
        if self._kind.elastic or not len(self._subscribers):
            self.rate_per_second = 0.0
        elif period := self._kind.period_seconds:
            self.rate_per_second = len(self._subscribers) / period
            self._phases = self._random.uniform(0, period, len(self._subscribers))
        else:
            shares = sum(kind.share for kind in traffic.types)
            self.rate_per_second = traffic.rate_per_second * self._kind.share / shares

    def draw(self, start_seconds: float, end_seconds: float) -> Arrivals:
        kind, random = self._kind, self._random
        if period := kind.period_seconds:
            frames = np.arange(start_seconds // period - 1, end_seconds // period + 1)
            grid = frames[:, None] * period + self._phases
            frame, column = np.nonzero((grid >= start_seconds) & (grid < end_seconds))
            seconds = grid[frame, column] + kind.jitter_seconds.sample(random, len(frame))
            subscriber = self._subscribers[column]
        else:
            count = random.poisson(self.rate_per_second * (end_seconds - start_seconds))
            seconds = random.uniform(start_seconds, end_seconds, count)
            subscriber = random.choice(self._subscribers, count)
        count = len(seconds)
        arrival = seconds / self._slot_seconds
        expiry = arrival + kind.deadline_seconds.sample(random, count) / self._slot_seconds
        length_bytes = np.maximum(kind.length_bytes.sample(random, count, whole=True), 1)
        return Arrivals(
            arrival,
            np.ceil(expiry) if self._whole_slot_expiry else expiry,
            subscriber,
            length_bytes.astype(np.int64),
            kind.priority.sample(random, count) * length_bytes,
            np.full(count, self._index),
        )
