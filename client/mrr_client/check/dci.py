"""The rules of a block's frequency allocation in a DCI: TS 38.214, section 5.1.2.2."""

from collections.abc import Sequence

from mrr.v1.scheduler_pb2 import TransportBlock
from mrr_client.check.rules import CellRules
from mrr_client.check.view import BrokenPlan

_BITMAP_BITS = 32


def check_dci(rules: CellRules, block: TransportBlock, rbs: list[int], place: str) -> None:
    sizes = rules.rb_sizes
    has_bitmap = rules.mcs_table and len(sizes) <= _BITMAP_BITS
    bitmap = rbg_bitmap(len(sizes), rbs) if has_bitmap else 0
    if block.dci_rbg_bitmap != bitmap:
        detail = f"dci_rbg_bitmap is {block.dci_rbg_bitmap:#b}, not {bitmap:#b}"
        raise BrokenPlan("dci bitmap", place, detail)

    riv = None
    if rules.mcs_table and are_adjacent(rbs):
        first, last = rbs[0], rbs[-1]
        riv = resource_indication(sum(sizes), sum(sizes[:first]), sum(sizes[first : last + 1]))
    given = block.dci_riv if block.HasField("dci_riv") else None
    if given != riv:
        raise BrokenPlan("dci riv", place, f"dci_riv is {given}, not {riv}")


def are_adjacent(ascending_rbs: Sequence[int]) -> bool:
    return ascending_rbs[-1] - ascending_rbs[0] < len(ascending_rbs)


def rbg_bitmap(rb_count: int, rbs: Sequence[int]) -> int:
    """Resource allocation type 0, in which the first RB is the most significant bit."""
    return sum([1 << rb_count - 1 - rb for rb in rbs])


def resource_indication(band_prbs: int, first_prb: int, prbs: int) -> int:
    """The RIV of resource allocation type 1."""
    if prbs - 1 <= band_prbs // 2:
        return band_prbs * (prbs - 1) + first_prb
    return band_prbs * (band_prbs - prbs + 1) + band_prbs - 1 - first_prb
