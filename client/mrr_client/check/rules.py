"""A cell's settings as the checker reads them."""

import copy
from collections.abc import Iterable, Sequence
from typing import TypeVar

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.check.cqi import EFFICIENCIES
from mrr_client.check.mcs import (
    DFT_SPREAD_TABLES,
    MAX_RES_PER_PRB,
    MCS_EFFICIENCIES,
    Table,
    default_sinr_db,
)

SYMBOLS = 14
_SUBCARRIERS = 12

_Report = TypeVar("_Report", int, float)


class CellRules:
    """A request's clock, `cell`, flows and reserved RBs, with the defaults filled in."""

    def __init__(self, request: pb.DecideRequest, rb_count: int) -> None:
        cell = request.cell
        self.slot_seconds = request.slot_seconds or 0.001
        self.minislots = request.minislots or 7
        self.rb_sizes = list(cell.rb_sizes) or [1] * rb_count
        self.cqi_efficiencies = EFFICIENCIES[cell.cqi_table or 1]
        self.data_res_per_prb = cell.data_res_per_prb or 144
        self.uplink = cell.uplink
        self.dft_spread = cell.dft_spread
        pattern = cell.uplink_symbols if cell.uplink else cell.downlink_symbols
        self.tdd_symbols = list(pattern) or [SYMBOLS]
        self.mcs_table = _mcs_table(cell)
        self.mcs_sinr_db = list(cell.mcs_sinr_db)
        if cell.uplink and not cell.mcs_sinr_db:
            self.mcs_sinr_db = default_sinr_db(self.mcs_table)
        self.request_grant_bytes = cell.request_grant_bytes or 128
        self.effective_rate = cell.effective_rate
        # It binds punctures always, and blocks unless they run at their effective rate.
        self.single_mcs = cell.single_mcs or bool(self.mcs_table)
        self.contiguous = cell.contiguous or cell.uplink
        self.max_subscribers = cell.max_subscribers
        self.max_block_prbs = cell.max_block_prbs
        self.header_bits = 8 * cell.header_bytes
        self.keep_expired = cell.keep_expired
        self.slices = {one.id: one for one in cell.slices}
        self.flows = {(flow.subscriber, flow.queue): flow for flow in request.flows}
        block_limits = self.single_mcs, cell.contiguous, cell.effective_rate, cell.max_block_prbs
        has_ceiling = any(subscriber.max_bps for subscriber in request.subscribers)
        implied = any((request.bearers, self.flows, self.slices, has_ceiling, *block_limits))
        self.whole_slots = cell.granularity == pb.GRANULARITY_SLOT if cell.granularity else implied
        self.runners_up = request.policy.runners_up if self.whole_slots else 0
        # The steps in a slot that grants keep to; zero where they may start at any time.
        self.steps = {pb.GRANULARITY_SYMBOL: SYMBOLS, pb.GRANULARITY_MINISLOT: self.minislots}.get(
            cell.granularity, 0
        )
        width = cell.subband_rbs or 1
        missing = width - (cell.first_subband_rbs or width)
        self._subbands = [(rb + missing) // width for rb in range(len(self.rb_sizes))]
        self._reserve(request.reserved_rbs)

    def with_reserved(self, rbs: Iterable[int]) -> "CellRules":
        """The same cell in a slot that reserves `rbs` instead."""
        rules = copy.copy(self)
        rules._reserve(rbs)
        return rules

    def _reserve(self, rbs: Iterable[int]) -> None:
        self.reserved_rbs = frozenset(rbs)
        # The mask of each RB that may be granted.
        self.rb_masks = {
            rb: 1 << rb for rb in range(len(self.rb_sizes)) if rb not in self.reserved_rbs
        }

    def symbols(self, slot: int) -> int:
        """A slot's symbols in the direction that is being planned."""
        return self.tdd_symbols[slot % len(self.tdd_symbols)]

    def on_each_rb(self, report: Sequence[_Report]) -> list[_Report]:
        """A wideband report, or one for each subband, as a value for each RB."""
        if len(report) == 1:
            return [report[0]] * len(self._subbands)
        return [report[subband] for subband in self._subbands]

    def res_per_prb(self, symbols: int, own_res: int = 0) -> int:
        """The resource elements of one PRB that count in a slot of so many symbols.

        `own_res` is a subscriber's `data_res_per_prb`.
        """
        full = self.data_res_per_prb
        res = max(0, min(full - _SUBCARRIERS * (SYMBOLS - symbols), full * symbols // SYMBOLS))
        if own_res and symbols:
            res = own_res
        return min(res, MAX_RES_PER_PRB) if self.mcs_table else res

    def cqi_rates_bps(
        self, cqis: Sequence[int], layers: int, symbols: int, own_res: int = 0
    ) -> list[float]:
        """The rate on each RB, from its CQI."""
        res_per_second = self.res_per_prb(symbols, own_res) * (layers or 1) / self.slot_seconds
        return [
            size * res_per_second * self.cqi_efficiencies[cqi]
            for size, cqi in zip(self.rb_sizes, cqis, strict=True)
        ]

    def mcs_rates_bps(self, mcs: int, layers: int, symbols: int, own_res: int = 0) -> list[float]:
        """The rate on each RB, at one MCS."""
        res_per_second = self.res_per_prb(symbols, own_res) * (layers or 1) / self.slot_seconds
        efficiency = MCS_EFFICIENCIES[self.mcs_table][mcs]
        return [size * res_per_second * efficiency for size in self.rb_sizes]

    def rate_bps(self, rates: Sequence[float], rbs: Sequence[int]) -> float:
        """What one transmission on `rbs` carries, without an MCS table or an effective rate."""
        if not self.single_mcs:
            return sum([rates[rb] for rb in rbs])
        sizes = self.rb_sizes
        return min(rates[rb] / sizes[rb] for rb in rbs) * sum(sizes[rb] for rb in rbs)

    def band_bps(self, rates: Sequence[float]) -> float:
        """The most that one such transmission carries, on any choice of the unreserved RBs."""
        if not self.single_mcs:
            return sum([rates[rb] for rb in self.rb_masks])
        best, prbs = 0.0, 0
        per_prb = [(rates[rb] / self.rb_sizes[rb], self.rb_sizes[rb]) for rb in self.rb_masks]
        for rate, size in sorted(per_prb, reverse=True):
            prbs += size
            best = max(best, rate * prbs)
        return best


def _mcs_table(cell: pb.Cell) -> Table:
    """Zero means none."""
    if not cell.uplink:
        return cell.nr_mcs_table
    table = cell.nr_mcs_table or 1
    return DFT_SPREAD_TABLES[table] if cell.dft_spread else table
