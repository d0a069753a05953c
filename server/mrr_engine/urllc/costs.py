"""What it costs a URLLC packet to take each unit of the grid. It takes the cheapest first."""

from mrr_engine.plan.tables import Plan
from mrr_engine.support.compiled import inner
from mrr_engine.urllc.grid import Grid

BUSY_COST = 1.0
"""Of a unit that is granted for its whole mini-slot. Other costs are measured against it."""
IDLE_COST = 1e-12
"""So low that the worst idle unit comes before the best busy one."""
_USE_STEPS = 1024
"""A unit's use is rounded up to a step, so that rounding errors do not settle ties."""
_ALMOST_A_STEP = 0.99999
"""Added before rounding down, which rounds up all but a rounding error."""
_DELAY_FACTOR = 1e9
"""So high that the worst RB of one mini-slot comes before the best RB of the next."""


@inner
def _add_up_use(grid: Grid, plan: Plan) -> None:
    """Set the cost of each unit of this slot to the part of its time that is granted."""
    for k in range(len(grid.rbs)):
        for m in range(grid.minislots):
            grid.costs[k, m] = 0.0
    for grant in plan.grants[: plan.grant_count]:
        start = grant.start * grid.minislots
        end = grant.end * grid.minislots
        for m in range(int(start), min(int(end) + 1, grid.minislots)):
            overlap = min(end, m + 1) - max(start, m)
            for i in range(grant.first, grant.last):
                grid.costs[plan.pool[i], m] += overlap


@inner
def prefer_idle(grid: Grid, plan: Plan) -> None:
    """A unit costs the part of it that is granted. The next slot is taken to be busy."""
    _add_up_use(grid, plan)
    for k in range(len(grid.rbs)):
        rb = grid.rbs[k]
        rb.idle = 0
        rb.discounted = 0
        for m in range(grid.minislots):
            steps = int(grid.costs[k, m] * _USE_STEPS + _ALMOST_A_STEP)
            if steps == 0:
                grid.costs[k, m] = IDLE_COST
                rb.idle |= 1 << m
            else:
                grid.costs[k, m] = steps / _USE_STEPS
            if steps < _USE_STEPS:
                rb.discounted |= 1 << m
            grid.costs[k, grid.minislots + m] = BUSY_COST


@inner
def _cost_by_time(grid: Grid, factor: float) -> None:
    """Each mini-slot costs `factor` times the one before, whatever is granted in it."""
    for k in range(len(grid.rbs)):
        grid.rbs[k].idle = 0
        grid.rbs[k].discounted = 0
        cost = BUSY_COST
        for m in range(grid.costs.shape[1]):
            grid.costs[k, m] = cost
            cost *= factor


@inner
def prefer_early(grid: Grid) -> None:
    _cost_by_time(grid, _DELAY_FACTOR)


@inner
def prefer_none(grid: Grid) -> None:
    _cost_by_time(grid, 1.0)
