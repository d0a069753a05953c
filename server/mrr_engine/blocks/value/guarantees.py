"""Claims for guaranteed rates, and for scheduling requests."""

import numpy as np

from mrr_engine.accounts.buckets import advance_bits
from mrr_engine.blocks.value.admitted import can_finish
from mrr_engine.blocks.value.backlogs import is_out_of_patience
from mrr_engine.blocks.value.capacity import band_share
from mrr_engine.blocks.work import Work, add_claim
from mrr_engine.snapshot.tables import slots_in
from mrr_engine.support.compiled import Ints, Matrix, inner
from mrr_engine.support.ordering import indices, sort
from mrr_engine.support.tables import NOBODY

_STARVED_SECONDS = 0.04
"""A flow this far behind its guarantee has used most of the 5% that a second allows."""
_STARVED, _IN_TIME, _LATE, _YIELDING = range(4)
"""The classes of claim, in the order in which they are met."""


@inner
def claim_requests(work: Work) -> None:
    snapshot = work.snapshot
    for flow in snapshot.flows:
        if flow.asks_for_grant and flow.queue != NOBODY:
            add_claim(work, flow.queue, NOBODY, work.backlogs[flow.queue].sendable_bits, True)


@inner
def _covered_bits(work: Work, q: int) -> float:
    """The queued bits that a guarantee covers. Credit that reaches into a packet covers it all."""
    snapshot = work.snapshot
    queue = snapshot.queues[q]
    flow = snapshot.flows[queue.flow]
    credit_bits = flow.credit_bits
    covered_bits = 0.0
    for i in range(queue.first, queue.end):
        if covered_bits >= credit_bits:
            break
        p = work.prices.queued[i]
        bits = work.left_bits[p]
        if snapshot.packets[p].of_bearer:  # A burst may be many packets.
            most_bits = credit_bits - covered_bits + advance_bits(snapshot, flow)
            bits = min(bits, 8 * np.ceil(most_bits / 8))
        covered_bits += bits
    return min(covered_bits, work.backlogs[q].sendable_bits)


@inner
def _list_guarantees(work: Work, queues: Ints, keys: Matrix) -> int:
    """The backlogged queues that have one, keyed by importance and then by their need of RBs."""
    snapshot = work.snapshot
    count = 0
    for q in range(len(snapshot.queues)):
        queue = snapshot.queues[q]
        if queue.flow == NOBODY or work.backlogs[q].sendable_bits == 0:
            continue
        rate = snapshot.flows[queue.flow].guaranteed_rate
        if rate > 0:
            head = snapshot.packets[work.prices.queued[queue.first]]
            queues[count] = q
            keys[q, 0] = 0.0
            keys[q, 1] = -np.float32(head.priority)  # Priorities that differ by rounding are equal.
            keys[q, 2] = band_share(work, queue.subscriber, rate)
            count += 1
    return count


@inner
def _classify(work: Work, q: int, keys: Matrix) -> None:
    """Rewrite the key of a guarantee that the band can carry.

    The starved go by importance, then those that can be on time by deadline, and then the rest by
    how far behind they are.
    """
    snapshot = work.snapshot
    queue = snapshot.queues[q]
    flow = snapshot.flows[queue.flow]
    p = work.prices.queued[queue.first]
    behind_slots = flow.behind_bits / flow.guaranteed_rate
    if behind_slots > slots_in(snapshot, _STARVED_SECONDS):
        keys[q, 0] = _STARVED
        keys[q, 2] = flow.guaranteed_rate / work.prices.block_bits[queue.subscriber]
    elif not work.prices.is_elastic[q] and can_finish(work, p, work.left_bits[p], 0.0):
        keys[q, 0] = _IN_TIME
        keys[q, 2] = keys[q, 1]
        keys[q, 1] = snapshot.packets[p].expiry
    else:
        keys[q, 0] = _LATE
        keys[q, 1] = -behind_slots


@inner
def _claim_cover(work: Work, q: int, is_starved: bool) -> None:
    head = work.snapshot.packets[work.prices.queued[work.snapshot.queues[q].first]]
    covered_bits = _covered_bits(work, q)
    work.plan.queue_bits[q].covered_bits = covered_bits
    if covered_bits > 0:
        is_due = is_out_of_patience(head) and head.expiry > 0 and not work.prices.is_elastic[q]
        add_claim(work, q, NOBODY, covered_bits, is_starved or is_due)


@inner
def claim_guarantees(work: Work, yielding: bool) -> None:
    """Claim for those that the band can carry together or, with `yielding`, for the others.

    Admission control: guarantees are taken most important first, and among equals cheapest first,
    for as long as they fit.
    """
    queues = indices(len(work.backlogs))
    keys = np.empty((len(queues), 3))
    ties = indices(len(queues))
    queues = queues[: _list_guarantees(work, queues, keys)]
    sort(queues, keys, ties)
    load = 0.0
    for q in queues:
        if load + keys[q, 2] <= 1:
            load += keys[q, 2]
            _classify(work, q, keys)
        else:
            keys[q, 0] = _YIELDING
    sort(queues, keys, ties)
    for q in queues:
        if (keys[q, 0] == _YIELDING) == yielding:
            _claim_cover(work, q, keys[q, 0] == _STARVED)
