"""The rules of a transport block's RBs, and of the CQI, MCS and size that follow from them."""

from collections.abc import Sequence
from typing import NamedTuple

from mrr.v1.scheduler_pb2 import DecideResponse, TransportBlock
from mrr_client.check.dci import are_adjacent, check_dci
from mrr_client.check.grants import rb_mask
from mrr_client.check.mcs import (
    EFFICIENCY_TOLERANCE,
    MCS_EFFICIENCIES,
    decodable_mcs,
    highest_within,
    transport_block_bytes,
)
from mrr_client.check.uplink import uplink_mcs
from mrr_client.check.view import BrokenPlan, SlotView, bit_tolerance


class Shape(NamedTuple):
    """A block whose RBs and size are lawful."""

    block: TransportBlock
    place: str
    mask: int
    prbs: int
    carried_bits: float
    prb_bps: float | None  # what each of its PRBs carries, where they all run at one rate


def check_shapes(view: SlotView, response: DecideResponse) -> dict[int, Shape]:
    """Returns the blocks by subscriber."""
    shapes: dict[int, Shape] = {}
    taken = 0
    for index, block in enumerate(response.transport_blocks):
        place = f"transport_blocks[{index}]"
        if not view.rules.whole_slots:
            raise BrokenPlan("block", place, "only whole slots have transport blocks")
        if block.subscriber in shapes:
            raise BrokenPlan("block", place, f"is subscriber {block.subscriber}'s second")
        shape = shapes[block.subscriber] = _check_shape(view, block, place)
        if shape.mask & taken:
            detail = f"shares RB {(shape.mask & taken).bit_length() - 1} with another block"
            raise BrokenPlan("overlap", place, detail)
        taken |= shape.mask
    return shapes


def _check_shape(view: SlotView, block: TransportBlock, place: str) -> Shape:
    rules, rbs = view.rules, block.rbs[:]
    rates = _check_subscriber(view, block.subscriber, place)
    mask = rb_mask(rules, rbs, rates, place)
    prbs = sum([rules.rb_sizes[rb] for rb in rbs])
    _check_rbs(view, block, rbs, mask, prbs, place)
    _check_layers(view, block, place)
    carried = _check_size(view, block, rbs, rates, place)
    cqis = view.cqis.get(block.subscriber) if view.cqis else None
    cqi = _cqi(view, cqis, rbs, prbs) if cqis else 0
    if block.cqi != cqi:
        raise BrokenPlan("block cqi", place, f"cqi is {block.cqi}, not {cqi}")
    check_dci(rules, block, rbs, place)
    even = rules.single_mcs or rules.effective_rate
    prb_bps = carried / prbs / rules.slot_seconds if even else None
    return Shape(block, place, mask, prbs, carried, prb_bps)


def _check_subscriber(view: SlotView, subscriber: int, place: str) -> Sequence[float]:
    """Returns the rates of one that may be served."""
    try:
        rates = view.rates_bps[subscriber]
    except LookupError:
        raise BrokenPlan("block", place, f"subscriber {subscriber} is not in the request") from None
    if subscriber in view.blocked:
        raise BrokenPlan("blocked", place, f"subscriber {subscriber} is blocked")
    if view.lacks_harq_process(subscriber):
        raise BrokenPlan("harq", place, f"subscriber {subscriber} has no free HARQ process")
    return rates


def _check_rbs(
    view: SlotView, block: TransportBlock, rbs: list[int], mask: int, prbs: int, place: str
) -> None:
    rules = view.rules
    if rules.contiguous and not are_adjacent(rbs):
        raise BrokenPlan("contiguous", place, f"RBs {rbs} are not adjacent")
    if int.from_bytes(block.rb_bitmap, "little") != mask:
        raise BrokenPlan("bitmap", place, f"rb_bitmap {block.rb_bitmap.hex()} is not RBs {rbs}")
    if 0 < rules.max_block_prbs < prbs:
        detail = f"has {prbs} PRBs, and the cap is {rules.max_block_prbs}"
        raise BrokenPlan("block prbs", place, detail)


def _check_layers(view: SlotView, block: TransportBlock, place: str) -> None:
    layers = view.layers.get(block.subscriber, 0) if view.layers else 0
    if view.rules.dft_spread or (view.rules.mcs_table and not layers):
        layers = 1
    if block.layers != layers:
        raise BrokenPlan("block layers", place, f"layers is {block.layers}, not {layers}")


def _check_size(
    view: SlotView, block: TransportBlock, rbs: list[int], rates: Sequence[float], place: str
) -> float:
    """Returns the bits that the block's RBs carry."""
    rules = view.rules
    rate_bps = (
        sum([rates[rb] for rb in rbs]) if rules.effective_rate else rules.rate_bps(rates, rbs)
    )
    carried = rate_bps * rules.slot_seconds
    if rules.mcs_table:
        carried = _check_mcs(view, block, rbs, carried, place)
    elif block.mcs:
        raise BrokenPlan("block mcs", place, "has an mcs, but the cell has no MCS table")
    if not -bit_tolerance(carried) <= carried - 8 * block.size_bytes < 8 + bit_tolerance(carried):
        detail = f"size_bytes is {block.size_bytes} where the RBs carry {carried / 8}"
        raise BrokenPlan("block size", place, detail)
    return carried


def _check_usable(view: SlotView, block: TransportBlock, res: int, place: str) -> None:
    rules, rates = view.rules, view.rates_bps[block.subscriber]
    res_per_second = res * block.layers / rules.slot_seconds
    lowest_prb_bps = MCS_EFFICIENCIES[rules.mcs_table][0] * res_per_second
    for rb in block.rbs:
        if rates[rb] * (1 + EFFICIENCY_TOLERANCE) < lowest_prb_bps * rules.rb_sizes[rb]:
            raise BrokenPlan("unusable", place, f"the rate on RB {rb} is below MCS 0")


def _check_mcs(
    view: SlotView, block: TransportBlock, rbs: list[int], bits: float, place: str
) -> int:
    """Returns the exact size in bits of a block whose RBs' rates add up to `bits`."""
    rules, table = view.rules, view.rules.mcs_table
    subscriber = view.subscriber(block.subscriber)
    prbs = sum([rules.rb_sizes[rb] for rb in rbs])
    res = view.res_per_prb(block.subscriber)
    if not res:
        raise BrokenPlan("unusable", place, "this slot has no resource elements for data")
    if rules.uplink:
        reached = uplink_mcs(rules, subscriber, rbs, place)
    elif subscriber.HasField("mcs"):
        reached = subscriber.mcs
    else:
        if not (view.cqis and view.cqis.get(block.subscriber)):
            _check_usable(view, block, res, place)
        reached = highest_within(MCS_EFFICIENCIES[table], bits / (prbs * res * block.layers))
    mcs = decodable_mcs(table, reached, block.layers, prbs, res)
    if block.mcs != mcs:
        raise BrokenPlan("block mcs", place, f"mcs is {block.mcs}, not {mcs}")
    size_bytes = transport_block_bytes(table, mcs, block.layers, prbs, res)
    if block.size_bytes != size_bytes:
        detail = f"size_bytes is {block.size_bytes}, but MCS {mcs} on {prbs} PRBs has {size_bytes}"
        raise BrokenPlan("block size", place, detail)
    return 8 * size_bytes


def _cqi(view: SlotView, cqis: Sequence[int], rbs: list[int], prbs: int) -> int:
    rules = view.rules
    if not rules.effective_rate:
        return min([cqis[rb] for rb in rbs])
    total = sum([rules.cqi_efficiencies[cqis[rb]] * rules.rb_sizes[rb] for rb in rbs])
    return highest_within(rules.cqi_efficiencies, total / prbs)
