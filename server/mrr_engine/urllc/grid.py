"""The resource grid of this slot and the next, and which URLLC packet has each unit of it.

Only this slot's units are granted. The next slot's are held on paper, to tell whether a packet that
runs on will end in time. That slot is taken to have this one's channel on the whole band, for as
much of the time as the TDD pattern gives it.
"""

import numpy as np

from mrr_engine.snapshot.tables import NEGLIGIBLE_BITS, Snapshot, airtime_until
from mrr_engine.support.compiled import Floats, IntMatrix, Ints, Matrix, inner
from mrr_engine.support.ordering import filled, sort_descending
from mrr_engine.support.tables import NOBODY, Row, Struct, Table, blank, layout_of, unset_rows
from mrr_engine.urllc.masks import has

STANDING = -2
"""In `Plan.minislot_owners`: taken by a puncture that is already on the air."""
ON_AIR = -1
"""In `Outcome.drop`: the packet has such a puncture, and is not planned again."""
GRID_SLOTS = 2
"""URLLC deadlines are a slot or two away, and little is known of the channel after that."""
ROUNDING_BITS = NEGLIGIBLE_BITS / 2
"""A packet that is short by no more than this is counted as whole when the plan is settled."""


class Demand(Row):
    """What one URLLC packet asks of the grid."""

    packet: int
    first_minislot: int
    end_minislot: int
    """It may use the mini-slots before this one, which is no later than the end of the grid."""
    need_bits: float
    """Its payload, less what the slots after the grid could carry before its expiry."""
    may_wait: bool
    """It is not lost if this slot gives it nothing."""


class RbUnits(Row):
    """One RB's row of the grid. The integers are masks of mini-slots."""

    prbs: float
    takeable: int
    """Not taken by a standing puncture."""
    free: int
    """Not taken by any URLLC packet."""
    idle: int
    """Not used by any grant."""
    discounted: int
    """Idle for all or part of the mini-slot, so that it costs less than a busy unit."""
    offered: int
    """Open to the packet of the current offer."""
    unit_bits: float
    """What one unit of this slot carries for that packet."""


class Grid(Struct):
    """Its matrices are [RBs, mini-slots of both slots]."""

    snapshot: Snapshot
    minislots: int
    """In one slot."""
    next_slot_scale: float
    """The next slot's downlink time over this one's."""
    rbs: Table[RbUnits]
    demands: Table[Demand]
    """In deadline order."""

    owners: IntMatrix
    """The demand that has each unit, or NOBODY, or STANDING."""
    carried: Ints
    """1 for each demand that has all the units that it needs."""
    best_owners: IntMatrix
    best_carried: Ints
    """A copy of those two, kept while other placements are tried."""

    costs: Matrix
    """Of taking one PRB of each unit."""
    eviction_factor: float
    """Multiplies the cost of a unit that another packet has. If it is infinite, none is taken."""
    rb_visits: int
    """The work done so far. It bounds a search without a clock, so that plans are repeatable."""

    offer_first: int
    offer_end: int
    """The mini-slots of the current offer."""

    # Working space.
    ranked_rbs: Ints
    ranked_rates: Floats
    picks: IntMatrix


DEMAND = layout_of(Demand)
_RB_UNITS = layout_of(RbUnits)
_GRID = layout_of(Grid)


@inner
def new_grid(snapshot: Snapshot) -> Grid:
    """A grid with no demands, whose owners and costs are not yet set."""
    rb_count = len(snapshot.rbs)
    columns = GRID_SLOTS * snapshot.options.minislots
    grid = blank(_GRID)
    grid.snapshot = snapshot
    grid.minislots = snapshot.options.minislots
    if snapshot.airtime_share > 0:
        next_share = airtime_until(snapshot, float(GRID_SLOTS)) - snapshot.airtime_share
        grid.next_slot_scale = next_share / snapshot.airtime_share
    grid.rbs = unset_rows(rb_count, _RB_UNITS)
    grid.owners = np.empty((rb_count, columns), np.int64)
    grid.costs = np.empty((rb_count, columns))
    grid.eviction_factor = np.inf
    grid.ranked_rbs = filled(rb_count, 0)
    grid.ranked_rates = np.empty(rb_count)
    grid.picks = np.empty((rb_count * columns, 2), np.int64)
    for k in range(rb_count):
        grid.rbs[k].prbs = snapshot.rbs[k].prbs
    return grid


@inner
def rank_rbs(grid: Grid, rates: Matrix, row: int) -> None:
    """Fill `ranked_rbs` and `ranked_rates` with the RBs and their rates per PRB, best first."""
    rb_count = len(grid.rbs)
    for k in range(rb_count):
        grid.ranked_rbs[k] = k
        grid.ranked_rates[k] = rates[row, k] / grid.rbs[k].prbs
    sort_descending(grid.ranked_rbs, grid.ranked_rates, 0, rb_count)


@inner
def _update_masks(grid: Grid) -> None:
    owners = grid.owners
    for k in range(len(owners)):
        takeable = 0
        free = 0
        for m in range(owners.shape[1]):
            if owners[k, m] != STANDING:
                takeable |= 1 << m
            if owners[k, m] == NOBODY:
                free |= 1 << m
        grid.rbs[k].takeable = takeable
        grid.rbs[k].free = free


@inner
def clear(grid: Grid, standing: IntMatrix) -> None:
    """Free every unit but those of the standing punctures."""
    for k in range(len(grid.owners)):
        for m in range(grid.minislots):
            grid.owners[k, m] = standing[k, m]
            grid.owners[k, grid.minislots + m] = NOBODY
    _update_masks(grid)


@inner
def assign(grid: Grid, d: int, k: int, m: int) -> None:
    grid.owners[k, m] = d
    grid.rbs[k].free &= ~(1 << m)


@inner
def release(grid: Grid, d: int) -> None:
    """Free all of a demand's units."""
    demand = grid.demands[d]
    owners = grid.owners
    for k in range(len(owners)):
        for m in range(demand.first_minislot, demand.end_minislot):
            if owners[k, m] == d:
                owners[k, m] = NOBODY
                grid.rbs[k].free |= 1 << m
    grid.carried[d] = demand.need_bits <= 0
    grid.rb_visits += len(owners)


@inner
def count_carried(carried: Ints) -> int:
    count = 0
    for is_carried in carried:
        count += is_carried
    return count


@inner
def _copy(owners: IntMatrix, carried: Ints, to_owners: IntMatrix, to_carried: Ints) -> None:
    for k in range(len(owners)):
        for m in range(owners.shape[1]):
            to_owners[k, m] = owners[k, m]
    for d in range(len(carried)):
        to_carried[d] = carried[d]


@inner
def save_as_best(grid: Grid) -> None:
    _copy(grid.owners, grid.carried, grid.best_owners, grid.best_carried)


@inner
def restore_best(grid: Grid) -> None:
    _copy(grid.best_owners, grid.best_carried, grid.owners, grid.carried)
    _update_masks(grid)


@inner
def check_grid(grid: Grid, standing: IntMatrix) -> None:
    """Assert what holds between any two steps of a placement."""
    for k in range(len(grid.owners)):
        for m in range(grid.owners.shape[1]):
            owner = grid.owners[k, m]
            stands = m < grid.minislots and standing[k, m] == STANDING
            assert (owner == STANDING) == stands, "a standing puncture has moved"
            assert has(grid.rbs[k].free, m) == (owner == NOBODY), "the mask of free units is stale"
            if owner >= 0:
                demand = grid.demands[owner]
                assert m >= demand.first_minislot, "a unit is before its packet's arrival"
                assert m < demand.end_minislot, "a unit is after its packet's expiry"
