"""A standing plan has no grants for bearers, so Preempt finds their RBs by planning again."""

from mrr_engine.plan.tables import Plan
from mrr_engine.support.compiled import kernel
from mrr_engine.support.tables import NOBODY


@kernel
def standing_of(plan: Plan) -> tuple[bool, int]:
    """Whether any bearer has bytes queued, and how many grants stand."""
    has_bearers = False
    for packet in plan.snapshot.packets:
        has_bearers |= packet.of_bearer
    return has_bearers, plan.grant_count


@kernel
def keep_bearers(plan: Plan, standing_count: int) -> None:
    """Keep the standing grants and, of those that were planned again, only the bearers'."""
    grants = plan.grants
    count = standing_count
    for g in range(standing_count, plan.grant_count):
        if plan.snapshot.packets[grants[g].packet].of_bearer:
            grants[count] = grants[g]
            count += 1
    plan.grant_count = count
    # The blocks are worked out again from the grants that are left.
    for k in range(len(plan.block_owners)):
        plan.block_owners[k] = NOBODY
