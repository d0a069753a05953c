"""Chooses the units for one URLLC packet, in two steps.

`offer` marks the units that the packet may take and says how much they would carry. `take_cheapest`
or `take_all` then gives it units from that offer.
"""

import numpy as np

from mrr_engine.snapshot.standards import SYMBOLS
from mrr_engine.support.compiled import CHECKS, inner
from mrr_engine.support.ordering import scramble
from mrr_engine.support.tables import NOBODY
from mrr_engine.urllc.costs import BUSY_COST, IDLE_COST
from mrr_engine.urllc.grid import ROUNDING_BITS, Grid, assign, rank_rbs, release
from mrr_engine.urllc.masks import has, span

_BITS_SET = np.bitwise_count(np.arange(2**SYMBOLS))
"""The size of each mask of one slot, which has at most one mini-slot for each symbol."""
_SURPLUS_WEIGHT = 1e-6
"""Bits beyond the packet's need count a little, so the better of two sufficient RBs is taken."""
_CLEARLY_LESS = 1 - 1e-12
"""A unit must be cheaper by more than a rounding error to displace an earlier one."""
_CONTEST_COST = BUSY_COST
"""Added to a unit's cost each time that it is taken from another packet."""


@inner(inline=True)
def _count_units(mask: int, minislots: int, next_slot_scale: float) -> float:
    """The size of a mask, in units of this slot. The next slot's may be longer or shorter."""
    in_this_slot = _BITS_SET[mask & span(0, minislots)]
    in_next_slot = _BITS_SET[mask >> minislots]
    return float(in_this_slot + next_slot_scale * in_next_slot)


@inner
def _choose_mcs(grid: Grid, air_bits: float) -> tuple[float, float]:
    """The bits for each PRB of a unit at the best MCS, and what the offer then carries in all.

    Each ranked RB's rate is a candidate, which only that RB and the better ones can use. Of those
    that carry `air_bits`, the best needs the fewest busy PRBs. If none does, it carries the most.
    In a negotiation the choice is random, so that a packet tries each MCS in time.
    """
    best_merit = -np.inf
    best_prb_bits = 0.0
    best_room_bits = 0.0
    offered_prbs = 0.0
    idle_prbs = 0.0
    for i in range(len(grid.rbs)):
        rb = grid.rbs[grid.ranked_rbs[i]]
        prb_bits = grid.ranked_rates[i] / grid.minislots
        offered_prbs += rb.prbs * _count_units(rb.offered, grid.minislots, grid.next_slot_scale)
        idle = rb.offered & rb.idle
        idle_prbs += rb.prbs * _count_units(idle, grid.minislots, grid.next_slot_scale)
        room_bits = offered_prbs * prb_bits
        if prb_bits == 0 or room_bits < air_bits - ROUNDING_BITS:
            merit = -np.inf
        elif grid.eviction_factor < np.inf:
            merit = float(scramble(grid.rb_visits + i))
        else:
            busy_prbs = max(air_bits / prb_bits - idle_prbs, 0.0)
            merit = -busy_prbs
        is_roomiest_so_far = best_merit == -np.inf and room_bits > best_room_bits
        if merit > best_merit or is_roomiest_so_far:
            best_merit = merit
            best_prb_bits = prb_bits
            best_room_bits = room_bits
    return best_prb_bits, best_room_bits


@inner
def _keep_to_one_mcs(grid: Grid, row: int, air_bits: float) -> float:
    """Withdraw the RBs that cannot use the packet's MCS. Returns what the rest carry at it."""
    rank_rbs(grid, grid.snapshot.open_channel, row)
    prb_bits, room_bits = _choose_mcs(grid, air_bits)
    for i in range(len(grid.rbs)):
        rb = grid.rbs[grid.ranked_rbs[i]]
        rb.unit_bits = prb_bits * rb.prbs
        if prb_bits == 0 or grid.ranked_rates[i] / grid.minislots < prb_bits:
            rb.offered = 0
    return room_bits


@inner
def offer(grid: Grid, d: int, first: int, end: int, need_bits: float) -> float:
    """Offer a demand the units that it may take in these mini-slots. Returns their payload.

    `need_bits` is the payload that it will ask for, on which its MCS depends.
    """
    snapshot = grid.snapshot
    minislots = grid.minislots
    packet = snapshot.packets[grid.demands[d].packet]
    if grid.next_slot_scale == 0:
        end = min(end, minislots)
    if first >= end:
        return 0.0
    grid.offer_first = first
    grid.offer_end = end
    grid.rb_visits += len(grid.rbs)

    window = span(first, end)
    next_slot_window = window & ~span(0, minislots)
    may_evict = grid.eviction_factor < np.inf
    minislot_slots = 1 / minislots
    room_bits = 0.0
    for k in range(len(grid.rbs)):
        rb = grid.rbs[k]
        open_rate = snapshot.open_channel[packet.row, k]
        if snapshot.channel[packet.row, k] > 0:
            usable = window
        elif open_rate > 0:  # Reserved or blocked, in this slot alone.
            usable = next_slot_window
        else:
            usable = 0
        rb.offered = usable & (rb.takeable if may_evict else rb.free)
        rb.unit_bits = open_rate * minislot_slots
        room_bits += rb.unit_bits * _count_units(rb.offered, minislots, grid.next_slot_scale)

    if snapshot.options.single_mcs and room_bits > 0:
        headers = 2 if first < minislots < end else 1  # One in each slot.
        room_bits = _keep_to_one_mcs(grid, packet.row, need_bits + headers * packet.header_bits)
    return float(max(room_bits - packet.header_bits, 0.0))


@inner
def _cheapest_unit(grid: Grid, missing_bits: float) -> tuple[int, int]:
    """The offered RB and mini-slot that cost least for each missing bit, or NOBODY for the RB."""
    least_busy_cost = BUSY_COST
    if grid.offer_end > grid.minislots:
        least_busy_cost = min(BUSY_COST / grid.next_slot_scale, BUSY_COST)
    best_rb = NOBODY
    best_minislot = 0
    cost_to_beat = np.inf
    for k in range(len(grid.rbs)):
        rb = grid.rbs[k]
        if rb.offered == 0:
            continue
        useful_bits = min(rb.unit_bits, missing_bits) + _SURPLUS_WEIGHT * rb.unit_bits
        least_cost = IDLE_COST if rb.offered & rb.discounted else least_busy_cost
        if least_cost * rb.prbs >= cost_to_beat * useful_bits:
            continue  # No unit of this RB can win.
        for m in range(grid.offer_first, grid.offer_end):
            if not has(rb.offered, m):
                continue
            cost = grid.costs[k, m]
            if not has(rb.free, m):
                cost *= grid.eviction_factor
            length = 1.0 if m < grid.minislots else grid.next_slot_scale
            cost *= rb.prbs / useful_bits / length
            if cost < cost_to_beat:
                best_rb = k
                best_minislot = m
                cost_to_beat = cost * _CLEARLY_LESS
    grid.rb_visits += len(grid.rbs)
    return best_rb, best_minislot


@inner
def _take_unit(grid: Grid, d: int, k: int, m: int) -> None:
    """A packet that is evicted from one unit gives up all of its units."""
    owner = grid.owners[k, m]
    if CHECKS:
        assert has(grid.rbs[k].takeable, m), "a standing puncture was offered"
        assert owner == NOBODY or grid.eviction_factor < np.inf, "evicted outside a negotiation"
    if owner != NOBODY:
        grid.costs[k, m] += _CONTEST_COST
        release(grid, owner)
    assign(grid, d, k, m)


@inner
def take_all(grid: Grid, d: int) -> None:
    for k in range(len(grid.rbs)):
        for m in range(grid.offer_first, grid.offer_end):
            if has(grid.rbs[k].offered, m):
                _take_unit(grid, d, k, m)


@inner(inline=True)
def _unit_bits(grid: Grid, k: int, m: int) -> tuple[float, float]:
    """What an offered unit carries in this slot and in the next. One of the two is zero."""
    if m < grid.minislots:
        return grid.rbs[k].unit_bits, 0.0
    return 0.0, grid.rbs[k].unit_bits * grid.next_slot_scale


@inner(inline=True)
def _payload_bits(now_bits: float, next_bits: float) -> float:
    """A slot whose units do not even hold the header is not used, and so takes nothing away."""
    return max(now_bits, 0.0) + max(next_bits, 0.0)


@inner
def take_cheapest(grid: Grid, d: int, need_bits: float) -> float:
    """Take enough units of the offer for this payload. Returns what they carry, or 0 for none.

    This is the greedy rule for a covering knapsack: pick the unit that costs least for each bit
    that is still missing, until none is. A reverse-delete pass then goes back through the picks and
    leaves out each one that the others have made needless.
    """
    header_bits = grid.snapshot.packets[grid.demands[d].packet].header_bits
    enough_bits = need_bits - ROUNDING_BITS
    # What the picks carry in each slot, after that slot's header.
    now_bits = -header_bits
    next_bits = -header_bits
    pick_count = 0
    while _payload_bits(now_bits, next_bits) < enough_bits:
        covered_bits = max(now_bits, next_bits, now_bits + next_bits)
        k, m = _cheapest_unit(grid, need_bits - covered_bits)
        if k == NOBODY:
            return 0.0
        unit_now_bits, unit_next_bits = _unit_bits(grid, k, m)
        now_bits += unit_now_bits
        next_bits += unit_next_bits
        grid.rbs[k].offered &= ~(1 << m)
        grid.picks[pick_count, 0] = k
        grid.picks[pick_count, 1] = m
        pick_count += 1

    for i in range(pick_count - 1, -1, -1):
        k = grid.picks[i, 0]
        m = grid.picks[i, 1]
        unit_now_bits, unit_next_bits = _unit_bits(grid, k, m)
        if _payload_bits(now_bits - unit_now_bits, next_bits - unit_next_bits) >= enough_bits:
            now_bits -= unit_now_bits
            next_bits -= unit_next_bits
        else:
            _take_unit(grid, d, k, m)
    return _payload_bits(now_bits, next_bits)


@inner
def take_if_enough(grid: Grid, d: int, first: int, end: int, need_bits: float) -> bool:
    """Take the cheapest units of these mini-slots that carry this payload, if any do."""
    if offer(grid, d, first, end, need_bits) < need_bits - ROUNDING_BITS:
        return False
    return take_cheapest(grid, d, need_bits) > 0
