"""A scheduler that stands where Sionna's `PFSchedulerSUMIMO` does."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import torch
from sionna.sys import InnerLoopLinkAdaptation

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.base import CellSlot
from mrr_client.check.mcs import MCS_EFFICIENCIES, highest_within
from mrr_client.client import Client
from mrr_client.sionna.grid import Grid
from mrr_client.sionna.queues import PacketQueues, as_array

PDSCH = 1  # Sionna's `mcs_category` for the downlink
_FULL_BUFFER_BYTES = 1 << 30
_SETTLED = 0.98  # a step of under 0.1 dB, which the BLER tables do not resolve


class MrrScheduler:
    """Plans the downlink of each cell in a batch, with one transport block a user a slot.

    The positional arguments, the call and its result are those of `PFSchedulerSUMIMO`. After a
    call, `mcs_index`, `num_allocated_re` and `tb_size` (in bits) hold each user's block, in shape
    [batch_size, num_ut]. Given the first two, `PHYAbstraction` decodes exactly the third.

    Without `queues` every buffer is full. `subcarriers_per_res` is 12 on a grid of PRBs. The
    client's policy, slot length and `cell` apply, but for the cell's RBs and MCS table.
    Uplink slots, resends and URLLC are left out: the bits of a lost block are planned afresh.
    """

    def __init__(
        self,
        num_ut: int,
        num_freq_res: int,
        num_ofdm_sym: int,
        batch_size: int | Sequence[int] | None = None,
        num_streams_per_ut: int = 1,
        *,
        client: Client,
        queues: PacketQueues | None = None,
        subcarriers_per_res: int = 1,
        mcs_table_index: int = 1,
    ) -> None:
        batch = (batch_size,) if isinstance(batch_size, int) else tuple(batch_size or ())
        self._shape = (*batch, num_ut)
        if queues and queues.shape != self._shape:
            raise ValueError(f"queues: expected shape {self._shape}, got {queues.shape}")
        if mcs_table_index not in MCS_EFFICIENCIES:
            raise ValueError(f"mcs_table_index: must be 1, 2 or 3, not {mcs_table_index}")
        self._grid_shape = (*batch, num_ofdm_sym, num_freq_res, num_ut)
        self._streams = num_streams_per_ut
        self._client, self._queues = client, queues
        self._grid = Grid(num_freq_res, num_ofdm_sym, subcarriers_per_res)
        self._cell = client.cell
        self._cell.ClearField("rb_sizes")
        self._cell.MergeFrom(self._grid.cell())
        self._cell.nr_mcs_table = mcs_table_index
        self._slot = 0
        self._decoded_bits = np.zeros(self._shape)  # a running total, for full buffers
        self._adopt({}, torch.device("cpu"))

    def link_rates(self, illa: InnerLoopLinkAdaptation, sinr: torch.Tensor) -> torch.Tensor:
        """`rate_achievable_curr_slot` from the MCS that Sionna's link adaptation picks on each RB.

        `sinr` is linear, in the shape of `is_scheduled`. An RB that misses the BLER target at
        every MCS gets zero.
        """
        _check_shape("sinr", sinr, (*self._grid_shape, self._streams))
        rb_sinr = self._grid.by_rb(sinr)
        table = {"mcs_table_index": self._cell.nr_mcs_table, "mcs_category": PDSCH}
        # The block is not known yet, so take it for an equal share of the band.
        elements = max(1, self._streams * int(self._grid.elements.sum()) // self._shape[-1])
        # The effective SINR depends on the MCS, so come down to both from the best element's.
        sinr_eff = rb_sinr.amax((-4, -3, -1))
        link = {"num_allocated_re": torch.full_like(sinr_eff, elements, dtype=torch.int32), **table}
        while True:
            mcs = illa(sinr_eff=sinr_eff, **link)
            lower = torch.minimum(sinr_eff, illa.phy_abstraction(mcs, sinr=rb_sinr, **table)[2])
            if not (lower < _SETTLED * sinr_eff).any():
                break
            sinr_eff = lower
        *_, error_rate, _ = illa.phy_abstraction(mcs, sinr_eff=sinr_eff, **link)
        rates = sinr_eff.new_tensor(_safe_efficiencies(self._cell.nr_mcs_table))[mcs.long()]
        rates = rates * (error_rate <= illa.bler_target)
        return rates[..., None, self._grid.rb_of_res, :].expand(self._grid_shape)

    @torch.compiler.disable  # type: ignore[untyped-decorator]
    def __call__(
        self, rate_last_slot: torch.Tensor, rate_achievable_curr_slot: torch.Tensor
    ) -> torch.Tensor:
        """Returns `is_scheduled`: [batch_size, num_ofdm_sym, num_freq_res, num_ut, streams].

        `rate_last_slot` is each user's decoded bits, [batch_size, num_ut]. The achievable rate is
        in bits per resource element and stream, [batch_size, num_ofdm_sym, num_freq_res, num_ut].
        After a `SchedulerError` the slot has passed, and is yours to schedule.
        """
        _check_shape("rate_last_slot", rate_last_slot, self._shape)
        _check_shape("rate_achievable_curr_slot", rate_achievable_curr_slot, self._grid_shape)
        if self._queues:
            self._queues.start_slot(rate_last_slot)
        else:
            self._decoded_bits += as_array(rate_last_slot)
        slot, self._slot = self._slot, self._slot + 1

        efficiency = self._grid.rb_means(as_array(rate_achievable_curr_slot)).swapaxes(-1, -2)
        rates_bps = efficiency * self._grid.elements * self._streams / self._client.slot_seconds
        cells: dict[int, CellSlot] = {
            cell: {"rates_bps": rates, "layers": self._streams, "cell": self._cell}
            | self._traffic(cell)
            for cell, rates in enumerate(rates_bps.reshape(-1, *rates_bps.shape[-2:]))
        }
        plans = self._client.decide_cells(slot, cells)
        if self._queues:
            for cell, plan in plans.items():
                self._queues.expect(cell, plan.grants)
        return self._adopt(plans, rate_achievable_curr_slot.device)

    def _traffic(self, cell: int) -> CellSlot:
        """A lost block is planned afresh, so only what was decoded counts as sent."""
        bits = self._queues.delivered_bits if self._queues else self._decoded_bits
        sent_bytes = [int(total) // 8 for total in bits.reshape(-1, self._shape[-1])[cell]]
        if self._queues:
            flows = [pb.Flow(subscriber=user, sent_bytes=n) for user, n in enumerate(sent_bytes)]
            return {"packets": self._queues.packets(cell), "flows": flows}
        full = [
            pb.Bearer(subscriber=user, queued_bytes=_FULL_BUFFER_BYTES, sent_bytes=n, five_qi=9)
            for user, n in enumerate(sent_bytes)
        ]
        return {"bearers": full}

    def _adopt(self, plans: Mapping[int, pb.DecideResponse], device: torch.device) -> torch.Tensor:
        *batch, users = self._shape
        elements = self._grid.elements
        taken = np.zeros((math.prod(batch), len(elements), users), bool)
        mcs, bits = np.zeros((2, math.prod(batch), users), np.int32)
        for cell, plan in plans.items():
            for block in plan.transport_blocks:
                taken[cell, block.rbs[:], block.subscriber] = True
                mcs[cell, block.subscriber] = block.mcs
                bits[cell, block.subscriber] = 8 * block.size_bytes
        self.mcs_index, self.num_allocated_re, self.tb_size = (
            torch.as_tensor(values.reshape(self._shape), dtype=torch.int32, device=device)
            for values in (mcs, elements @ taken * self._streams, bits)
        )
        on_grid = torch.as_tensor(taken[:, self._grid.rb_of_res], device=device)
        return on_grid.reshape(*batch, 1, -1, users, 1).expand(*self._grid_shape, self._streams)


def _safe_efficiencies(table: int) -> list[float]:
    """For each MCS, bits per resource element at which the server picks no higher one.

    MCS 17 of table 1 carries less than 16, and needs more signal.
    """
    efficiencies = MCS_EFFICIENCIES[table]
    return [
        efficiency if highest_within(efficiencies, efficiency) == mcs else efficiencies[mcs - 1]
        for mcs, efficiency in enumerate(efficiencies)
    ]


def _check_shape(name: str, tensor: torch.Tensor, shape: tuple[int, ...]) -> None:
    if tuple(tensor.shape) != shape:
        raise ValueError(f"{name}: expected shape {shape}, got {tuple(tensor.shape)}")
