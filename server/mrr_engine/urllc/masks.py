"""Sets of mini-slots as bit masks, and what punctures leave of a transport block.

Bit m of a mask stands for mini-slot m.
"""

from typing import NamedTuple

import numpy as np

from mrr_engine.plan.tables import Plan
from mrr_engine.snapshot.tables import TICK_SLOTS, Snapshot
from mrr_engine.support.compiled import Floats, Ints, inner
from mrr_engine.support.ordering import filled
from mrr_engine.support.tables import NOBODY

TIME_NUDGE_SLOTS = 4e-16
"""A few rounding errors, added to a grant's end so that it never falls short of its last bit."""


class Punctured(NamedTuple):
    """A mask of punctured mini-slots for each RB."""

    every: Ints
    new: Ints
    """Without the punctures of a standing plan."""


@inner(inline=True)
def has(mask: int, m: int) -> bool:
    return (mask >> m) & 1 == 1


@inner(inline=True)
def span(first: int, end: int) -> int:
    """The mini-slots from `first` up to, but not including, `end`."""
    return (1 << end) - (1 << first)


@inner
def minislot_at(time: float, minislots: int) -> int:
    return min(int((time + TICK_SLOTS) * minislots), minislots - 1)


@inner
def minislots_during(start: float, end: float, minislots: int) -> int:
    """The mini-slots that a stretch of time touches. There is always at least one."""
    first = minislot_at(start, minislots)
    after_last = int(np.ceil((end - TICK_SLOTS) * minislots))
    return span(first, max(after_last, first + 1))


@inner
def find_punctured(plan: Plan) -> Punctured:
    owners = plan.minislot_owners
    every = filled(len(owners), 0)
    new = filled(len(owners), 0)
    for k in range(len(owners)):
        for m in range(owners.shape[1]):
            if owners[k, m] != NOBODY:
                every[k] |= 1 << m
            if owners[k, m] >= 0:
                new[k] |= 1 << m
    return Punctured(every, new)


@inner(inline=True)
def rb_weight(snapshot: Snapshot, row: int, k: int) -> float:
    """A grant's bits are spread over its RBs in proportion to these weights.

    With one MCS for all its RBs each PRB carries the same. Otherwise each RB carries its own rate.
    """
    if snapshot.options.single_mcs | snapshot.options.effective_rate:
        return float(snapshot.rbs[k].prbs)
    return float(snapshot.channel[row, k])


@inner
def measure_block(
    snapshot: Snapshot, s: int, block_owners: Ints, punctured: Ints, intact_shares: Floats
) -> float:
    """Fill in the share of subscriber s's block that is not punctured in each mini-slot.

    Returns the sum of its RBs' weights.
    """
    for m in range(len(intact_shares)):
        intact_shares[m] = 0.0
    block_weight = 0.0
    for k in range(len(block_owners)):
        if block_owners[k] != s:
            continue
        weight = rb_weight(snapshot, s, k)
        block_weight += weight
        for m in range(len(intact_shares)):
            if not has(punctured[k], m):
                intact_shares[m] += weight
    for m in range(len(intact_shares)):
        intact_shares[m] /= block_weight
    return block_weight


@inner
def intact_slots(intact_shares: Floats, start: float) -> float:
    """A block's time from `start` to the end of the slot, less what is punctured."""
    minislots = len(intact_shares)
    slots = 0.0
    for m in range(minislots):
        until_its_end = max((m + 1) / minislots - start, 0.0)
        slots += intact_shares[m] * min(until_its_end, 1 / minislots)
    return slots
