"""The paper's greedy URLLC policy, with a search for the packets that it would leave out.

Packets are placed earliest deadline first. Each takes idle units before busy ones, and among those
its best RBs, so that it needs the fewest.
"""

import numpy as np

from mrr_engine.plan.tables import Plan
from mrr_engine.snapshot.tables import Drop
from mrr_engine.support.compiled import CHECKS, inner, kernel
from mrr_engine.support.ordering import filled
from mrr_engine.urllc.costs import prefer_early, prefer_idle
from mrr_engine.urllc.demands import list_demands
from mrr_engine.urllc.grid import (
    ROUNDING_BITS,
    Grid,
    check_grid,
    clear,
    count_carried,
    new_grid,
    release,
    restore_best,
    save_as_best,
)
from mrr_engine.urllc.negotiation import negotiate
from mrr_engine.urllc.selection import offer, take_all, take_cheapest, take_if_enough

_MOST_DEMANDS = 4000
"""Bounds the work. The largest slot has fewer units, 275 RBs x 14. Later demands get none."""


@inner
def _place(grid: Grid, d: int, start_anyway: bool) -> bool:
    """Give a demand free units, and note whether it is carried. True if it ends in this slot.

    One that must run on takes all that is free in this slot, since the next one's rates may fall.
    One that is not carried gets nothing, unless it is to `start_anyway`.
    """
    demand = grid.demands[d]
    payload_bits = grid.snapshot.packets[demand.packet].payload_bits
    end_now = min(demand.end_minislot, grid.minislots)
    now_bits = offer(grid, d, demand.first_minislot, end_now, payload_bits)
    if now_bits >= payload_bits - ROUNDING_BITS and take_cheapest(grid, d, payload_bits) > 0:
        grid.carried[d] = 1
        return True

    missing_bits = demand.need_bits - now_bits
    is_carried = missing_bits <= ROUNDING_BITS
    if not is_carried:
        is_carried = take_if_enough(grid, d, grid.minislots, demand.end_minislot, missing_bits)
    grid.carried[d] = is_carried
    if now_bits > 0 and (is_carried or start_anyway):
        offer(grid, d, demand.first_minislot, end_now, payload_bits)
        take_all(grid, d)
    return False


@inner
def _place_by_deadline(grid: Grid, plan: Plan) -> bool:
    """Place all demands afresh, at the grid's costs. True if that shows them all to be on time."""
    clear(grid, plan.minislot_owners)
    all_on_time = True
    for d in range(min(len(grid.demands), _MOST_DEMANDS)):
        ends_now = _place(grid, d, False)
        if ends_now:
            continue
        # Packets that count on the slots after the grid may all be counting on the same ones.
        demand = grid.demands[d]
        outlasts_grid = demand.need_bits < plan.snapshot.packets[demand.packet].payload_bits
        can_start_now = demand.first_minislot < grid.minislots
        if not grid.carried[d] or (outlasts_grid and can_start_now):
            all_on_time = False
    return all_on_time


@inner
def _place_again(grid: Grid, d: int) -> None:
    release(grid, d)
    _place(grid, d, grid.demands[d].may_wait)


@inner
def _carry_more(grid: Grid, plan: Plan) -> None:
    """Search for a placement that carries more packets than the grid's, whatever it punctures."""
    grid.best_owners = np.empty(grid.owners.shape, np.int64)
    grid.best_carried = filled(len(grid.carried), 0)
    save_as_best(grid)

    # Taking the earliest units leaves the later ones to the packets with later deadlines.
    prefer_early(grid)
    _place_by_deadline(grid, plan)
    if count_carried(grid.carried) >= count_carried(grid.best_carried):
        save_as_best(grid)
    negotiate(grid)
    restore_best(grid)

    # The search ignored the grants. Each carried packet now moves to the idlest units open to it,
    # and then the others try what is left.
    prefer_idle(grid, plan)
    for d in range(len(grid.demands)):
        if grid.best_carried[d]:
            _place_again(grid, d)
    for d in range(len(grid.demands)):
        if not grid.best_carried[d]:
            _place_again(grid, d)


@inner
def _write_to_plan(grid: Grid, plan: Plan) -> None:
    """Record this slot's units, the rate of each packet's worst RB, and who is crowded out."""
    snapshot = plan.snapshot
    for d in range(len(grid.demands)):
        outcome = plan.outcomes[grid.demands[d].packet]
        if grid.carried[d] or grid.demands[d].may_wait:
            outcome.rate_per_prb = np.inf
        else:
            outcome.drop = Drop.URLLC_CROWDED_OUT.value
    for k in range(len(grid.rbs)):
        for m in range(grid.minislots):
            d = grid.owners[k, m]
            if d < 0:
                continue
            p = grid.demands[d].packet
            outcome = plan.outcomes[p]
            rate_per_prb = snapshot.channel[snapshot.packets[p].row, k] / snapshot.rbs[k].prbs
            if CHECKS:
                assert outcome.drop == 0, "a dropped packet punctures"
                assert rate_per_prb > 0, "a puncture is on an RB that its packet cannot use"
            plan.minislot_owners[k, m] = p
            outcome.rate_per_prb = min(outcome.rate_per_prb, rate_per_prb)


@kernel(releases_gil=True)
def _place_all(plan: Plan) -> None:
    grid = new_grid(plan.snapshot)
    list_demands(grid, plan)
    prefer_idle(grid, plan)
    all_on_time = _place_by_deadline(grid, plan)
    if not all_on_time and len(grid.demands) <= _MOST_DEMANDS:
        _carry_more(grid, plan)
    if CHECKS:
        check_grid(grid, plan.minislot_owners)
    _write_to_plan(grid, plan)


@kernel
def has_urllc(plan: Plan) -> bool:
    return len(plan.snapshot.open_channel) > 0


def place_greedily(plan: Plan) -> None:
    """Fill in `plan.minislot_owners`, and drop the URLLC packets that cannot be carried."""
    if has_urllc(plan):  # Asked apart, so that most slots do not let go of the GIL.
        _place_all(plan)
