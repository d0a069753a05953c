"""What holds for every policy, on random snapshots in every mode."""

import random

import pytest

from mrr.v1 import scheduler_pb2 as pb
from tests.engine.build import POLICIES, SCHEDULER, SOLVERS, advance, decide
from tests.engine.random_cells import add_packets, change_channel, random_cell, rb_count_of

each_policy = pytest.mark.parametrize("name", POLICIES)


def slots_of(seed, name, solver="native", change=lambda snapshot: None):
    """Four slots of one cell, as (request, plan). Each plan has passed the checker."""
    rng = random.Random(seed)
    snapshot = random_cell(rng, name, solver)
    snapshot.policy.ClearField("urllc_policy")
    change(snapshot)
    for _ in range(4):
        plan = decide(snapshot)
        yield snapshot, plan
        snapshot = advance(snapshot, plan)
        change_channel(rng, snapshot, rb_count := rb_count_of(snapshot))
        add_packets(rng, snapshot, rb_count, rng.randint(0, 4))


@each_policy
@pytest.mark.parametrize("solver", SOLVERS)
def test_plans_keep_the_rules(name, solver):
    plans = [plan for seed in range(120) for _, plan in slots_of(seed, name, solver)]
    assert not any(plan.degraded for plan in plans)
    for field in ("grants", "punctures", "dropped", "losses", "transport_blocks"):
        assert sum(len(getattr(plan, field)) for plan in plans) > 30


def test_least_damage_keeps_the_rules():
    def exact(snapshot):
        snapshot.policy.urllc_policy = pb.URLLC_POLICY_LEAST_DAMAGE
        snapshot.time_budget_seconds = 0.1

    plans = [plan for seed in range(120) for _, plan in slots_of(seed, "mrr-lp2", change=exact)]
    assert sum(len(plan.punctures) for plan in plans) > 100


@each_policy
def test_the_order_of_lists_does_not_matter(name):
    def unlisted(snapshot):
        snapshot.cell.keep_expired = False
        snapshot.policy.queue_order %= pb.QUEUE_ORDER_LISTED

    rng = random.Random(0)
    for seed in range(60):
        for snapshot, plan in slots_of(seed, name, change=unlisted):
            other = pb.DecideRequest.FromString(snapshot.SerializeToString())
            state = other.state
            for items in (other.subscribers, other.packets, other.bearers, state.histories):
                items.sort(key=lambda _: rng.random())
            state.holds.reverse()
            assert decide(other) == plan


def idle_rb(snapshot, plan):
    """An RB and a time at which it is idle, though an unfinished packet could use it."""
    rates = {s.id: s.rates_bps or [1] * 20 for s in snapshot.subscribers if not s.blocked}
    gone = {g.packet_id for g in plan.grants if g.completes} | {d.packet_id for d in plan.dropped}
    gone |= {loss.packet_id for loss in plan.losses}
    for k in set(range(rb_count_of(snapshot))) - set(snapshot.reserved_rbs):
        sends = [g for g in (*plan.grants, *plan.punctures) if k in g.rbs]
        for now in (0.013, 0.31, 0.52, 0.77, 0.987):
            if any(g.start <= now <= g.start + g.fraction for g in sends):
                continue
            for p in snapshot.packets:
                waits = p.arrival <= snapshot.slot < p.expiry - now and not p.urllc
                usable = p.subscriber in rates and (p.rates_bps or rates[p.subscriber])[k]
                if waits and usable and p.id not in gone:
                    return k, now
    return None


@each_policy
@pytest.mark.parametrize("seconds", [0, 1e-9])
def test_work_is_conserved_even_when_time_runs_out(name, seconds):
    def paper_mode(snapshot):
        snapshot.time_budget_seconds = seconds
        snapshot.ClearField("cell")
        del snapshot.bearers[:], snapshot.flows[:], snapshot.packets[:], snapshot.reserved_rbs[:]
        for subscriber in snapshot.subscribers:
            subscriber.ClearField("max_bps")
            subscriber.ClearField("free_harq_processes")
        snapshot.policy.runners_up = 0
        change_channel(rng, snapshot, 5)
        add_packets(rng, snapshot, 5, 12)

    rng, degraded = random.Random(1), 0
    for seed in range(60):
        for snapshot, plan in slots_of(seed, name, change=paper_mode):
            assert idle_rb(snapshot, plan) is None
            degraded += plan.degraded
    assert degraded > 100 if seconds else degraded == 0


def test_replies_are_as_protobuf_would_write_them():
    for seed in range(150):
        for snapshot, _ in slots_of(seed, POLICIES[seed % len(POLICIES)]):
            reply = SCHEDULER.decide(snapshot.SerializeToString()).reply
            assert pb.DecideResponse.FromString(reply).SerializeToString() == reply
