"""Turns the placed units into punctures, and cuts them out of the grants."""

from mrr_engine.plan.settle import air_bits
from mrr_engine.plan.tables import GRANT, Grant, Plan, add_grant, add_to_pool
from mrr_engine.snapshot.tables import TICK_SLOTS
from mrr_engine.support.compiled import CHECKS, Floats, IntMatrix, Ints, inner
from mrr_engine.support.ordering import filled, zeros
from mrr_engine.support.tables import NOBODY, Table, unset_rows
from mrr_engine.urllc.losses import record_losses
from mrr_engine.urllc.make_up import make_up_losses
from mrr_engine.urllc.masks import find_punctured, has, minislot_at, minislots_during, rb_weight
from mrr_engine.urllc.repacking import repack_blocks


@inner
def _add_piece(
    plan: Plan, grant: Grant, start: float, end: float, m: int, punctured: Ints, whole: float
) -> None:
    """Add the part of a grant between two times, on its RBs that are intact in mini-slot m.

    `whole` is the grant's weight x time, over which its bits are spread.
    """
    row = plan.snapshot.packets[grant.packet].row
    first = plan.pool_count
    weight = 0.0
    for i in range(grant.first, grant.last):
        k = plan.pool[i]
        if not has(punctured[k], m):
            weight += rb_weight(plan.snapshot, row, k)
            add_to_pool(plan, k)
    if weight > 0:
        bits = grant.bits * (weight * (end - start) / whole)
        add_grant(plan, grant.packet, start, end, first, bits)


@inner
def _cut_grant(plan: Plan, grant: Grant, punctured: Ints) -> float:
    """Add what is left of a grant to the plan, in pieces that each keep one set of RBs.

    Returns the time of its first puncture, or 1 if it has none.
    """
    snapshot = plan.snapshot
    minislots = snapshot.options.minislots
    row = snapshot.packets[grant.packet].row
    hit = 0  # The mini-slots in which any of its RBs is punctured.
    edges = 0  # Those at whose start a puncture begins or ends.
    whole = 0.0
    for i in range(grant.first, grant.last):
        k = plan.pool[i]
        hit |= punctured[k]
        edges |= punctured[k] ^ (punctured[k] << 1)
        whole += rb_weight(snapshot, row, k) * (grant.end - grant.start)

    first_puncture = 1.0
    if grant.start >= grant.end:  # Repacking has replaced all of it.
        return first_puncture
    if hit & minislots_during(grant.start, grant.end, minislots) == 0:
        add_grant(plan, grant.packet, grant.start, grant.end, grant.first, grant.bits)
        plan.grants[plan.grant_count - 1].last = grant.last
        return first_puncture

    start = grant.start
    m = minislot_at(start, minislots)
    while start < grant.end:
        next_edge = m + 1
        while next_edge < minislots and not has(edges, next_edge):
            next_edge += 1
        end = next_edge / minislots
        if end >= grant.end - TICK_SLOTS:
            end = grant.end
        _add_piece(plan, grant, start, end, m, punctured, whole)
        if has(hit, m):
            first_puncture = min(first_puncture, start)
        start = end
        m = next_edge
    return first_puncture


@inner
def _cut_grants(plan: Plan, uncut: Table[Grant], punctured: Ints) -> Floats:
    """Replace the plan's grants by their pieces. Returns when each packet is first punctured."""
    plan.grants = unset_rows(len(plan.grants), GRANT)
    plan.grant_count = 0
    first_punctures = zeros(len(plan.outcomes))
    for grant in uncut:
        first_punctures[grant.packet] = 1.0
    for grant in uncut:
        time = _cut_grant(plan, grant, punctured)
        first_punctures[grant.packet] = min(first_punctures[grant.packet], time)
    return first_punctures


@inner
def _end_of_run(owners: IntMatrix, k: int, m: int) -> int:
    """Where a packet's run of mini-slots on RB k ends, if one starts at m. Otherwise NOBODY."""
    p = owners[k, m]
    if p < 0 or (m > 0 and owners[k, m - 1] == p):
        return NOBODY
    end = m + 1
    while end < owners.shape[1] and owners[k, end] == p:
        end += 1
    return end


@inner
def _puncture_rate(plan: Plan, p: int, k: int) -> float:
    snapshot = plan.snapshot
    if snapshot.options.single_mcs:
        return plan.outcomes[p].rate_per_prb * snapshot.rbs[k].prbs
    return float(snapshot.channel[snapshot.packets[p].row, k])


@inner
def _add_punctures(plan: Plan) -> None:
    """Add one puncture for each packet and run of mini-slots, on all the RBs that have that run."""
    owners = plan.minislot_owners
    rb_count, minislots = owners.shape
    run_ends = filled(rb_count, NOBODY)
    for m in range(minislots):
        for k in range(rb_count):
            run_ends[k] = _end_of_run(owners, k, m)
        for lowest_rb in range(rb_count):
            end = run_ends[lowest_rb]
            if end == NOBODY:
                continue
            p = owners[lowest_rb, m]
            first = plan.pool_count
            rate = 0.0
            for k in range(lowest_rb, rb_count):
                if run_ends[k] == end and owners[k, m] == p:
                    run_ends[k] = NOBODY
                    add_to_pool(plan, k)
                    rate += _puncture_rate(plan, p, k)
            add_grant(plan, p, m / minislots, end / minislots, first, rate * (end - m) / minislots)


@inner
def _check_cut(plan: Plan, punctured: Ints) -> None:
    """Assert that no grant is left on a punctured unit."""
    for grant in plan.grants[: plan.grant_count]:
        if grant.end - grant.start <= 2 * TICK_SLOTS:  # Too short to lie in one mini-slot.
            continue
        during = minislots_during(grant.start, grant.end, plan.snapshot.options.minislots)
        for i in range(grant.first, grant.last):
            assert punctured[plan.pool[i]] & during == 0, "a grant overlaps a puncture"


@inner
def _puncture(plan: Plan, on_air: bool) -> None:
    punctured = find_punctured(plan)
    any_new = False
    for mask in punctured.new:
        any_new |= mask != 0
    if not any_new:
        return
    whole_slots = plan.snapshot.options.whole_slots
    planned_bits = air_bits(plan)
    if whole_slots:
        repack_blocks(plan, punctured, on_air)
    uncut = plan.grants[: plan.grant_count]
    first_punctures = _cut_grants(plan, uncut, punctured.every)
    if not whole_slots:
        make_up_losses(plan, uncut, planned_bits, first_punctures, punctured.every)
    if CHECKS and not on_air:  # A standing plan's grants are taken on trust.
        _check_cut(plan, punctured.every)
    record_losses(plan, uncut, planned_bits)
    _add_punctures(plan)


@inner
def cut_punctures(plan: Plan, on_air: bool) -> None:
    """Puncture the plan where `plan.minislot_owners` says. `on_air` means that it is being sent."""
    has_urllc = len(plan.snapshot.open_channel) > 0
    if has_urllc:
        _puncture(plan, on_air)
