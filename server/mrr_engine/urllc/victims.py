"""What a puncture would cost each granted packet or transport block, for the exact program."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrr_engine.plan.tables import Plan
from mrr_engine.snapshot.tables import NEGLIGIBLE_BITS
from mrr_engine.support.compiled import Floats, IntMatrix, Ints, Matrix, kernel

_ROUNDING_SLOTS = 1e-9
"""Idle time shorter than this is a rounding error."""


class PlanView(NamedTuple):
    """The snapshot's and the plan's own arrays, not copies. NumPy reads the tables by column."""

    packets: Any
    outcomes: Any
    rbs: Any
    grants: Any
    pool: Ints
    channel: Matrix
    owners: IntMatrix
    """[RBs, mini-slots]: the URLLC packet in each unit."""
    single_mcs: bool
    effective_rate: bool
    whole_slots: bool


class Victim(NamedTuple):
    """A granted packet, or in whole slots a transport block. Matrices are [RBs, mini-slots]."""

    reward_per_bit: float
    sent_bits: Matrix
    """What it is granted in each unit."""
    room_bits: Matrix
    """That, and what it could make up there: in its padding, or on RBs that are idle after it."""
    spare_bits: float
    """The room that it can lose and still send all that it was granted."""
    slack_bits: float | None
    """The room that it can lose and still be on time. None if no puncture can change that."""


@kernel
def view_of(plan: Plan) -> PlanView:
    snapshot = plan.snapshot
    return PlanView(
        snapshot.packets,
        plan.outcomes,
        snapshot.rbs,
        plan.grants[: plan.grant_count],
        plan.pool,
        snapshot.channel,
        plan.minislot_owners,
        snapshot.options.single_mcs,
        snapshot.options.effective_rate,
        snapshot.options.whole_slots,
    )


def victims_of(view: PlanView, fixed: NDArray[np.bool_]) -> list[Victim]:
    """All that could be punctured. `fixed` marks the units whose punctures cannot move.

    Each victim counts on the idle time as if no other wanted it.
    """
    idle_from = np.zeros(len(view.rbs))
    grants_by_victim = defaultdict(list)
    for g, grant in enumerate(view.grants):
        rbs = _rbs_of(view, grant)
        idle_from[rbs] = np.maximum(idle_from[rbs], grant["end"])
        p = grant["packet"]
        victim = view.packets["subscriber"][p] if view.whole_slots else p
        grants_by_victim[victim].append(g)
    return [_victim(view, view.grants[own], idle_from, fixed) for own in grants_by_victim.values()]


def _rbs_of(view: PlanView, grant: Any) -> Ints:
    return view.pool[grant["first"] : grant["last"]]


def _time_in_minislots(view: PlanView, start: Any, end: Any) -> Floats:
    """How much of the time from `start` to `end` lies in each mini-slot."""
    boundaries = np.linspace(0, 1, view.owners.shape[1] + 1)
    return np.diff(np.clip(boundaries, start, end))


def _victim(view: PlanView, grants: Any, idle_from: Floats, fixed: NDArray[np.bool_]) -> Victim:
    first_packet = view.packets[grants["packet"][0]]
    channel_rates = view.channel[first_packet["row"]]
    granted_rates, sent_bits = _spread_over_units(view, grants, channel_rates)

    # After its last grant a block has its own RBs to itself, and a packet any RB that is idle.
    later_rates = granted_rates if view.whole_slots else channel_rates
    start = np.maximum(idle_from, grants["end"].max())[:, None]
    end = 1.0 if view.whole_slots or first_packet["kept"] else first_packet["expiry"]
    idle_slots = _time_in_minislots(view, start, np.maximum(start, end))
    idle_slots[idle_slots < _ROUNDING_SLOTS] = 0
    room_bits = sent_bits + idle_slots * later_rates[:, None]
    spare_bits = (room_bits - sent_bits).sum() - room_bits[fixed].sum()

    members, member_of_grant = np.unique(grants["packet"], return_inverse=True)
    packets = view.packets[members]
    granted_bits = np.bincount(member_of_grant, grants["bits"])
    rate = granted_bits.sum() / (grants["end"].max() - grants["start"].min())
    rewards_per_bit = packets["reward"] / packets["payload_bits"]
    return Victim(
        reward_per_bit=rewards_per_bit @ granted_bits / (granted_bits.sum() or 1.0),
        sent_bits=sent_bits,
        room_bits=room_bits,
        spare_bits=max(spare_bits, 0.0),
        slack_bits=_slack_bits(packets, granted_bits, rate, spare_bits),
    )


def _spread_over_units(view: PlanView, grants: Any, channel_rates: Floats) -> tuple[Floats, Matrix]:
    """The grants' rate on each RB, and their bits in each unit."""
    has_one_mcs = view.single_mcs or view.effective_rate
    weights = view.rbs["prbs"] if has_one_mcs else channel_rates
    rates = np.zeros(len(view.rbs))
    bits = np.zeros(view.owners.shape)
    for grant in grants:
        rbs = _rbs_of(view, grant)
        whole = weights[rbs].sum() * (grant["end"] - grant["start"])
        rates[rbs] = grant["bits"] / (whole or 1.0) * weights[rbs]
        bits[rbs] += np.outer(rates[rbs], _time_in_minislots(view, grant["start"], grant["end"]))
    return rates, bits


def _slack_bits(packets: Any, granted_bits: Any, rate: float, spare_bits: float) -> float | None:
    """See `Victim.slack_bits`. Each packet is taken to go on at `rate` until its expiry."""
    later_bits = rate * np.maximum(packets["expiry"] - 1, 0)
    needed_bits = packets["payload_bits"] + packets["header_bits"]
    surplus_bits = granted_bits + later_bits + NEGLIGIBLE_BITS - needed_bits
    is_at_risk = (surplus_bits >= 0) & (surplus_bits < granted_bits)
    if not is_at_risk.any():
        return None
    slack_bits = spare_bits + np.where(is_at_risk, surplus_bits, granted_bits).sum()
    return slack_bits if slack_bits >= 0 else None
