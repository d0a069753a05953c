"""Writes the transport blocks into the plan, with a grant for each packet in them."""

from mrr_engine.blocks.band import link_of, totals_of
from mrr_engine.blocks.work import Work, sent_of
from mrr_engine.plan.tables import add_grant, add_to_pool
from mrr_engine.support.compiled import inner


@inner
def _carried_bits(work: Work, s: int) -> float:
    """What the block's RBs carry in a slot. Without an MCS table its size is that, rounded down."""
    band = work.band
    block = band.blocks[s]
    if band.mcs_table:
        return block.size_bits
    return block.prbs * block.worst_quality if band.at_worst else block.quality_sum


@inner
def _write_block(work: Work, s: int) -> None:
    """The block's packets follow one another in time, each on all of its RBs."""
    plan = work.plan
    band = work.band
    block = band.blocks[s]
    service = plan.services[s]
    service.prbs = block.prbs
    service.size_bits = block.size_bits
    service.mcs = link_of(band, s, totals_of(block))[0]
    first_rb = plan.pool_count
    for k in range(len(band.owners)):
        if band.owners[k] == s:
            add_to_pool(plan, k)
            plan.block_owners[k] = s
    carried_bits = _carried_bits(work, s)
    subscriber = work.snapshot.subscribers[s]
    for q in range(subscriber.first_queue, subscriber.end_queue):
        unwritten_bits = work.backlogs[q].sent_bits
        place = work.snapshot.queues[q].first
        while unwritten_bits > 0 and place < work.snapshot.queues[q].end:
            p = work.prices.queued[place]
            place += 1
            payload_bits = sent_of(work, p)
            if payload_bits == 0:
                continue
            air_bits = payload_bits + work.snapshot.packets[p].header_bits
            start = service.slot_bits / carried_bits
            service.slot_bits += air_bits
            end = min(1.0, service.slot_bits / carried_bits)
            add_grant(plan, p, start, end, first_rb, air_bits)
            unwritten_bits -= payload_bits


@inner
def write_blocks(work: Work) -> None:
    for s in work.band.bidders:
        if work.band.blocks[s].used_bits > 0:
            _write_block(work, s)
