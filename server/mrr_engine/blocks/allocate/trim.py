"""Takes RBs back from a slice that has ended past its limit.

That is rare. It takes a block shared by two slices whose MCS has fallen, or one of whose slices
could not fit a header.
"""

from mrr_engine.blocks.band import recount
from mrr_engine.blocks.fill.multiplex import refill, release_empty_blocks
from mrr_engine.blocks.slices import slice_over_limit
from mrr_engine.blocks.work import Work
from mrr_engine.support.compiled import inner
from mrr_engine.support.tables import NOBODY


@inner
def _last_block_of(work: Work, i: int) -> int:
    """The subscriber that the slice served last."""
    for j in range(work.segment_count - 1, -1, -1):
        packet = work.snapshot.packets[work.segments[j].packet]
        if work.backlogs[packet.queue].slice == i:
            return int(packet.subscriber)
    return NOBODY


@inner
def _drop_highest_rb(work: Work, s: int) -> None:
    band = work.band
    k = len(band.owners) - 1
    while band.owners[k] != s:
        k -= 1
    band.owners[k] = NOBODY
    recount(band, s)


@inner
def trim_slices(work: Work) -> None:
    while True:
        i = slice_over_limit(work)
        s = NOBODY if i == NOBODY else _last_block_of(work, i)
        if s == NOBODY:
            return
        _drop_highest_rb(work, s)
        refill(work)
        release_empty_blocks(work)
