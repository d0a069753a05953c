"""Where RBs change hands inside the slot, a victim sends what it lost on RBs that fall idle.

This is list scheduling: the victims go one by one, earliest deadline first, and each takes all the
idle time that it can use from its first puncture on.
"""

import numpy as np

from mrr_engine.plan.settle import air_bits
from mrr_engine.plan.tables import Grant, Plan, add_grant, add_to_pool
from mrr_engine.snapshot.tables import TICK_SLOTS, Snapshot
from mrr_engine.support.compiled import Floats, Ints, inner
from mrr_engine.support.ordering import filled, indices, sort, zeros
from mrr_engine.support.tables import Table
from mrr_engine.urllc.grid import ROUNDING_BITS
from mrr_engine.urllc.masks import TIME_NUDGE_SLOTS, minislots_during

_MOST_RB_VISITS = 2_000_000
"""For all victims together. It keeps the largest request to some milliseconds."""
_JUST_PAST_STEPS = 1e-9
_JUST_SHORT_STEPS = 1e-10
"""A time that rounding has left so far past a step's boundary, or short of it, is on it."""


@inner
def _continues_last_grant(plan: Plan, p: int, start: float, first: int) -> bool:
    """Whether the last grant is packet p's, ends at `start`, and has the RBs from `first` on."""
    if plan.grant_count == 0:
        return False
    last = plan.grants[plan.grant_count - 1]
    rb_count = plan.pool_count - first
    if last.packet != p or last.end != start or last.last - last.first != rb_count:
        return False
    same_rbs = True
    for i in range(rb_count):
        same_rbs &= plan.pool[last.first + i] == plan.pool[first + i]
    return same_rbs


@inner
def _add_or_extend(plan: Plan, p: int, start: float, end: float, first: int, bits: float) -> None:
    if _continues_last_grant(plan, p, start, first):
        last = plan.grants[plan.grant_count - 1]
        last.end = end
        last.bits += bits
        plan.pool_count = first
    else:
        add_grant(plan, p, start, end, first, bits)


@inner
def _send_until(
    plan: Plan, p: int, bits: float, now: float, until: float, idle_from: Floats, punctured: Ints
) -> tuple[float, float]:
    """Send up to `bits` on the RBs that are idle now. Returns when that ends, and the bits sent.

    In continuous time it ends early if the bits do, or if another RB falls idle and could join in.
    Otherwise it lasts the whole step, on no more RBs than it needs.
    """
    snapshot = plan.snapshot
    steps = snapshot.options.steps
    is_continuous = steps == 0
    row = snapshot.packets[p].row
    window = minislots_during(now, until, snapshot.options.minislots)
    first = plan.pool_count
    rate = 0.0
    for k in range(len(idle_from)):
        if snapshot.channel[row, k] == 0 or punctured[k] & window:
            continue
        if idle_from[k] > now + TICK_SLOTS:
            if is_continuous:
                until = min(until, idle_from[k])
        elif is_continuous or rate / steps < bits:
            add_to_pool(plan, k)
            rate += snapshot.channel[row, k]
    if rate == 0:
        return until, 0.0
    if is_continuous:
        until = min(until, now + max(bits / rate + TIME_NUDGE_SLOTS, TICK_SLOTS))
    for i in range(first, plan.pool_count):
        idle_from[plan.pool[i]] = until
    sent_bits = rate * (until - now)
    _add_or_extend(plan, p, now, until, first, sent_bits)
    return until, sent_bits


@inner
def _make_up(
    plan: Plan, p: int, bits: float, now: float, idle_from: Floats, punctured: Ints
) -> tuple[float, int]:
    """Send so many bits from `now` on. Returns when they end, or infinity, and the RB visits."""
    packet = plan.snapshot.packets[p]
    last_time = 1.0 if packet.kept else min(packet.expiry, 1.0)
    steps = plan.snapshot.options.steps
    if steps > 0:
        now = np.ceil(now * steps - _JUST_PAST_STEPS) / steps
    else:  # In continuous time it looks again at each mini-slot, where the punctures change.
        steps = plan.snapshot.options.minislots
    rb_visits = 0
    while bits > ROUNDING_BITS and now < last_time - TICK_SLOTS:
        next_step = (np.floor(now * steps + _JUST_SHORT_STEPS) + 1) / steps
        until = min(next_step, last_time)
        now, sent_bits = _send_until(plan, p, bits, now, until, idle_from, punctured)
        bits -= sent_bits
        rb_visits += len(idle_from)
    if bits > ROUNDING_BITS:
        return np.inf, rb_visits
    return now, rb_visits


@inner
def _victims_by_deadline(snapshot: Snapshot, lost_bits: Floats) -> Ints:
    """The victims' places in `snapshot.queued`, earliest deadline first.

    Nothing overtakes in a FIFO queue, so there a victim inherits the deadline of any behind it.
    """
    places = filled(len(snapshot.queued), 0)
    deadlines = np.empty((len(snapshot.queued), 1))
    count = 0
    for queue in snapshot.queues:
        deadline_behind = np.inf
        for place in range(queue.end - 1, queue.first - 1, -1):
            p = snapshot.queued[place]
            if lost_bits[p] <= ROUNDING_BITS:
                continue
            deadlines[place, 0] = min(snapshot.packets[p].expiry, deadline_behind)
            if queue.fifo:
                deadline_behind = deadlines[place, 0]
            places[count] = place
            count += 1
    sort(places[:count], deadlines, indices(len(places)))
    return places[:count]


@inner
def make_up_losses(
    plan: Plan, uncut: Table[Grant], planned_bits: Floats, first_punctures: Floats, punctured: Ints
) -> None:
    """`uncut` and `planned_bits` are the grants and each packet's bits before the punctures."""
    snapshot = plan.snapshot
    idle_from = zeros(len(snapshot.rbs))
    for grant in uncut:
        for i in range(grant.first, grant.last):
            k = plan.pool[i]
            idle_from[k] = max(idle_from[k], grant.end)
    first_idle = 1.0
    for k in range(len(idle_from)):
        if not snapshot.rbs[k].reserved:
            first_idle = min(first_idle, idle_from[k])
    if first_idle == 1.0:
        return

    left_bits = air_bits(plan)
    lost_bits = zeros(len(left_bits))
    for p in range(len(lost_bits)):
        lost_bits[p] = min(planned_bits[p], snapshot.packets[p].air_bits) - left_bits[p]

    queue_free_from = zeros(len(snapshot.queues))
    all_rb_visits = 0
    for place in _victims_by_deadline(snapshot, lost_bits):
        p = snapshot.queued[place]
        q = snapshot.packets[p].queue
        start = max(first_punctures[p], queue_free_from[q], first_idle)
        end, rb_visits = _make_up(plan, p, lost_bits[p], start, idle_from, punctured)
        if snapshot.queues[q].fifo:
            queue_free_from[q] = end
        all_rb_visits += rb_visits
        if all_rb_visits > _MOST_RB_VISITS:
            return
