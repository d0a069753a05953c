"""The tables that the three stages share while they plan one slot."""

import numpy as np

from mrr_engine.blocks.band import Band, new_band
from mrr_engine.choice.prices import Prices, new_prices
from mrr_engine.plan.tables import Plan
from mrr_engine.snapshot.tables import Snapshot
from mrr_engine.support.compiled import Floats, Ints, Matrix, inner
from mrr_engine.support.ordering import filled
from mrr_engine.support.tables import (
    Row,
    Struct,
    Table,
    blank,
    doubled,
    layout_of,
    unset_rows,
    zero_rows,
)

_FIRST_ROWS = 32
"""Of a table that doubles when it is full."""
CLAIMED = -1
"""In place of a tier, for bits that were claimed or that a policy chose in its rounds."""


class Backlog(Row):
    """One queue in this slot. Amounts are payload, in whole bytes."""

    sendable_bits: float
    """What it holds, as far as its ceiling allows. It is 0 if its subscriber cannot be served."""
    withheld_bits: float
    """Taken off that for a while, so that an elastic queue's turn is short."""
    floor_bits: float
    """What it claims for its floor."""
    sent_bits: float
    front: int
    """The first place in `prices.queued` that may have bits left."""
    slice: int
    under_ambr: bool
    can_wait: bool
    flat_price: float
    """In an auction, a price for all its bits in place of its packets' own, or 0."""


class Receiver(Row):
    """One subscriber in this slot."""

    ambr_bits: float
    """What its own ceiling allows."""
    sent_under_ambr_bits: float
    sendable_bits: float
    useful_prbs: float
    """About as many as its backlog can fill."""
    is_short_of_harq: bool


class Claim(Row):
    """Bits that go ahead of all that is only priced."""

    queue: int
    packet: int
    """NOBODY for the front of the queue."""
    bits: float
    """The payload that the packet or the queue should have in this slot, in all."""
    is_urgent: bool
    """It may take a DCI or a HARQ process that is being kept for others."""


class Segment(Row):
    """Payload of one packet that has been put into its subscriber's block."""

    packet: int
    bits: float
    tier: int
    price: float


class SliceRoom(Row):
    """One slice in this slot, in PRBs."""

    used_prbs: float
    least_prbs: float
    """Kept for its minimum."""
    reserved_prbs: float
    """The same, with what it needs to catch up."""
    most_prbs: float
    is_behind: bool
    fillable_prbs: float
    """Scratch: what its queues could still fill."""


class Work(Struct):
    snapshot: Snapshot
    plan: Plan
    prices: Prices
    band: Band
    backlogs: Table[Backlog]
    receivers: Table[Receiver]
    left_bits: Floats
    """Each packet's payload that is in no block yet, in whole bytes."""
    is_admitted: Ints
    claims: Table[Claim]
    claim_count: int
    first_yielding_claim: int
    """From here on the claims are of guarantees that the cell cannot carry."""
    segments: Table[Segment]
    """In the order in which they were chosen, which is their order of importance."""
    segment_count: int
    slices: Table[SliceRoom]
    slice_bits: Matrix
    """[subscribers, slices]: payload and headers in each block."""
    slice_prbs: Matrix
    """[subscribers, slices]: the PRBs that those count as."""
    tier: int
    """The one that is being served, or CLAIMED."""
    holds_back: bool
    """PRBs, DCIs and HARQ processes are still kept for those that may need them more."""
    is_packed: bool
    """The blocks are on adjacent RBs, and must stay so."""
    harq_blocks_left: int
    """For subscribers that are short of HARQ processes."""
    widest: int
    """The subscriber with the most `useful_prbs`."""
    is_offered: Ints
    """1 for each RB that the next claim may take."""
    # Scratch.
    rb_order: Ints
    rb_keys: Floats
    queue_order: Ints
    queue_keys: Floats


_BACKLOG, _RECEIVER, _CLAIM = layout_of(Backlog), layout_of(Receiver), layout_of(Claim)
_SEGMENT, _SLICE_ROOM, _WORK = layout_of(Segment), layout_of(SliceRoom), layout_of(Work)


@inner
def new_work(plan: Plan) -> Work:
    snapshot = plan.snapshot
    band = new_band(snapshot)
    queue_count = len(snapshot.queues)
    rb_count = len(snapshot.rbs)
    slice_count = len(snapshot.cell.slices)
    work = blank(_WORK)
    work.snapshot = snapshot
    work.plan = plan
    work.prices = new_prices(plan)
    work.band = band
    work.backlogs = zero_rows(queue_count, _BACKLOG)
    work.receivers = zero_rows(len(band.blocks), _RECEIVER)
    work.left_bits = np.empty(len(snapshot.packets))
    work.is_admitted = filled(len(snapshot.packets), 0)
    work.claims = unset_rows(_FIRST_ROWS, _CLAIM)
    work.segments = unset_rows(_FIRST_ROWS, _SEGMENT)
    work.slices = zero_rows(slice_count, _SLICE_ROOM)
    work.slice_bits = np.empty((len(band.blocks), slice_count))
    work.slice_prbs = np.empty((len(band.blocks), slice_count))
    work.tier = CLAIMED
    work.holds_back = True
    work.is_offered = filled(rb_count, 1)
    work.rb_order = np.empty(rb_count, np.int64)
    work.rb_keys = np.empty(rb_count)
    work.queue_order = np.empty(max(queue_count, 2 * rb_count), np.int64)
    work.queue_keys = np.empty(len(work.queue_order))
    return work


@inner
def _double_claims(work: Work) -> None:
    work.claims = doubled(work.claims)


@inner
def add_claim(work: Work, q: int, p: int, bits: float, is_urgent: bool) -> None:
    if work.claim_count == len(work.claims):
        _double_claims(work)
    claim = work.claims[work.claim_count]
    claim.queue = q
    claim.packet = p
    claim.bits = 8 * np.ceil(bits / 8)
    claim.is_urgent = is_urgent
    work.claim_count += 1


@inner
def _double_segments(work: Work) -> None:
    work.segments = doubled(work.segments)


@inner
def add_segment(work: Work, p: int, bits: float, price: float) -> None:
    if work.segment_count == len(work.segments):
        _double_segments(work)
    segment = work.segments[work.segment_count]
    segment.packet = p
    segment.bits = bits
    segment.tier = work.tier
    segment.price = price
    work.segment_count += 1


@inner(inline=True)
def sent_of(work: Work, p: int) -> float:
    """The payload of a packet that is in its block."""
    packet = work.snapshot.packets[p]
    return float(packet.air_bits - packet.header_bits - work.left_bits[p])


@inner(inline=True)
def header_due(work: Work, p: int) -> float:
    return work.snapshot.packets[p].header_bits if sent_of(work, p) == 0 else 0.0


@inner(inline=True)
def unsent_bits(work: Work, q: int) -> float:
    """What a queue may still be sent, under its own ceiling and its subscriber's."""
    backlog = work.backlogs[q]
    bits = backlog.sendable_bits - backlog.withheld_bits - backlog.sent_bits
    if backlog.under_ambr:
        receiver = work.receivers[work.snapshot.queues[q].subscriber]
        bits = min(bits, receiver.ambr_bits - receiver.sent_under_ambr_bits)
    return float(bits)


@inner
def least_block_share(work: Work) -> float:
    """The least part of the band that is worth a block: an RB, or with few DCIs one's share."""
    band = work.band
    rb_share = band.largest_rb_prbs / band.open_prbs
    most_blocks = work.snapshot.options.max_subscribers
    return max(rb_share, 1 / most_blocks) if most_blocks < len(band.bidders) else rb_share
