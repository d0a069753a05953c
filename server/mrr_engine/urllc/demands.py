"""Lists the URLLC packets in deadline order, and drops those that the band cannot carry."""

import numpy as np

from mrr_engine.plan.tables import Plan
from mrr_engine.snapshot.tables import Drop, airtime_until
from mrr_engine.support.compiled import Ints, Matrix, inner
from mrr_engine.support.ordering import filled, scramble, sort
from mrr_engine.support.tables import Row, layout_of, unset_rows, zero_rows
from mrr_engine.urllc.grid import DEMAND, GRID_SLOTS, ON_AIR, ROUNDING_BITS, Demand, Grid, rank_rbs

BOUNDARY_MINISLOTS = 1e-9
"""An arrival or an expiry this close to a mini-slot boundary is on it."""
_FARTHEST_EXPIRY_SLOTS = 1e9
"""Any packet fits before this, and a count of mini-slots up to it cannot overflow."""


class _Capacity(Row):
    """What the whole band carries in one slot, on one row of the channel."""

    is_known: bool
    now_bits: float
    """On the RBs that can be used in this slot."""
    open_bits: float
    """In the same time, with nothing reserved or blocked."""
    rate_per_prb: float
    """With one MCS: the rate that gives `now_bits`."""


_CAPACITY = layout_of(_Capacity)


@inner
def _band_capacity(grid: Grid, rates: Matrix, row: int) -> tuple[float, float]:
    """The most bits that the band carries in a slot, and with one MCS the rate per PRB for it.

    One MCS runs at the rate of its worst RB, so it may pay to leave the worst RBs out.
    """
    most_bits = 0.0
    if not grid.snapshot.options.single_mcs:
        for k in range(len(grid.rbs)):
            most_bits += rates[row, k]
        return most_bits, 0.0
    rank_rbs(grid, rates, row)
    best_rate = 0.0
    prbs = 0.0
    for i in range(len(grid.rbs)):
        prbs += grid.rbs[grid.ranked_rbs[i]].prbs
        if prbs * grid.ranked_rates[i] > most_bits:
            best_rate = grid.ranked_rates[i]
            most_bits = prbs * best_rate
    return most_bits, best_rate


@inner
def _fill_in(grid: Grid, demand: Demand, capacity: _Capacity) -> bool:
    """Work out a demand. Returns whether it could be on time with the band to itself."""
    snapshot = grid.snapshot
    minislots = grid.minislots
    packet = snapshot.packets[demand.packet]
    first = int(np.ceil(max(packet.arrival, 0.0) * minislots - BOUNDARY_MINISLOTS))
    expiry = min(packet.expiry, _FARTHEST_EXPIRY_SLOTS)
    end = int(np.floor(expiry * minislots + BOUNDARY_MINISLOTS))
    demand.first_minislot = first
    demand.end_minislot = min(end, GRID_SLOTS * minislots)

    # Its downlink time in the next slot, and in the slots after that.
    share = snapshot.airtime_share
    next_slots = max(airtime_until(snapshot, demand.end_minislot / minislots) - share, 0.0)
    grid_slots = airtime_until(snapshot, float(GRID_SLOTS))
    later_slots = max(airtime_until(snapshot, end / minislots) - grid_slots, 0.0)

    # The payload that the whole band would carry in each of those times.
    full_slot_bits = capacity.open_bits / share if share > 0 else 0.0
    now_minislots = max(min(end, minislots) - first, 0)
    now_air_bits = capacity.now_bits * now_minislots / minislots
    now_bits = max(now_air_bits - packet.header_bits, 0.0)
    next_bits = max(full_slot_bits * next_slots - packet.header_bits, 0.0)
    later_bits = max(full_slot_bits - packet.header_bits, 0.0) * later_slots

    demand.need_bits = packet.payload_bits - later_bits
    enough_bits = demand.need_bits - ROUNDING_BITS
    # A packet that cannot start in this slot is judged in a later one, whose rates are then known.
    starts_later = now_air_bits == 0 and next_slots + later_slots > 0
    demand.may_wait = starts_later or next_bits >= enough_bits
    return bool(now_bits + next_bits >= enough_bits)


@inner
def _in_deadline_order(plan: Plan) -> Ints:
    """The URLLC packets to place: by expiry, then by arrival, then in a random order.

    That order comes from the slot's number, so no packet id is always the first.
    """
    packets = plan.snapshot.packets
    salt = scramble(plan.snapshot.number)
    order = filled(len(packets), 0)
    keys = np.empty((len(packets), 3))
    ids = filled(len(packets), 0)
    count = 0
    for p in range(len(packets)):
        packet = packets[p]
        if not packet.urllc or packet.drop != 0 or plan.outcomes[p].drop == ON_AIR:
            continue
        keys[p, 0] = packet.expiry
        keys[p, 1] = packet.arrival
        keys[p, 2] = scramble(packet.id ^ salt)
        ids[p] = packet.id
        order[count] = p
        count += 1
    sort(order[:count], keys, ids)
    return order[:count]


@inner
def list_demands(grid: Grid, plan: Plan) -> None:
    snapshot = plan.snapshot
    order = _in_deadline_order(plan)
    demands = unset_rows(len(order), DEMAND)
    capacities = zero_rows(len(snapshot.channel), _CAPACITY)
    count = 0
    for p in order:
        row = snapshot.packets[p].row
        capacity = capacities[row]
        if not capacity.is_known:
            capacity.now_bits, capacity.rate_per_prb = _band_capacity(grid, snapshot.channel, row)
            capacity.open_bits = _band_capacity(grid, snapshot.open_channel, row)[0]
            capacity.is_known = True
        plan.outcomes[p].rate_per_prb = capacity.rate_per_prb
        demand = demands[count]
        demand.packet = p
        if _fill_in(grid, demand, capacity):
            count += 1
        elif not demand.may_wait:
            plan.outcomes[p].drop = Drop.URLLC_EXCEEDS_BAND.value
    grid.demands = demands[:count]
    grid.carried = filled(count, 0)
