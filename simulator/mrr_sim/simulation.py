"""One run: a scenario's traffic and channel against a scheduler, slot by slot."""

import math
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from mrr_client import Client
from mrr_sim.cell.arrivals import Arrivals
from mrr_sim.cell.calls import Calls
from mrr_sim.cell.configuration import find_policy, request_settings
from mrr_sim.cell.downlink import DownlinkStation
from mrr_sim.cell.ledger import Ledger
from mrr_sim.cell.packet import packets_of
from mrr_sim.cell.station import Station
from mrr_sim.cell.uplink.station import UplinkStation
from mrr_sim.pacing import Pacer
from mrr_sim.radio.link import Link
from mrr_sim.results.run import RunResult, Timing
from mrr_sim.scenario import PolicyOptions, Scenario
from mrr_sim.sources import make_channel, make_traffic

__all__ = ["Progress", "simulate"]

_PROGRESS_SLOTS = 32


class Progress(NamedTuple):
    arrived_packets: int
    simulated_seconds: float
    utility: float | None
    behind_pace_seconds: float = 0.0


def simulate(
    scenario: Scenario,
    policy: PolicyOptions | str,
    seed: int,
    client: Client,
    *,
    explain: bool = False,
    trim: bool = True,
    check: bool = True,
    drain: bool = True,
    pace: float = 0.0,
    stop: threading.Event | None = None,
    on_request: Callable[[bytes], object] | None = None,
    on_progress: Callable[[Progress], object] | None = None,
) -> RunResult:
    """Runs until the last packet is on time or lost, or until `stop` is set.

    `policy` may be a name, which then takes the scenario's policy options. `explain` counts the
    packets of each decision. `trim=False` sends whole queues, for the same plans. `pace` is the
    most simulated seconds in a second of wall clock; zero means no limit. `on_request` sees each
    serialized request before it is sent.

    Two options save time. `check=False` trusts the plans. `drain=False` stops at the last arrival,
    which changes no steady-state figure and no rate.

    Raises `BrokenPlan` at the first reply that breaks a rule, `SchedulerError` if a call fails,
    and `ScenarioError` if the server has no such policy.
    """
    if isinstance(policy, str):
        policy = scenario.policy.model_copy(update={"name": policy})
    server = client.describe()
    info = find_policy(server, policy.name)
    policy = policy.model_copy(update={"solver": policy.solver or server.default_solver})
    stop = stop or threading.Event()
    started = time.perf_counter()

    traffic = make_traffic(scenario, seed)
    link = Link(scenario, seed, make_channel(scenario, seed))
    ledger = Ledger(scenario)
    settings = request_settings(scenario, policy, link, explain=explain)
    station: Station = (
        UplinkStation(scenario, settings, link, ledger)
        if scenario.uplink.enabled
        else DownlinkStation(scenario, settings, info, link, ledger, trim=trim)
    )
    calls = Calls(client, on_request, check=check)
    pacer = Pacer(scenario.slot_seconds / pace, stop) if pace else None
    arrivals = Arrivals(scenario, packets_of(traffic, scenario.queue_per_type), ledger)

    slot = 0
    while (slot < ledger.drain_start or (drain and ledger.unsettled)) and not stop.is_set():
        slot = _next_busy_slot(station, arrivals, slot)
        if pacer:
            pacer.wait_for(slot)
        was_planned = _play_slot(station, calls, arrivals, slot)
        if was_planned and on_progress and calls.count % _PROGRESS_SLOTS == 1:
            seconds = slot * scenario.slot_seconds
            behind = pacer.behind_seconds if pacer else 0.0
            on_progress(Progress(ledger.arrived, seconds, ledger.utility(), behind))
        slot += 1
    station.buffers.expire(min(slot, ledger.drain_start))

    return RunResult(
        scenario=scenario,
        policy=policy,
        policy_version=info.version,
        uses_solver=info.uses_solver,
        ortools_version=server.ortools_version or None,
        seed=seed,
        simulated_seconds=slot * scenario.slot_seconds,
        timing=Timing(
            wall_seconds=time.perf_counter() - started,
            round_trip=calls.round_trips.histogram(),
            solve=calls.solves.histogram(),
            behind_pace_seconds=pacer.behind_seconds if pacer else None,
        ),
        **calls.totals(),
        **station.totals(),
        **station.buffers.waits.totals(slot),
        **ledger.totals(traffic.types, slot),
    )


def _next_busy_slot(station: Station, arrivals: Arrivals, slot: int) -> int:
    if arrivals.coming and station.idle and not station.buffers.senders:
        return max(slot, math.floor(arrivals.coming.arrival))
    return slot


def _play_slot(station: Station, calls: Calls, arrivals: Arrivals, slot: int) -> bool:
    """True if the slot needed a plan."""
    known, sudden, later = arrivals.up_to_end_of(slot)
    for packet in known:
        station.buffers.add(packet)
    station.buffers.feed(slot)
    has_begun = (bool(sudden) or not station.idle) and station.begin(slot)
    needs_plan = has_begun and (bool(sudden) or station.needs_plan)
    if needs_plan:
        calls.serve(station, slot, sudden)
    for packet in later if needs_plan else later + sudden:
        station.buffers.add(packet)
    return needs_plan
