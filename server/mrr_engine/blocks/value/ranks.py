"""Turns a policy's order of packets into claims."""

import numpy as np

from mrr_engine.blocks.work import Work, add_claim
from mrr_engine.support.compiled import inner
from mrr_engine.support.ordering import sort_descending
from mrr_engine.support.tables import NOBODY


@inner
def claim_in_rank_order(work: Work) -> None:
    """Each packet claims all that it needs. In a FIFO queue that includes all before it."""
    snapshot = work.snapshot
    ranked = np.empty(len(snapshot.queued), np.int64)
    ranks = np.empty(len(ranked))
    claimed_bits = np.empty(len(snapshot.packets))
    count = 0
    for queue in snapshot.queues:
        bits = 0.0
        for i in range(queue.first, queue.end):
            p = snapshot.queued[i]
            bits = work.left_bits[p] + (bits if queue.fifo else 0.0)
            claimed_bits[p] = bits
            ranked[count] = p
            ranks[count] = work.prices.per_bit[p]
            count += ranks[count] > 0
            work.prices.per_bit[p] = 0.0
    sort_descending(ranked, ranks, 0, count)
    for p in ranked[:count]:
        packet = snapshot.packets[p]
        add_claim(work, packet.queue, NOBODY if packet.kept else p, claimed_bits[p], False)
