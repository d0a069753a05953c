"""The plan's tables, and how a planner adds to them."""

import numpy as np

from mrr_engine.accounts.averages import SERVED_WINDOW_SLOTS
from mrr_engine.snapshot.tables import HOLD, Hold, Snapshot
from mrr_engine.support.compiled import Floats, IntMatrix, Ints, inner
from mrr_engine.support.ordering import filled, zeros
from mrr_engine.support.tables import (
    NOBODY,
    Row,
    Struct,
    Table,
    blank,
    doubled,
    layout_of,
    unset_rows,
    zero_rows,
)


class Grant(Row):
    """Its RBs are `Plan.pool[first:last]`."""

    packet: int
    start: float
    end: float
    first: int
    last: int
    bits: float
    """Air until the plan is settled, then payload."""
    completes: bool


class Decision(Row):
    """Its packets are `Plan.pool[first:last]`."""

    start: float
    reward_rate: float
    first: int
    last: int
    optimal: bool
    fallback: bool


class Service(Row):
    """What one subscriber gets."""

    slot_bits: float
    turn: int
    # Its transport block.
    prbs: int
    size_bits: float
    mcs: int


class Outcome(Row):
    """What becomes of one packet."""

    drop: int
    lost_bits: float
    rate_per_prb: float
    """For URLLC: that of its worst RB."""


class QueueBits(Row):
    payload_bits: float
    header_bits: float
    covered_bits: float
    """Queued bits that its guarantee covered."""
    owed_bits: float
    """Above 0 if the cell is failing its guarantee."""


class Candidate(Row):
    """A subscriber in the ranking."""

    subscriber: int
    unsent_bits: float
    """What its queues could still send after this plan."""


class Plan(Struct):
    snapshot: Snapshot
    deadline_seconds: Floats
    """One number, which another thread may lower to end a search."""
    tally: Floats
    degraded: bool

    grants: Table[Grant]
    grant_count: int
    decisions: Table[Decision]
    decision_count: int
    pool: Ints
    pool_count: int
    minislot_owners: IntMatrix
    """[RBs, mini-slots]: the URLLC packet in each."""
    block_owners: Ints
    """The subscriber whose transport block each RB is in."""
    last_turn: int
    ranking: Table[Candidate]

    # One row for each of the snapshot's subscribers, packets, queues, RBs and slices.
    services: Table[Service]
    outcomes: Table[Outcome]
    queue_bits: Table[QueueBits]
    holds: Table[Hold]
    slice_shares: Floats


GRANT, DECISION, _SERVICE = layout_of(Grant), layout_of(Decision), layout_of(Service)
_OUTCOME, _QUEUE_BITS, CANDIDATE = layout_of(Outcome), layout_of(QueueBits), layout_of(Candidate)
_PLAN = layout_of(Plan)


@inner
def blank_plan() -> Plan:
    return blank(_PLAN)


@inner
def new_plan(snapshot: Snapshot, deadline_seconds: Floats, tally: Floats) -> Plan:
    """An empty plan for a prepared snapshot."""
    plan, rb_count = blank_plan(), len(snapshot.rbs)
    plan.snapshot, plan.deadline_seconds, plan.tally = snapshot, deadline_seconds, tally
    plan.grants, plan.decisions = unset_rows(32, GRANT), unset_rows(8, DECISION)
    plan.pool, plan.block_owners = np.empty(256, np.int64), filled(rb_count, NOBODY)
    plan.minislot_owners = np.empty((rb_count, snapshot.options.minislots), np.int64)
    plan.services = zero_rows(len(snapshot.subscribers), _SERVICE)
    plan.outcomes = zero_rows(len(snapshot.packets), _OUTCOME)
    plan.queue_bits = zero_rows(len(snapshot.queues), _QUEUE_BITS)
    plan.ranking = unset_rows(0, CANDIDATE)
    plan.holds = unset_rows(rb_count, HOLD)
    plan.slice_shares = zeros(len(snapshot.cell.slices))
    _carry_over(snapshot, plan)
    return plan


@inner
def _carry_over(snapshot: Snapshot, plan: Plan) -> None:
    for k in range(len(snapshot.rbs)):
        clear_hold(plan.holds[k])
        for m in range(snapshot.options.minislots):
            plan.minislot_owners[k, m] = NOBODY
    for s in range(len(snapshot.subscribers)):
        subscriber = snapshot.subscribers[s]
        plan.services[s].turn = subscriber.turn
        plan.last_turn = max(plan.last_turn, subscriber.turn)
    for p in range(len(snapshot.packets)):
        plan.outcomes[p].drop = snapshot.packets[p].drop


@inner
def clear_hold(hold: Hold) -> None:
    hold.first, hold.second, hold.lent = NOBODY, NOBODY, False
    hold.share, hold.turn_end = 1.0, np.inf
    hold.first_short = hold.second_short = False


@inner
def add_to_pool(plan: Plan, index: int) -> None:
    if plan.pool_count == len(plan.pool):
        plan.pool = doubled(plan.pool)
    plan.pool[plan.pool_count] = index
    plan.pool_count += 1


@inner
def add_grant(plan: Plan, p: int, start: float, end: float, first: int, bits: float) -> None:
    """Record a grant on the RBs that were added to the pool from `first` on."""
    if plan.grant_count == len(plan.grants):
        plan.grants = doubled(plan.grants)
    grant = plan.grants[plan.grant_count]
    grant.packet, grant.start, grant.end = p, start, end
    grant.first, grant.last = first, plan.pool_count
    grant.bits, grant.completes = bits, False
    plan.grant_count += 1


@inner
def take_turn(plan: Plan, s: int) -> None:
    plan.last_turn += 1
    plan.services[s].turn = plan.last_turn


@inner
def served_rate(plan: Plan, s: int) -> float:
    """A subscriber's mean served rate, with what this slot has given it so far."""
    slot_bits = plan.services[s].slot_bits
    return plan.snapshot.subscribers[s].served_rate + slot_bits / SERVED_WINDOW_SLOTS
