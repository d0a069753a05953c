"""What must hold of every slot's blocks. Tests and fuzzing assert it."""

from mrr_engine.blocks.band import no_rbs, size_of, with_rb
from mrr_engine.blocks.slices import slice_over_limit
from mrr_engine.blocks.work import Work, sent_of, unsent_bits
from mrr_engine.support.compiled import inner
from mrr_engine.support.tables import NOBODY


@inner
def _check_block(work: Work, s: int) -> None:
    band = work.band
    block = band.blocks[s]
    totals = no_rbs()
    runs = 0
    for k in range(len(band.owners)):
        if band.owners[k] == s:
            assert band.rates[s, k] > 0, "a block has an RB that it cannot use"
            totals = with_rb(band, s, totals, k)
            runs += k == 0 or band.owners[k - 1] != s
    assert totals.prbs == block.prbs, "a block's PRBs are not those of its RBs"
    assert block.prbs <= work.snapshot.options.max_block_prbs, "a block is too wide"
    assert runs <= 1 or not band.contiguous, "a block's RBs are not adjacent"
    assert block.used_bits <= block.size_bits, "a block holds more than its size"
    assert block.prbs == 0 or size_of(band, s, totals) > 0, "a block has no size"


@inner
def _check_queue(work: Work, q: int) -> None:
    queue = work.snapshot.queues[q]
    assert unsent_bits(work, q) >= 0, "a queue is sent more than its ceiling allows"
    has_gap = False
    for i in range(queue.first, queue.end):
        p = work.prices.queued[i]
        assert work.left_bits[p] >= 0, "a packet is sent more than it has"
        assert not (queue.fifo and has_gap and sent_of(work, p)), "a FIFO queue is overtaken"
        has_gap |= work.left_bits[p] > 0


@inner
def check_blocks(work: Work) -> None:
    band = work.band
    used_prbs = 0
    block_count = 0
    for s in band.bidders:
        _check_block(work, s)
        used_prbs += band.blocks[s].prbs
        block_count += band.blocks[s].prbs > 0
    assert used_prbs + band.free_prbs == band.open_prbs, "the free PRBs are miscounted"
    assert block_count == band.block_count, "the blocks are miscounted"
    assert block_count <= work.snapshot.options.max_subscribers, "there are too many blocks"
    assert slice_over_limit(work) == NOBODY, "a slice is past its limit"
    for q in range(len(work.backlogs)):
        _check_queue(work, q)
