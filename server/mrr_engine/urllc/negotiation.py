"""Makes room for URLLC packets that were left out, by negotiated congestion.

The method is that of PathFinder, McMurchie and Ebeling's router for FPGAs. A packet that is left
out takes its cheapest units, even where another packet has them. That packet is evicted, and tries
again in a later round. A unit costs more each time that it is fought over, so the packets that can
do without it go elsewhere.

The random choices are hashes of the round's number, so equal requests get equal plans.
"""

import numpy as np

from mrr_engine.support.compiled import inner
from mrr_engine.support.ordering import scramble
from mrr_engine.urllc.costs import prefer_none
from mrr_engine.urllc.grid import ROUNDING_BITS, Grid, count_carried, release, save_as_best
from mrr_engine.urllc.selection import offer, take_cheapest

_MOST_ROUNDS = 400
"""Where the packets cannot all fit the search never ends by itself. This ends it on few RBs."""
_MOST_RB_VISITS = 50_000
"""And this ends it on many RBs, where each round takes longer."""
_LEAST_EVICTION_FACTOR = 2.0
"""Above 1, so that a free unit comes before a like one that is taken."""
_EVICTION_FACTORS = 8
"""The factor is one of so many whole numbers, drawn in each round to break cycles of evictions."""
_SPLITS = 7
"""The ways to divide a packet between the two slots: from none of it in this slot to all."""
_THIRD_STREAM_SHIFT = 32
"""A round draws three numbers, from its number, its complement and its number shifted by this."""


@inner
def _take_part_now(grid: Grid, d: int, part: int) -> float:
    """Take `part` sixths of the most that this slot can give a demand. Returns the payload."""
    demand = grid.demands[d]
    end = min(demand.end_minislot, grid.minislots)
    most_bits = min(offer(grid, d, demand.first_minislot, end, np.inf), demand.need_bits)
    part_bits = most_bits * part / (_SPLITS - 1)
    if part_bits <= 0:
        return 0.0
    offer(grid, d, demand.first_minislot, end, part_bits)
    return take_cheapest(grid, d, part_bits)


@inner
def _force_in(grid: Grid, d: int, draw: int) -> None:
    """Give a demand its cheapest units, whoever has them.

    Half of the draws choose among both slots' units at once. The others first fix this slot's part
    of the packet, so that each slot can have an MCS of its own.
    """
    demand = grid.demands[d]
    first = demand.first_minislot
    missing_bits = demand.need_bits
    split = draw % (2 * _SPLITS)
    if split < _SPLITS:
        missing_bits -= _take_part_now(grid, d, split)
        first = max(first, min(demand.end_minislot, grid.minislots))
    is_carried = missing_bits <= ROUNDING_BITS
    if not is_carried and offer(grid, d, first, demand.end_minislot, missing_bits) > 0:
        is_carried = take_cheapest(grid, d, missing_bits) > 0
    if is_carried:
        grid.carried[d] = 1
    else:
        release(grid, d)


@inner
def _left_out_demand(grid: Grid, draw: int) -> int:
    """The first demand that is not carried, counting on from a random one."""
    d = draw % len(grid.demands)
    while grid.carried[d]:
        d = (d + 1) % len(grid.demands)
    return d


@inner
def negotiate(grid: Grid) -> None:
    """Search on from the grid's placement, and save any that carries more than the best so far."""
    prefer_none(grid)
    most_carried = count_carried(grid.best_carried)
    last_visit = grid.rb_visits + _MOST_RB_VISITS
    for round_number in range(_MOST_ROUNDS):
        if most_carried == len(grid.demands) or grid.rb_visits > last_visit:
            break
        d = _left_out_demand(grid, scramble(round_number))
        grid.eviction_factor = _LEAST_EVICTION_FACTOR + scramble(~round_number) % _EVICTION_FACTORS
        _force_in(grid, d, scramble(round_number << _THIRD_STREAM_SHIFT))
        carried = count_carried(grid.carried)
        if carried > most_carried:
            most_carried = carried
            save_as_best(grid)
    grid.eviction_factor = np.inf
