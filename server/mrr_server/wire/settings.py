"""The parts of a request that seldom change: `policy`, `cell` and the clock's units."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mrr.v1 import scheduler_pb2 as pb
from mrr_engine.planner import PlaceUrllc
from mrr_engine.policies.registry import DEFAULT_POLICY, SOLVERS, Entry, Rule
from mrr_engine.snapshot.options import SLICE, Answer, Cell, Options, Slice, new_cell
from mrr_engine.snapshot.standards import (
    CQI_EFFICIENCY,
    DFT_SPREAD_MCS_TABLE,
    MCS_EFFICIENCY,
    MOST_DATA_RES,
    NAMED_MCS_TABLES,
    SUBCARRIERS,
    SYMBOLS,
)
from mrr_engine.support.compiled import Floats, Ints
from mrr_engine.support.tables import Table, unset_rows
from mrr_engine.urllc.greedy import place_greedily
from mrr_engine.urllc.least_damage import place_with_least_damage
from mrr_server.errors import invalid, too_many
from mrr_server.limits import MAX_PATTERN_SLOTS, MAX_RBS, MAX_SINR_DB, MAX_SLICES

_MARGIN_STEPS = 2
_RES_PER_PRB = 144
_DELAY_COST_PER_SECOND = 0.02
_SHARE_TOLERANCE = 1e-9
_SHANNON_GAP_DB = 2.0
"""About what an LDPC code needs over Shannon's limit, to lose one block in ten."""
_UPLINK_FIELDS = (
    "dft_spread",
    "uplink_symbols",
    "grant_delay_slots",
    "mcs_sinr_db",
    "request_grant_bytes",
)
_DOWNLINK_FIELDS = ("cqi_table", "downlink_symbols")


class Setup(NamedTuple):
    """All that follows from those parts."""

    labels: tuple[str, str, float, bool]
    """The policy, the solver, the slot's seconds, and whether it is an uplink slot."""
    solver: bytes
    rule: Rule
    place_urllc: PlaceUrllc
    whole_slots: bool
    cell: Cell
    slice_ids: list[int]


def setup_of(request: pb.DecideRequest, policies: Mapping[str, Entry], solver: str) -> Setup:
    """`solver` is the server's default. Only the presence of bearers and flows matters."""
    policy, cell = request.policy, request.cell
    name, solver = policy.name or DEFAULT_POLICY, policy.solver or solver
    if name not in policies:
        raise invalid("policy.name", f"unknown policy {name[:80]!r}; known: {', '.join(policies)}")
    if solver not in SOLVERS:
        known = ", ".join(SOLVERS)
        raise invalid("policy.solver", f"unknown solver {solver[:80]!r}; known: {known}")
    _check_ranges(request)
    _check_direction(cell)
    least_damage = policy.urllc_policy == pb.URLLC_POLICY_LEAST_DAMAGE
    options, slices = _options_of(request, policies[name]), _slices_of(cell)
    return Setup(
        (name, solver, options.slot_seconds, cell.uplink),
        solver.encode(),
        policies[name].rule(solver),
        place_with_least_damage if least_damage else lambda plan, _: place_greedily(plan),
        options.whole_slots,
        new_cell(
            options,
            np.array(cell.rb_sizes, np.int64),
            slices,
            *_pattern_of(cell),
            _mcs_sinr_db_of(cell),
        ),
        [int(row.id) for row in slices],
    )


def _pattern_of(cell: pb.Cell) -> tuple[Ints, Floats]:
    """`Cell.data_res` and `Cell.airtime_sums`."""
    symbols = np.array(cell.downlink_symbols or cell.uplink_symbols or [SYMBOLS], np.int64)
    full = cell.data_res_per_prb or _RES_PER_PRB
    # A shorter slot still pays for its control and reference signals.
    res = np.minimum(full - SUBCARRIERS * (SYMBOLS - symbols), full * symbols // SYMBOLS).clip(0)
    if _mcs_table_of(cell):
        res, full = res.clip(0, MOST_DATA_RES), min(full, MOST_DATA_RES)
    shares = np.where(symbols > 0, res.clip(1) / full, 0.0)
    return res, np.concatenate([[0.0], shares.cumsum()])


def _mcs_table_of(cell: pb.Cell) -> int:
    table = cell.nr_mcs_table or int(cell.uplink)
    return DFT_SPREAD_MCS_TABLE[table] if cell.dft_spread else table


def _mcs_sinr_db_of(cell: pb.Cell) -> Floats:
    efficiencies = np.trim_zeros(MCS_EFFICIENCY[_mcs_table_of(cell)])
    given = cell.mcs_sinr_db
    if not given:
        return np.array(10 * np.log10(2**efficiencies - 1) + _SHANNON_GAP_DB)
    if len(given) > len(efficiencies):
        cause = f"has {len(given)} values, but the MCS table has {len(efficiencies)}"
        raise invalid("cell.mcs_sinr_db", cause)
    for mcs, sinr_db in enumerate(given):
        lowest = given[mcs - 1] if mcs else -MAX_SINR_DB
        if not lowest <= sinr_db <= MAX_SINR_DB:
            cause = f"must be from {lowest:g} to {MAX_SINR_DB}, not {sinr_db}"
            raise invalid(f"cell.mcs_sinr_db[{mcs}]", cause)
    return np.array(given, np.float64)


def _check_direction(cell: pb.Cell) -> None:
    for field in _DOWNLINK_FIELDS if cell.uplink else _UPLINK_FIELDS:
        if not getattr(cell, field):
            continue
        if cell.uplink:
            raise invalid(f"cell.{field}", "is for the downlink: leave it out with cell.uplink")
        raise invalid(f"cell.{field}", "is for the uplink: set cell.uplink, or leave it out")


def _slices_of(cell: pb.Cell) -> Table[Slice]:
    listed: dict[int, tuple[float, float, float]] = {}
    promised = 0.0
    for i, entry in enumerate(cell.slices):
        place, most = f"cell.slices[{i}].", entry.max_share or 1.0
        if entry.id in listed:
            raise invalid(place + "id", f"duplicate id {entry.id}")
        least = max(entry.min_share, entry.dedicated_share)
        field = "min_share" if least == entry.min_share else "dedicated_share"
        if least > most:
            raise invalid(place + field, f"{least:g} is above max_share, {most:g}")
        if (promised := promised + least) > 1 + _SHARE_TOLERANCE:
            raise invalid(place + field, f"brings the slices' minimums to {promised:g}, above 1")
        listed[entry.id] = least, most, entry.dedicated_share
    if listed:
        listed.setdefault(0, (0.0, 1.0, 0.0))
    slices = unset_rows(len(listed), SLICE)
    for row, (slice_id, shares) in zip(slices, sorted(listed.items()), strict=True):
        row.id, (row.min_share, row.max_share, row.dedicated_share) = slice_id, shares
    return slices


def _check_ranges(request: pb.DecideRequest) -> None:
    policy, cell = request.policy, request.cell
    if 0 < request.slot_seconds < 1e-6:
        raise invalid("slot_seconds", f"must be from 1e-06 to 10, not {request.slot_seconds}")
    for place, count, most, what in (
        ("cell.rb_sizes", len(cell.rb_sizes), MAX_RBS, "RBs"),
        ("cell.downlink_symbols", len(cell.downlink_symbols), MAX_PATTERN_SLOTS, "slots"),
        ("cell.uplink_symbols", len(cell.uplink_symbols), MAX_PATTERN_SLOTS, "slots"),
        ("cell.slices", len(cell.slices), MAX_SLICES, "slices"),
    ):
        if count > most:
            raise too_many(place, count, most, what)
    if not 0 <= cell.block_error_rate < 1:
        cause = f"must be from 0 to below 1, not {cell.block_error_rate}"
        raise invalid("cell.block_error_rate", cause)
    for place, value, lowest, highest in (
        ("policy.queue_order", policy.queue_order, 0, max(pb.QueueOrder.values())),
        ("policy.urllc_policy", policy.urllc_policy, 0, max(pb.UrllcPolicy.values())),
        ("cell.granularity", cell.granularity, 0, max(pb.Granularity.values())),
        ("cell.cqi_table", cell.cqi_table, 0, len(CQI_EFFICIENCY) - 1),
        ("cell.nr_mcs_table", cell.nr_mcs_table, 0, NAMED_MCS_TABLES),
        ("cell.first_subband_rbs", cell.first_subband_rbs, 0, cell.subband_rbs or 1),
        ("cell.harq_slots", cell.harq_slots, 0, 1000),
        ("cell.grant_delay_slots", cell.grant_delay_slots, 0, 1000),
        ("cell.request_grant_bytes", cell.request_grant_bytes, 0, 1_000_000),
        ("policy.floor_share", policy.floor_share, 0, 1),
        ("policy.delay_cost_per_second", policy.delay_cost_per_second, 0, 1_000_000),
        *(
            (f"cell.{pattern}[{i}]", symbols, 0, SYMBOLS)
            for pattern in ("downlink_symbols", "uplink_symbols")
            for i, symbols in enumerate(getattr(cell, pattern))
        ),
        *(
            (f"cell.slices[{i}].{share}", getattr(entry, share), 0, 1)
            for i, entry in enumerate(cell.slices)
            for share in ("min_share", "max_share", "dedicated_share")
        ),
        ("cell.data_res_per_prb", cell.data_res_per_prb, 0, 100_000),
        ("cell.subband_rbs", cell.subband_rbs, 0, MAX_RBS),
        ("cell.header_bytes", cell.header_bytes, 0, 1000),
        *((f"cell.rb_sizes[{k}]", size, 1, MAX_RBS) for k, size in enumerate(cell.rb_sizes)),
    ):
        if not lowest <= value <= highest:
            raise invalid(place, f"must be from {lowest} to {highest}, not {value}")


def _granularity_of(request: pb.DecideRequest) -> int:
    cell = request.cell
    for place, needs_whole_slots in (
        ("bearers", request.bearers),
        ("cell.single_mcs", cell.single_mcs),
        ("cell.contiguous", cell.contiguous),
        ("cell.uplink", cell.uplink),
        ("cell.nr_mcs_table", cell.nr_mcs_table),
        ("cell.effective_rate", cell.effective_rate),
        ("cell.max_block_prbs", cell.max_block_prbs),
        ("cell.slices", cell.slices),
    ):
        if needs_whole_slots:
            if cell.granularity not in (pb.GRANULARITY_UNSPECIFIED, pb.GRANULARITY_SLOT):
                raise invalid("cell.granularity", f"must be GRANULARITY_SLOT to use {place}")
            return pb.GRANULARITY_SLOT
    return cell.granularity or (pb.GRANULARITY_SLOT if request.flows else cell.granularity)


def _options_of(request: pb.DecideRequest, entry: Entry) -> Options:
    policy, cell, default = request.policy, request.cell, Options()
    minislots, granularity = request.minislots or default.minislots, _granularity_of(request)
    steps_by_granularity: dict[int, int] = {
        pb.GRANULARITY_SYMBOL: SYMBOLS,
        pb.GRANULARITY_MINISLOT: minislots,
        pb.GRANULARITY_SLOT: 1,
    }
    steps = steps_by_granularity.get(granularity, 0)
    margin_slots = float(_MARGIN_STEPS * policy.deadline_margin)
    slot_seconds = request.slot_seconds or default.slot_seconds
    return Options(
        slot_seconds=slot_seconds,
        minislots=minislots,
        steps=steps,
        whole_slots=granularity == pb.GRANULARITY_SLOT,
        single_mcs=cell.single_mcs or _mcs_table_of(cell) > 0,
        effective_rate=cell.effective_rate,
        mcs_table=_mcs_table_of(cell),
        max_block_prbs=cell.max_block_prbs or default.max_block_prbs,
        cqi_table=cell.cqi_table or default.cqi_table,
        first_subband_rbs=cell.first_subband_rbs or cell.subband_rbs or default.subband_rbs,
        harq_slots=cell.harq_slots,
        block_error_rate=cell.block_error_rate,
        deduct_core_delay=cell.deduct_core_delay,
        answer=int(entry.answer),
        delay_cost_per_slot=(policy.delay_cost_per_second or _DELAY_COST_PER_SECOND) * slot_seconds,
        contiguous=cell.contiguous or cell.uplink,
        uplink=cell.uplink,
        dft_spread=cell.dft_spread,
        grant_delay_slots=cell.grant_delay_slots,
        request_grant_bytes=cell.request_grant_bytes or default.request_grant_bytes,
        keeps_promises=entry.keeps_promises,
        has_tiers=entry.keeps_promises or entry.answer == Answer.RANKS,
        floor_share=policy.floor_share if policy.HasField("floor_share") else default.floor_share,
        runners_up=policy.runners_up,
        keep_expired=cell.keep_expired,
        max_subscribers=cell.max_subscribers or default.max_subscribers,
        header_bits=8.0 * cell.header_bytes,
        subband_rbs=cell.subband_rbs or default.subband_rbs,
        queue_order=int(policy.queue_order or entry.queue_order),
        passes_over=entry.passes_over,
        maximises_reward_rate=entry.maximises_reward_rate,
        preemptive=policy.preemptive or entry.price is not None,
        max_set_size=policy.max_set_size or default.max_set_size,
        margin_slots=_MARGIN_STEPS / steps if steps else margin_slots,
        explain=request.explain,
    )
