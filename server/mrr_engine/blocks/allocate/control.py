"""Rations DCIs and HARQ processes. Each block takes one of each, however small it is."""

import numpy as np

from mrr_engine.blocks.slices import dcis_kept_for_slices
from mrr_engine.blocks.work import Work
from mrr_engine.snapshot.options import duty_cycle
from mrr_engine.support.compiled import inner
from mrr_engine.support.tables import NOBODY

_SMALL_BLOCK_SHARE = 0.5
"""A block that would fill less than this part of the idle PRBs wastes the slot's last DCI."""


@inner
def _round_trip_blocks(work: Work) -> float:
    """The slots in which blocks can be sent while one HARQ process is busy."""
    return work.snapshot.options.harq_slots * duty_cycle(work.snapshot.cell)


@inner
def open_control(work: Work) -> None:
    """Subscribers that are short of HARQ processes share as many blocks a slot as those last for.

    Taking turns at large blocks fills the band on fewer processes than sharing every slot does.
    """
    round_trip_blocks = _round_trip_blocks(work)
    free_processes = 0
    work.widest = NOBODY
    most_prbs = 0.0
    for s in work.band.bidders:
        receiver = work.receivers[s]
        free = work.snapshot.subscribers[s].free_harq_processes
        receiver.is_short_of_harq = 0 < free < round_trip_blocks
        if receiver.is_short_of_harq:
            free_processes += free
        if receiver.useful_prbs > most_prbs:
            work.widest = s
            most_prbs = receiver.useful_prbs
    if free_processes:
        work.harq_blocks_left = max(int(free_processes / round_trip_blocks), 1)


@inner
def _idle_prbs(work: Work) -> float:
    """The free PRBs that the blocks which have a DCI could not fill."""
    band = work.band
    prbs = float(band.free_prbs)
    for s in band.bidders:
        if band.blocks[s].prbs:
            prbs -= max(work.receivers[s].useful_prbs - band.blocks[s].prbs, 0.0)
    return prbs


@inner
def prbs_per_dci(work: Work) -> float:
    """What each new block must fill for none to idle. It is 0 where DCIs are not scarce."""
    band = work.band
    most_blocks = work.snapshot.options.max_subscribers
    if most_blocks >= min(len(band.bidders), len(band.prbs)) or band.block_count >= most_blocks:
        return 0.0
    return max(_idle_prbs(work), 0.0) / (most_blocks - band.block_count)


@inner
def _wastes_last_dci(work: Work, s: int) -> bool:
    if work.widest == NOBODY or work.band.blocks[work.widest].prbs:
        return False
    fillable_prbs = min(_idle_prbs(work), work.receivers[work.widest].useful_prbs)
    return bool(work.receivers[s].useful_prbs < fillable_prbs * _SMALL_BLOCK_SHARE)


@inner
def _spares_harq(work: Work, q: int) -> bool:
    """With few processes, a small backlog gathers for long enough to make them last."""
    snapshot = work.snapshot
    queue = snapshot.queues[q]
    s = queue.subscriber
    if work.receivers[s].sendable_bits >= work.prices.block_bits[s]:
        return False
    waited_slots = -snapshot.packets[work.prices.queued[queue.first]].arrival
    spacing_slots = snapshot.options.harq_slots / snapshot.subscribers[s].free_harq_processes
    return bool(np.ceil(waited_slots) + 1 < spacing_slots)


@inner
def _is_scrap(work: Work, q: int) -> bool:
    """Whether too few PRBs are left to be worth a block that a frame then has to wait for.

    A block that fails is sent again, in a slot in which its subscriber can have no other.
    """
    s = work.snapshot.queues[q].subscriber
    at_risk_prbs = work.snapshot.options.block_error_rate * work.receivers[s].useful_prbs
    is_under_an_rb = work.band.free_prbs < work.band.largest_rb_prbs
    return is_under_an_rb and work.band.free_prbs < at_risk_prbs and not work.prices.is_elastic[q]


@inner
def may_serve(work: Work, q: int, is_urgent: bool) -> bool:
    """Whether a queue's subscriber has a block, or may be given one for it."""
    s = work.snapshot.queues[q].subscriber
    if work.band.blocks[s].prbs:
        return True
    dcis_left = work.snapshot.options.max_subscribers - work.band.block_count
    if dcis_left <= 0 or is_urgent:
        return dcis_left > 0
    if _is_scrap(work, q):
        return False
    may_be_kept = work.holds_back and dcis_left <= len(work.slices)
    if may_be_kept and dcis_left <= dcis_kept_for_slices(work, q):
        return False
    if not work.backlogs[q].can_wait:
        return True
    is_short_of_harq = work.receivers[s].is_short_of_harq
    if is_short_of_harq and _spares_harq(work, q):
        return False
    if not work.holds_back:
        return True
    if is_short_of_harq and work.harq_blocks_left <= 0:
        return False
    return dcis_left > 1 or not _wastes_last_dci(work, s)
