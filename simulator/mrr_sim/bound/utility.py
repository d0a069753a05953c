"""From a scenario and a seed to a ceiling on each of the three utilities of `RunResult`."""

import math

import numpy as np
from pydantic import BaseModel

from mrr_sim.bound.kernels import Floats, Ints
from mrr_sim.bound.prices import Demand, RbBits, reward_bound
from mrr_sim.radio.link import Link
from mrr_sim.scenario import Scenario
from mrr_sim.sources import make_channel, make_traffic
from mrr_sim.traffic import Arrivals

MAX_PACKETS = 2_000_000
MAX_RATES = 100_000_000  # busy slots x subscribers x RBs, at four bytes each
_MAX_WINDOW_SLOTS = 20_000_000  # busy slots x subscribers, at about eighty bytes each
_DRAIN_SECONDS = 2.0
_ROUNDING = 1 + 1e-6  # covers single precision, and the plan checker's tolerances
_READ_SLOTS = 256


class Bound(BaseModel):
    """No policy passes these. One is None where the run has no such utility, or has no bound."""

    utility: float | None = None
    utility_after_drain: float | None = None
    utility_steady_state: float | None = None


class _TooLarge(Exception):
    pass


def utility_bound(scenario: Scenario, seed: int) -> Bound:
    """URLLC packets earn nothing here and take no air, so it holds whichever of them are lost."""
    if scenario.cell.nr_mcs_table or scenario.uplink.enabled:
        return Bound()  # an exact size may be rounded up, past what the rates carry
    try:
        return _bound(scenario, seed)
    except _TooLarge:
        return Bound()


def _bound(scenario: Scenario, seed: int) -> Bound:
    traffic = make_traffic(scenario, seed)
    blocks, count = [], 0
    for block in traffic.blocks():
        blocks.append(block)
        if (count := count + len(block.arrival)) > MAX_PACKETS:
            raise _TooLarge
    if not blocks:
        return Bound()
    arrivals = Arrivals._make(map(np.concatenate, zip(*blocks, strict=True)))
    last_arrival = float(arrivals.arrival[-1])
    is_urllc = np.array([kind.urllc for kind in traffic.types])
    packets = arrivals.take(np.flatnonzero(~is_urllc[arrivals.type]))
    offered = float(packets.reward.sum())
    if not offered:
        return Bound()

    # Counting the few that outlast the drain as earned keeps far deadlines from setting the cost.
    drained = last_arrival + _DRAIN_SECONDS / scenario.slot_seconds
    air = _Air(scenario, seed, packets, drained)
    outlasts = packets.expiry > drained
    after_drain = air.most_reward(np.where(outlasts, 0, packets.reward), drained)
    after_drain += packets.reward[outlasts].sum()
    utility = min(air.most_reward(packets.reward, last_arrival), after_drain) / offered
    warm = scenario.run.warmup_seconds / scenario.slot_seconds
    return Bound(
        utility=min(utility, 1.0),
        utility_after_drain=min(after_drain / offered, 1.0),
        utility_steady_state=_steady_state(air, packets, warm, last_arrival, min(utility, 1.0)),
    )


def _steady_state(
    air: _Air, packets: Arrivals, warm: float, last_arrival: float, guess: float
) -> float | None:
    """Which packets end in the steady stretch depends on the policy, and so does their total.

    Those that live wholly inside it always count. One that straddles an end can at best be on time
    inside or lost outside. So a utility u needs earned inside + (1 - u) x earned straddling to
    reach u x offered inside, and for any u above `guess` the weight 1 - `guess` is generous.
    """
    if last_arrival < warm:
        return None
    inside = (packets.arrival >= warm) & (packets.expiry <= last_arrival)
    offered = float(packets.reward[inside].sum())
    if not offered:
        return 1.0
    weights = np.where(inside, 1.0, np.where(packets.expiry >= warm, 1 - guess, 0.0))
    return min(max(guess, air.most_reward(weights * packets.reward, last_arrival) / offered), 1.0)


class _Air:
    """What the RBs carry in the busy slots: those before `end` in which a packet may be sent."""

    def __init__(self, scenario: Scenario, seed: int, packets: Arrivals, end: float) -> None:
        self._packets = packets
        self._first = np.ceil(packets.arrival).astype(np.int64)
        stop = np.ceil(np.minimum(packets.expiry, end)).astype(np.int64)
        self._stop = np.maximum(stop, self._first)
        reach = np.maximum.accumulate(self._stop)
        gaps = np.flatnonzero(self._first[1:] > reach[:-1])
        starts, stops = self._first[[0, *(gaps + 1)]], reach[[*gaps, -1]]
        window_slots = int((stops - starts).sum()) * scenario.subscribers.count
        if window_slots > min(_MAX_WINDOW_SLOTS, MAX_RATES / scenario.rb_count):
            raise _TooLarge
        self._slots: Ints = np.concatenate(list(map(np.arange, starts, stops, strict=True)))
        self._rb_bits = _read_rb_bits(scenario, seed, self._slots)

    def most_reward(self, rewards: Floats, end: float) -> float:
        """A bound on the sum of `rewards` of the packets that are on time, and whole by `end`."""
        count = int(self._slots.searchsorted(math.ceil(end)))
        if not count:
            return 0.0
        rb_bits = self._rb_bits[:, :, :count].copy()
        rb_bits[:, :, -1] *= min(end - self._slots[count - 1], 1.0)
        first, stop = np.minimum(self._slots.searchsorted([self._first, self._stop]), count)
        bits = 8 * self._packets.length_bytes.astype(np.float64)
        return reward_bound(rb_bits, Demand(self._packets.subscriber, first, stop, bits, rewards))


def _read_rb_bits(scenario: Scenario, seed: int, slots: Ints) -> RbBits:
    link = Link(scenario, seed, make_channel(scenario, seed))
    rb_bits = np.empty((scenario.rb_count, scenario.subscribers.count, len(slots)), np.float32)
    done = 0
    while done < len(slots):
        part = slots[done : slots.searchsorted(slots[done] + _READ_SLOTS)]
        rates_bps = link.rates_bps(int(part[0]), int(part[-1] - part[0]) + 1)[part - part[0]]
        rb_bits[:, :, done : done + len(part)] = rates_bps.T * (scenario.slot_seconds * _ROUNDING)
        done += len(part)
    return rb_bits
