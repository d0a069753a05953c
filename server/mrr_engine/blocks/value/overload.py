"""Finds the late deadline queues that could never catch up, and lets them compete as elastic."""

from mrr_engine.accounts.averages import ARRIVAL_WINDOW_SECONDS
from mrr_engine.blocks.value.capacity import mean_block_rate
from mrr_engine.blocks.work import Work
from mrr_engine.snapshot.tables import slots_in
from mrr_engine.support.compiled import inner
from mrr_engine.support.tables import NOBODY

_FULL_LOAD = 0.9
"""Of all that a subscriber could be sent. Arrivals above it leave too little to catch up with."""
_DEMOTION_SECONDS = 1.0
"""A full buffer hides its true arrivals. So the queue stays elastic for this long, and then it
tries again."""


@inner
def _arrival_rate(work: Work, q: int) -> float:
    """A queue of packets has no bursts to count, so its backlog over its head's age stands in."""
    snapshot = work.snapshot
    queue = snapshot.queues[q]
    flow = snapshot.flows[queue.flow]
    head = snapshot.packets[snapshot.queued[queue.first]]
    if flow.is_bearer:
        return flow.arrival_rate
    return queue.payload_bits / max(-head.arrival, slots_in(snapshot, ARRIVAL_WINDOW_SECONDS))


@inner
def demote_overloads(work: Work) -> None:
    snapshot = work.snapshot
    for q in range(len(snapshot.queues)):
        queue = snapshot.queues[q]
        is_deadline = queue.fifo and queue.flow != NOBODY and not work.prices.is_elastic[q]
        if not is_deadline or work.backlogs[q].sendable_bits == 0:
            continue
        flow = snapshot.flows[queue.flow]
        if snapshot.packets[snapshot.queued[queue.first]].expiry > 0:
            flow.demoted_slots = 0
        elif _arrival_rate(work, q) > _FULL_LOAD * mean_block_rate(work, queue.subscriber):
            flow.demoted_slots = max(int(slots_in(snapshot, _DEMOTION_SECONDS)), 1)
        if flow.demoted_slots > 0:
            work.prices.is_elastic[q] = 1
            work.backlogs[q].can_wait = True
