"""Keeps an uplink block narrow while its deadline allows.

Past its full power a subscriber gains little by each further PRB. A deadline queue goes before
elastic ones, so it would take the whole band at the lowest MCS, when a narrow block in each of
several slots would do.
"""

from mrr_engine.blocks.band import no_rbs, size_of, with_rb
from mrr_engine.blocks.rb_order import list_next_rbs
from mrr_engine.blocks.value.admitted import slots_to_send
from mrr_engine.blocks.value.backlogs import PATIENCE
from mrr_engine.blocks.work import Work
from mrr_engine.support.compiled import inner


@inner
def _needed_bits(work: Work, s: int) -> float:
    """What this slot must carry for the deadline queues to end in part of the time they have."""
    snapshot = work.snapshot
    subscriber = snapshot.subscribers[s]
    needed_bits = 0.0
    for q in range(subscriber.first_queue, subscriber.end_queue):
        queue = snapshot.queues[q]
        if work.prices.is_elastic[q] or work.backlogs[q].sendable_bits == 0:
            continue
        due_bits = 0.0
        rate = 0.0
        for i in range(queue.first, queue.end):
            packet = snapshot.packets[snapshot.queued[i]]
            due_bits += packet.air_bits
            slots = max(PATIENCE * slots_to_send(snapshot, packet.expiry), 1.0)
            rate = max(rate, due_bits / slots)
        needed_bits += rate
    return needed_bits


@inner
def narrow_blocks(work: Work) -> None:
    """Cap each block at the width that keeps up with its deadlines, or at its full power."""
    band = work.band
    for s in band.bidders:
        block = band.blocks[s]
        if not 0 < block.full_power_prbs < band.open_prbs:
            continue
        needed_bits = _needed_bits(work, s)
        totals = no_rbs()
        for i in range(list_next_rbs(work, s)):
            totals = with_rb(band, s, totals, work.rb_order[i])
            if totals.prbs >= block.full_power_prbs and size_of(band, s, totals) > needed_bits:
                block.max_prbs = totals.prbs
                break


@inner
def widen_blocks(work: Work) -> None:
    for s in work.band.bidders:
        work.band.blocks[s].max_prbs = work.snapshot.options.max_block_prbs
