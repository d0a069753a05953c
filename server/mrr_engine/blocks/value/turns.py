"""Keeps an elastic queue's turn short where it has few of them in a second.

Proportional fairness gives the whole band to one queue after another. With only a dozen turns in
a second, one more or less would set identical queues apart.
"""

import numpy as np

from mrr_engine.blocks.work import Work, least_block_share
from mrr_engine.snapshot.tables import slots_in
from mrr_engine.support.compiled import inner

_TURN_SECONDS = 0.025
"""A turn is at most this much of the queue's own mean rate: a fortieth of a second's."""


@inner
def shorten_turns(work: Work) -> None:
    """It leaves alone a subscriber that is short of HARQ processes, which needs large blocks."""
    snapshot = work.snapshot
    for q in range(len(work.backlogs)):
        queue = snapshot.queues[q]
        backlog = work.backlogs[q]
        s = queue.subscriber
        if not work.prices.is_elastic[q] or work.receivers[s].is_short_of_harq:
            continue
        band_bits = work.prices.block_bits[s] / work.prices.block_shares[s]
        own_bits = snapshot.flows[queue.flow].served_rate * slots_in(snapshot, _TURN_SECONDS)
        turn_bits = max(own_bits, least_block_share(work) * band_bits, backlog.sent_bits)
        backlog.withheld_bits = max(backlog.sendable_bits - 8 * np.ceil(turn_bits / 8), 0.0)


@inner
def lengthen_turns(work: Work) -> bool:
    """True if any turn had been cut short."""
    was_any_short = False
    for backlog in work.backlogs:
        was_any_short |= backlog.withheld_bits > 0
        backlog.withheld_bits = 0.0
    return was_any_short
