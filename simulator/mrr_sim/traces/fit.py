"""Sizes a scenario to its traces."""

import os
from collections.abc import Callable, Collection
from typing import Any

from mrr_sim.scenario import Scenario
from mrr_sim.scenario.trace_files import MAX_SUBSCRIBERS
from mrr_sim.traces.loaded import load_channels, load_packets
from mrr_sim.traces.traffic import TraceTraffic


def beside_scenario(scenario: Scenario, path: str) -> dict[str, Any]:
    """The keys that name trace files, with each path taken from the scenario file's folder."""
    traces = {"packet_trace": scenario.packet_trace, "channel_trace": scenario.channel_trace}
    folder = os.path.dirname(path)
    return {
        f"{key}.files": [os.path.join(folder, os.path.expanduser(name)) for name in trace.files]
        for key, trace in traces.items()
    }


def stated_keys(scenario: Scenario) -> set[str]:
    """Of the keys that a trace would set, those that a freshly loaded scenario sets itself."""
    return {
        *(f"run.{key}" for key in scenario.run.model_fields_set),
        *(f"subscribers.{key}" for key in scenario.subscribers.model_fields_set),
    }


def fit_to_traces(
    scenario: Scenario, stated: Collection[str], tell: Callable[[str], object]
) -> Scenario:
    """Reads the traces and tells how. They set the cell's size and the run's length, unless the
    user has `stated` those keys. Raises `ScenarioError`.
    """
    values: dict[str, Any] = {}
    senders = channels = 0
    if scenario.packet_trace.files:
        senders, values = _fit_to_packets(scenario, stated, tell)
    if scenario.channel_trace.files:
        channels = _count_channels(scenario, tell)
    if not (senders or channels):
        return scenario

    count = scenario.subscribers.count
    if "subscribers.count" not in stated:
        count = values["subscribers.count"] = min(max(senders, channels), MAX_SUBSCRIBERS)
    if senders > count:
        tell(f"The packet trace's {senders} subscribers are folded onto the cell's {count}.")
    elif 0 < senders < count:
        tell(f"Only {senders} of {count} subscribers have traffic: see --copies and --spread.")
    if channels > count:
        tell(f"Only the first {count} of {channels} measured channels are used.")
    elif 0 < channels < count:
        tell(f"{count} subscribers share the measured channels ({channels}), at different offsets.")
    return scenario.with_values(values)


def _fit_to_packets(
    scenario: Scenario, stated: Collection[str], tell: Callable[[str], object]
) -> tuple[int, dict[str, Any]]:
    """The subscribers in the packet traces, and the keys that those set."""
    values: dict[str, Any] = {}
    traffic = TraceTraffic(scenario, seed=0)
    for reading in load_packets(scenario).readings:
        tell(str(reading))
    if not {"run.packets", "run.seconds"}.intersection(stated):
        values["run.packets"] = traffic.packet_count
    elif 0 < scenario.run.packets < traffic.packet_count:
        tell(f"Only the first {scenario.run.packets:,} of {traffic.packet_count:,} packets run.")
    if traffic.seconds and not scenario.packet_trace.match_rate:
        rate = float(f"{traffic.packet_count / traffic.seconds:.4g}")
        values["traffic.rate_per_second"] = min(max(rate, 1e-6), 1e7)
    return traffic.subscriber_count, values


def _count_channels(scenario: Scenario, tell: Callable[[str], object]) -> int:
    series, readings = load_channels(scenario)
    for reading in readings:
        tell(str(reading))
    if scenario.channel.fading not in ("flat", "none"):
        tell(
            "Channel traces are wideband: the differences between RBs come from the "
            f"{scenario.channel.fading.upper()} model, not from the measurement."
        )
    return len(series)
