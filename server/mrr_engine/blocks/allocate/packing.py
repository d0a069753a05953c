"""Moves each block onto adjacent RBs, for a stack that needs them.

Blocks are first chosen on any RBs, which settles who is served and how much. They are then packed
in order of importance, each against an edge of the band or of another block, so that no gap is
cut in two. On a flat channel that loses next to nothing. On others `beam` looks for better runs.
"""

from typing import NamedTuple

import numpy as np

from mrr_engine.blocks.allocate.beam import (
    BEAM_CANDIDATES,
    MOST_BEAM_BLOCKS,
    MOST_BEAM_RBS,
    search_runs,
)
from mrr_engine.blocks.band import (
    ROUNDING,
    add_rb,
    no_rbs,
    release_block,
    resize,
    size_of,
    with_rb,
)
from mrr_engine.blocks.fill.multiplex import refill, release_empty_blocks
from mrr_engine.blocks.rb_order import is_free
from mrr_engine.blocks.value.curves import draw_curves
from mrr_engine.blocks.work import Work
from mrr_engine.support.compiled import Ints, inner
from mrr_engine.support.ordering import filled


class Run(NamedTuple):
    """Adjacent RBs from `low` up to `end`."""

    low: int
    end: int
    held_bits: float
    """What it has room for, of the bits that the block was given."""
    cost: float
    """Its PRBs, and a little more for each by how much others want it."""


@inner
def _better(one: Run, other: Run) -> Run:
    is_fuller = other.held_bits > one.held_bits
    is_cheaper = other.held_bits == one.held_bits and other.cost < one.cost
    return other if is_fuller or is_cheaper else one


@inner
def _best_run_from(work: Work, s: int, edge: int, step: int, most_prbs: int) -> Run:
    band = work.band
    wanted_bits = band.blocks[s].used_bits
    best = Run(0, 0, 0.0, 0.0)
    totals = no_rbs()
    cost = 0.0
    k = edge
    while is_free(work, s, k) and totals.prbs + band.prbs[k] <= most_prbs:
        totals = with_rb(band, s, totals, k)
        cost += band.prbs[k] * (1 + ROUNDING * band.contention[k])
        held_bits = min(size_of(band, s, totals), wanted_bits)
        best = _better(best, Run(min(edge, k), max(edge, k) + 1, held_bits, cost))
        if held_bits == wanted_bits:
            break
        k += step
    return best


@inner
def _place(work: Work, s: int, most_prbs: int) -> None:
    best = Run(0, 0, 0.0, 0.0)
    for k in range(len(work.band.prbs)):
        if not is_free(work, s, k):
            continue
        for step in (1, -1):
            if not is_free(work, s, k - step):
                best = _better(best, _best_run_from(work, s, k, step, most_prbs))
    for k in range(best.low, best.end):
        add_rb(work.band, s, k)
    resize(work.band, s)


@inner
def _list_blocks(work: Work, order: Ints) -> None:
    """The subscribers that have blocks, most important first."""
    is_listed = filled(len(work.band.blocks), 0)
    count = 0
    for i in range(work.segment_count):
        s = work.snapshot.packets[work.segments[i].packet].subscriber
        if not is_listed[s]:
            is_listed[s] = 1
            order[count] = s
            count += 1


@inner
def _most_prbs(work: Work, s: int) -> int:
    """A block that empties its queues may widen to hold it all, and others keep their width."""
    band = work.band
    block = band.blocks[s]
    if len(work.slices) == 0 and block.used_bits >= work.receivers[s].sendable_bits:
        return int(block.max_prbs)
    # A short RB at the band's edge must not leave a run one RB short.
    return int(min(block.prbs + band.largest_rb_prbs // 2, block.max_prbs))


@inner
def _pack_in_order(work: Work, served: Ints) -> None:
    widths_prbs = np.empty(len(served), np.int64)
    for i in range(len(served)):
        widths_prbs[i] = _most_prbs(work, served[i])
    for s in served:
        release_block(work.band, s)
    for i in range(len(served)):
        _place(work, served[i], widths_prbs[i])


@inner
def _is_worth_searching(work: Work, served: Ints) -> bool:
    """The search does not know slices, whose PRBs must stay as they were shared out."""
    band = work.band
    if len(work.slices) or len(band.prbs) > MOST_BEAM_RBS or len(served) > MOST_BEAM_BLOCKS:
        return False
    for s in served:  # noqa: SIM110, as Numba has no generators
        if not band.blocks[s].is_flat:
            return True
    return False


@inner
def pack_blocks(work: Work) -> None:
    release_empty_blocks(work)
    served = np.empty(work.band.block_count, np.int64)
    _list_blocks(work, served)
    if _is_worth_searching(work, served):
        curves = draw_curves(work, served, BEAM_CANDIDATES)
        _pack_in_order(work, served)
        search_runs(work, curves)
    else:
        _pack_in_order(work, served)
    work.is_packed = True
    refill(work)
