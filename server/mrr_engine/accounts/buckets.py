"""Guarantees and ceilings, each as a token bucket."""

import numpy as np

from mrr_engine.snapshot.tables import Flow, Snapshot, slots_in
from mrr_engine.support.compiled import inner
from mrr_engine.support.tables import NOBODY

_OPENING_CREDIT_SECONDS = 0.03
"""A new flow's guarantee covers a first burst, of under 5% of a second."""
_MOST_CREDIT_SECONDS = 0.2
"""What an idle or starved flow can save up of its guarantee: several video frames."""
_MOST_DEBT_SECONDS = 0.01
"""Service beyond a guarantee counts against it up to this, so flows take turns at whole RBs."""
_PACKET_BITS = 8.0 * 1500
_MOST_ADVANCE_SECONDS = 0.025
"""For a bearer: it holds a voice frame, and is half of the 5% that a second allows."""
_CEILING_BURST_SECONDS = 0.04
"""It holds a video frame at 25 a second, and is under 5% of a second."""
_MOST_EXCESS_SECONDS = 0.2
"""The longest silence that follows when the stack has sent past a ceiling by itself."""
_LEAST_BURST_BITS = 16.0
"""Even the lowest ceiling must come to allow a whole byte."""
_FAIR_PART_OF_BURST = 0.25
"""A flow waits until it may send this much, rather than take an RB for a few bytes."""


@inner
def advance_bits(snapshot: Snapshot, flow: Flow) -> float:
    """How far a guarantee goes past its credit to finish a packet: at most an IP packet."""
    if not flow.is_bearer:
        return _PACKET_BITS
    return min(flow.guaranteed_rate * slots_in(snapshot, _MOST_ADVANCE_SECONDS), _PACKET_BITS)


@inner
def ceiling_burst_bits(snapshot: Snapshot, max_rate: float) -> float:
    """How far ahead of its ceiling a flow may be."""
    return max(max_rate * slots_in(snapshot, _CEILING_BURST_SECONDS), _LEAST_BURST_BITS)


@inner
def allowed_bits(snapshot: Snapshot, max_rate: float, excess_bits: float, wanted: float) -> float:
    """What a ceiling allows in this slot, in whole bytes. A `max_rate` of 0 is no ceiling."""
    if max_rate == 0:
        return np.inf
    burst_bits = ceiling_burst_bits(snapshot, max_rate)
    bits = 8 * np.floor((burst_bits - excess_bits) / 8)
    return float(bits) if bits >= min(wanted, burst_bits * _FAIR_PART_OF_BURST) else 0.0


@inner
def excess_after(
    snapshot: Snapshot, max_rate: float, excess_bits: float, slots: int, drx_slots: int
) -> float:
    """A ceiling's excess after earning for so many slots.

    It may go below 0 by what a DRX sleep earns, or a sleeper would never reach its ceiling.
    """
    burst_bits = ceiling_burst_bits(snapshot, max_rate)
    most_bits = burst_bits + max_rate * slots_in(snapshot, _MOST_EXCESS_SECONDS)
    least_bits = min(excess_bits, -max_rate * drx_slots)
    return max(min(excess_bits, most_bits) - max_rate * slots, least_bits)


@inner
def _has_changed(old_rate: float, new_rate: float) -> bool:
    """The state holds rates in other units, so an equal one may differ by rounding."""
    return abs(new_rate - old_rate) > 1e-9 * old_rate


@inner
def rescaled(bits: float, old_rate: float, new_rate: float) -> float:
    """A balance is worth the same time at a new rate. An old rate of 0 is not known."""
    return bits / old_rate * new_rate if old_rate and _has_changed(old_rate, new_rate) else bits


@inner
def _follow_new_rates(snapshot: Snapshot, flow: Flow) -> None:
    """A changed guarantee starts with no debt, and a changed ceiling with no long silence."""
    if not flow.has_balance:
        flow.credit_bits = flow.guaranteed_rate * slots_in(snapshot, _OPENING_CREDIT_SECONDS)
    elif _has_changed(flow.last_guaranteed_rate, flow.guaranteed_rate):
        credit_bits = max(flow.credit_bits, 0.0)
        flow.credit_bits = rescaled(credit_bits, flow.last_guaranteed_rate, flow.guaranteed_rate)
        flow.behind_bits = 0.0
    flow.excess_bits = rescaled(flow.excess_bits, flow.last_max_rate, flow.max_rate)
    flow.last_guaranteed_rate = flow.guaranteed_rate
    flow.last_max_rate = flow.max_rate


@inner
def earn_tokens(snapshot: Snapshot, flow: Flow) -> None:
    """Fill a listed flow's two buckets for the time since it was last listed."""
    slots = flow.balance_absent_slots
    drx_slots = 0
    if flow.subscriber != NOBODY:
        drx_slots = snapshot.subscribers[flow.subscriber].drx_slots
    _follow_new_rates(snapshot, flow)
    rate = flow.guaranteed_rate
    most_debt_bits = max(
        rate * slots_in(snapshot, _MOST_DEBT_SECONDS), advance_bits(snapshot, flow)
    )
    most_bits = rate * (slots_in(snapshot, _MOST_CREDIT_SECONDS) + drx_slots)
    credit_bits = max(flow.credit_bits, -most_debt_bits)
    flow.credit_bits = min(credit_bits + rate * slots, max(most_bits, credit_bits))
    flow.excess_bits = excess_after(snapshot, flow.max_rate, flow.excess_bits, slots, drx_slots)
    flow.has_balance = rate > 0 or flow.max_rate > 0
    flow.balance_absent_slots = 0
