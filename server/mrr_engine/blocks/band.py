"""Who has which RBs, and the MCS and size of the transport block that they make."""

from typing import NamedTuple

import numpy as np

from mrr_engine.snapshot.standards import (
    MCS_EFFICIENCY,
    decodable_block,
    mcs_at,
    mcs_at_sinr,
    suits_dft,
)
from mrr_engine.snapshot.tables import NOT_GIVEN, Snapshot
from mrr_engine.support.compiled import Floats, IntMatrix, Ints, Matrix, inner
from mrr_engine.support.ordering import filled, zeros
from mrr_engine.support.tables import NOBODY, Row, Struct, Table, blank, layout_of, zero_rows

ROUNDING = 1e-9
"""Figures that differ by less than this part are equal but for floating point."""


class Totals(NamedTuple):
    """All that a block's size depends on, for a set of one subscriber's RBs."""

    prbs: int
    quality_sum: float
    """Over its PRBs."""
    worst_quality: float


class Block(Row):
    """One subscriber's transport block so far, and its limits."""

    prbs: int
    quality_sum: float
    worst_quality: float
    size_bits: float
    used_bits: float
    max_prbs: int
    res: int
    """In one PRB, on all its layers."""
    highest_mcs: int
    full_power_prbs: int
    best_rate: float
    usable_rbs: int
    is_flat: bool
    """All its usable RBs are equally good."""
    is_ranked: bool


class Band(Struct):
    prbs: Ints
    """Of each RB."""
    open_prbs: int
    """Those that are not reserved."""
    free_prbs: int
    largest_rb_prbs: int
    rates: Matrix
    """[subscribers, RBs]: bits in one PRB, or 0 where a block cannot use the RB."""
    qualities: Matrix
    """What link adaptation reads: `rates` in the downlink, and SINR in dB in the uplink."""
    contention: Floats
    """For each RB: how much all the subscribers together want it."""
    ranked: IntMatrix
    """Each subscriber's usable RBs, best first, once its block `is_ranked`."""
    at_worst: bool
    """A block runs at its worst RB's quality, rather than at the mean."""
    contiguous: bool
    uplink: bool
    dft_spread: bool
    mcs_table: int
    mcs_sinr_db: Floats
    bidders: Ints
    """The subscribers with something to send and a usable RB, in the order that settles ties."""
    blocks: Table[Block]
    owners: Ints
    block_count: int


_BLOCK, _BAND = layout_of(Block), layout_of(Band)


@inner
def new_band(snapshot: Snapshot) -> Band:
    options = snapshot.options
    rb_count = len(snapshot.rbs)
    subscriber_count = min(len(snapshot.subscribers), len(snapshot.channel))
    band = blank(_BAND)
    band.at_worst = options.single_mcs and not options.effective_rate
    band.contiguous = options.contiguous
    band.uplink = options.uplink
    band.dft_spread = options.dft_spread
    band.mcs_table = options.mcs_table
    band.mcs_sinr_db = snapshot.cell.mcs_sinr_db
    band.prbs = np.empty(rb_count, np.int64)
    band.owners = filled(rb_count, NOBODY)
    band.contention = zeros(rb_count)
    band.rates = np.empty((subscriber_count, rb_count))
    band.qualities = snapshot.sinr_db if options.uplink else band.rates
    band.ranked = np.empty((subscriber_count, rb_count), np.int64)
    band.blocks = zero_rows(subscriber_count, _BLOCK)
    bidders = np.empty(subscriber_count, np.int64)
    _count_prbs(band, snapshot)
    band.bidders = bidders[: _list_bidders(band, snapshot, bidders)]
    return band


@inner
def _count_prbs(band: Band, snapshot: Snapshot) -> None:
    for k in range(len(band.prbs)):
        rb = snapshot.rbs[k]
        band.prbs[k] = rb.prbs
        if not rb.reserved:
            band.open_prbs += rb.prbs
            band.largest_rb_prbs = max(band.largest_rb_prbs, rb.prbs)
    band.free_prbs = band.open_prbs


@inner
def _least_usable_rate(band: Band, snapshot: Snapshot, s: int) -> float:
    """A CQI below MCS 0 still takes MCS 0, but a rate below it is unusable."""
    if band.mcs_table == 0:
        return 0.0
    if band.blocks[s].res == 0:
        return np.inf
    if len(snapshot.cqi):
        for k in range(len(band.prbs)):
            if snapshot.cqi[s, k] > 0:
                return 0.0
    return float(MCS_EFFICIENCY[band.mcs_table, 0] * band.blocks[s].res * (1 - ROUNDING))


@inner
def _read_channel(band: Band, snapshot: Snapshot, s: int) -> None:
    subscriber = snapshot.subscribers[s]
    block = band.blocks[s]
    block.res = subscriber.data_res * max(subscriber.layers, 1)
    block.worst_quality = np.inf
    block.max_prbs = snapshot.options.max_block_prbs
    block.full_power_prbs = subscriber.full_power_prbs
    block.highest_mcs = MCS_EFFICIENCY.shape[1] if subscriber.mcs == NOT_GIVEN else subscriber.mcs
    least_rate = _least_usable_rate(band, snapshot, s)
    max_prbs = block.max_prbs
    rates = band.rates[s]
    for k in range(len(rates)):
        rate = snapshot.channel[s, k] / band.prbs[k]
        is_usable = (rate >= least_rate) & (band.prbs[k] <= max_prbs)
        rates[k] = rate if is_usable else 0.0
    best_rate = 0.0
    usable_rbs = 0
    for k in range(len(rates)):
        best_rate = max(best_rate, rates[k])
        usable_rbs += rates[k] > 0
    block.best_rate = best_rate
    block.usable_rbs = usable_rbs


@inner
def _note_contention(band: Band, s: int) -> None:
    block = band.blocks[s]
    rates = band.rates[s]
    scale = 1 / block.best_rate
    best_rbs = 0
    for k in range(len(rates)):
        band.contention[k] += rates[k] * scale
        best_rbs += rates[k] * scale >= 1 - ROUNDING
    block.is_flat = best_rbs == block.usable_rbs


@inner
def _list_bidders(band: Band, snapshot: Snapshot, bidders: Ints) -> int:
    count = 0
    last = NOBODY
    for queue in snapshot.queues:
        s = queue.subscriber
        if s == last or queue.first == queue.end:
            continue
        last = s
        if snapshot.subscribers[s].free_harq_processes == 0:
            continue
        _read_channel(band, snapshot, s)
        if band.blocks[s].usable_rbs > 0:
            _note_contention(band, s)
            bidders[count] = s
            count += 1
    return count


@inner(inline=True)
def no_rbs() -> Totals:
    return Totals(0, 0.0, np.inf)


@inner(inline=True)
def totals_of(block: Block) -> Totals:
    return Totals(block.prbs, block.quality_sum, block.worst_quality)


@inner(inline=True)
def with_rb(band: Band, s: int, totals: Totals, k: int) -> Totals:
    quality = band.qualities[s, k]
    prbs = band.prbs[k]
    return Totals(
        totals.prbs + prbs, totals.quality_sum + quality * prbs, min(totals.worst_quality, quality)
    )


@inner
def _uplink_mcs(band: Band, block: Block, prbs: int, sinr_db: float) -> int:
    """A subscriber's power is fixed, so past some width each PRB has less. -1 for no block."""
    if band.dft_spread and not suits_dft(prbs):
        return -1
    if 0 < block.full_power_prbs < prbs:
        sinr_db -= 10 * np.log10(prbs / block.full_power_prbs)
    return mcs_at_sinr(band.mcs_sinr_db, sinr_db)


@inner(inline=True)
def link_of(band: Band, s: int, totals: Totals) -> tuple[int, float]:
    """Link adaptation: the MCS and the bits of a block on at least one RB."""
    block = band.blocks[s]
    if band.mcs_table == 0:
        bits = totals.prbs * totals.worst_quality if band.at_worst else totals.quality_sum
        return 0, float(8 * np.floor(bits / 8 + ROUNDING))
    quality = totals.worst_quality if band.at_worst else totals.quality_sum / totals.prbs
    if band.uplink:
        mcs = _uplink_mcs(band, block, totals.prbs, quality)
        if mcs < 0:
            return 0, 0.0
    else:
        mcs = mcs_at(band.mcs_table, quality / block.res)
    mcs, size_bits = decodable_block(
        band.mcs_table, min(mcs, block.highest_mcs), totals.prbs * block.res
    )
    return mcs, float(size_bits)


@inner(inline=True)
def size_of(band: Band, s: int, totals: Totals) -> float:
    return link_of(band, s, totals)[1]


@inner
def add_rb(band: Band, s: int, k: int) -> None:
    """Call `resize` after the last one."""
    block = band.blocks[s]
    totals = with_rb(band, s, totals_of(block), k)
    band.owners[k] = s
    band.free_prbs -= band.prbs[k]
    band.block_count += block.prbs == 0
    block.prbs = totals.prbs
    block.quality_sum = totals.quality_sum
    block.worst_quality = totals.worst_quality


@inner
def resize(band: Band, s: int) -> None:
    block = band.blocks[s]
    block.size_bits = size_of(band, s, totals_of(block)) if block.prbs else 0.0


@inner
def recount(band: Band, s: int) -> None:
    """Bring a block in line with `owners`, after RBs have been taken from it there."""
    block = band.blocks[s]
    band.block_count -= block.prbs > 0
    band.free_prbs += block.prbs
    block.prbs = 0
    block.quality_sum = 0.0
    block.worst_quality = np.inf
    for k in range(len(band.owners)):
        if band.owners[k] == s:
            add_rb(band, s, k)
    resize(band, s)


@inner
def release_block(band: Band, s: int) -> None:
    for k in range(len(band.owners)):
        if band.owners[k] == s:
            band.owners[k] = NOBODY
    recount(band, s)
