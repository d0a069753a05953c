"""The traffic and the channel of a run. They depend on the scenario and the seed alone."""

from collections.abc import Iterator, Sequence

import numpy as np

from mrr_sim.radio.channel import Channel, ModelChannel
from mrr_sim.scenario import Scenario, ScenarioError
from mrr_sim.traces.channel import TraceChannel
from mrr_sim.traces.traffic import TraceTraffic
from mrr_sim.traffic import Arrivals, GeneratedTraffic, PacketType, Traffic

__all__ = ["make_channel", "make_traffic"]


def make_traffic(scenario: Scenario, seed: int) -> Traffic:
    """The run's packets, up to its length. No block is empty."""
    source = TraceTraffic if scenario.packet_trace.files else GeneratedTraffic
    traffic = source(scenario, seed)
    if scenario.uplink.enabled and any(kind.urllc for kind in traffic.types):
        raise ScenarioError("packet_trace: has URLLC packets, which the uplink cannot carry")
    return _Limited(traffic, scenario)


def make_channel(scenario: Scenario, seed: int) -> Channel:
    source = TraceChannel if scenario.channel_trace.files else ModelChannel
    return source(scenario, seed)


class _Limited:
    def __init__(self, traffic: Traffic, scenario: Scenario) -> None:
        self._traffic, self._packets = traffic, scenario.run.packets
        self._end = scenario.run.seconds / scenario.slot_seconds or np.inf

    @property
    def types(self) -> Sequence[PacketType]:
        return self._traffic.types

    def blocks(self) -> Iterator[Arrivals]:
        left = self._packets or 2**63
        for block in self._traffic.blocks():
            count = min(left, int(np.searchsorted(block.arrival, self._end)))
            if count:
                yield block.take(slice(count))
            left -= count
            if not left or count < len(block.arrival):
                return
