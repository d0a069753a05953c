"""Puncturing. An RB of 700 bits a slot carries 100 in a mini-slot."""

import itertools
import random

import pytest

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.check import check_plan
from mrr_engine.support.tally import Tally
from mrr_server.errors import RequestError
from tests.engine.build import (
    POLICIES,
    SCHEDULER,
    advance,
    bits_by_packet,
    completed,
    decide,
    packet,
    request,
    run,
)
from tests.engine.random_cells import random_cell

EXACT = {"urllc_policy": "URLLC_POLICY_LEAST_DAMAGE"}
either = pytest.mark.parametrize("policy", [{}, EXACT])
each_granularity = pytest.mark.parametrize("granularity", pb.Granularity.values()[1:])
WHOLE_SLOTS = {"granularity": pb.GRANULARITY_SLOT}


def urllc(id, subscriber=0, size=25, arrival=0, expiry=1):
    return packet(id, subscriber, size=size, arrival=arrival, expiry=expiry, urllc=True)


def minislots(plan):
    return [(list(p.rbs), round(7 * p.start), round(7 * p.fraction)) for p in plan.punctures]


def losses(plan):
    return {loss.packet_id: pytest.approx(loss.bits) for loss in plan.losses}


@pytest.mark.parametrize("name", POLICIES)
def test_greedy_takes_the_best_rb_from_the_next_boundary(name):
    rates = [[350, 700], [1400, 2800]]
    plan = decide(request(rates, [urllc(0, arrival=0.2, expiry=0.7), packet(1, 1)], name))
    assert minislots(plan) == [([1], 2, 2)]
    assert losses(plan) == {1: 800}
    assert bits_by_packet(plan) == pytest.approx({0: 200, 1: 3400})


def test_the_punctured_packet_resumes():
    snapshot = request([[700], [1400]], [urllc(0), packet(1, 1, size=175)])
    assert run(snapshot, 2) == pytest.approx({0: 2 / 7, 1: 1 + 2 / 7})


@either
def test_it_runs_on_into_the_next_slot(policy):
    snapshot = request([[700]], [urllc(0, size=37, arrival=0.8, expiry=1.3)], policy=policy)
    plan = decide(snapshot)
    assert (minislots(plan), completed(plan)) == ([([0], 6, 1)], [])
    plan = decide(advance(snapshot, plan))
    assert (minislots(plan), completed(plan)) == ([([0], 0, 2)], [0])


@either
def test_what_the_band_cannot_carry_punctures_nobody(policy):
    packets = [urllc(0, size=76, expiry=0.5), packet(1, 1)]  # 608 bits, and room for 600
    plan = decide(request([[700, 700], [1000, 1000]], packets, policy=policy))
    assert list(plan.dropped) == [pb.Drop(packet_id=0, reason="DROP_REASON_URLLC_EXCEEDS_BAND")]
    assert bits_by_packet(plan) == {1: 2000}


@either
def test_the_later_of_two_is_crowded_out(policy):
    packets = [urllc(5, size=50, arrival=0.1), urllc(9, size=50)]
    plan = decide(request([[700]], packets, policy=policy))
    assert list(plan.dropped) == [pb.Drop(packet_id=5, reason="DROP_REASON_URLLC_CROWDED_OUT")]


@either
@pytest.mark.parametrize("name", POLICIES)
@pytest.mark.parametrize("as_bearer", [False, True])
def test_an_idle_rb_comes_before_a_better_busy_one(policy, name, as_bearer):
    rates, packets = [[1400, 350], [800, 0]], [urllc(0)]
    snapshot = request(rates, packets, name, policy=policy, cell=WHOLE_SLOTS)
    if as_bearer:
        snapshot.bearers.add(subscriber=1, queued_bytes=100, five_qi=1)
    else:
        snapshot.packets.append(packet(1, 1, size=100, expiry=1))
    plan = decide(snapshot)
    assert minislots(plan) == [([1], 0, 4)]
    assert plan.transport_blocks[0].queues[0].payload_bytes == 100


def beside_a_victim(victim, urllc_expiry, granularity=0, **fields):
    packets = [urllc(0, expiry=urllc_expiry), victim]
    return request([[700], [700]], packets, cell={"granularity": granularity}, **fields)


@either
@each_granularity
def test_idle_time_comes_before_a_puncture(policy, granularity):
    plan = decide(beside_a_victim(packet(1, 1, size=50), 1, granularity, policy=policy))
    assert (minislots(plan), losses(plan)) == ([([0], 4, 2)], {})


@either
@each_granularity
def test_a_victim_makes_up_its_bits(policy, granularity):
    snapshot = beside_a_victim(packet(1, 1, size=50, expiry=1), 0.3, granularity, policy=policy)
    assert run(snapshot, 1) == pytest.approx({0: 2 / 7, 1: 6 / 7})
    assert not decide(snapshot).losses


@each_granularity
def test_a_loss_is_what_could_not_be_made_up(granularity):
    """500 of 600 bits are left room, and a block carries whole bytes."""
    plan = decide(beside_a_victim(packet(1, 1, size=75), 0.3, granularity))
    assert losses(plan) == {1: 104 if granularity == pb.GRANULARITY_SLOT else 100}


def test_a_victim_stops_at_its_expiry():
    plan = decide(beside_a_victim(packet(1, 1, size=50, expiry=5 / 7), 0.3))
    assert losses(plan) == {1: 100}


@pytest.mark.parametrize(("fifo", "lost"), [(False, {1: 100, 2: 0}), (True, {2: 100})])
def test_victims_make_up_by_expiry_or_in_fifo_order(fifo, lost):
    """Each loses its 200 bits, and there is room for 300."""
    packets = [
        urllc(0, size=50, expiry=0.6),
        packet(1, size=25, reward=99),
        packet(2, size=25, expiry=50),
    ]
    plan = decide(request([[700]], packets, cell={"keep_expired": fifo}))
    assert losses(plan) == {p: bits for p, bits in lost.items() if bits}


def test_an_unfinished_victim_goes_on_ahead_of_the_packet_that_took_its_rb():
    packets = [
        urllc(0, expiry=0.3),
        packet(1, 1, size=75, reward=900, expiry=2),
        packet(2, size=100),
    ]
    snapshot = request([[700], [700]], packets)
    assert run(snapshot, 3) == pytest.approx({0: 2 / 7, 1: 1 + 2 / 7, 2: 2 + 2 / 7})
    assert not decide(advance(snapshot, decide(snapshot))).decisions


def test_a_block_loses_its_least_valuable_bytes():
    voice, download = packet(1, size=25, reward=900, queue=1), packet(2)
    for slot in range(4):  # The order of a block's queues changes with the slot.
        packets = [urllc(0, expiry=slot + 0.3), voice, download]
        plan = decide(request([[700]], packets, slot=slot, cell=WHOLE_SLOTS))
        assert sorted(completed(plan)) == [0, 1]
        assert losses(plan) == {2: 200}


@pytest.mark.parametrize(
    ("rates", "cell", "rbs"),
    [
        ([840, 0, 700], {}, [0, 2]),
        ([840, 0, 700], {"single_mcs": True}, [0, 2]),
        ([840, 0, 280], {"single_mcs": True}, [0]),
        ([840, 0, 700], {"contiguous": True}, [0]),
        ([840, 280, 420], {"contiguous": True}, [0, 1]),
        ([840, 0, 700], {"max_block_prbs": 1}, [0]),
        ([840, 0, 700], {"slices": [{"max_share": 0.7}]}, [0, 2]),
        ([840, 0, 700], {"slices": [{"max_share": 0.34}]}, [0]),
        ([840, 0, 700], {"slices": [{"id": 1, "dedicated_share": 0.66}]}, [0]),
    ],
)
def test_a_block_grows_within_the_cells_limits(rates, cell, rbs):
    packets = [urllc(0), packet(1, 1, size=105, expiry=1)]
    plan = decide(request([[700, 0, 0], rates], packets, cell=WHOLE_SLOTS | cell))
    assert list(plan.transport_blocks[0].rbs) == rbs
    assert losses(plan) == ({1: 240} if rbs == [0] else {})


def test_a_puncture_does_not_leave_a_capped_slice_the_whole_block():
    packets = [urllc(0, size=150, expiry=0.5), packet(1, queue=1, reward=9000), packet(2)]
    cell = {"slices": [{"id": 1, "max_share": 0.6}], "max_block_prbs": 4}
    flows = [{"queue": 1, "slice": 1}]
    plan = decide(request([[700] * 4], packets, cell=cell, flows=flows))
    assert [entry.queue for entry in plan.transport_blocks[0].queues] == [0, 1]
    assert plan.slice_use[1].share <= 0.6


@either
def test_reserved_rbs_are_free_again_in_the_next_slot(policy):
    packets = [urllc(0, size=350, expiry=2), urllc(1, size=351, expiry=2)]  # 700 + 2,100 bits
    snapshot = request([[700] * 3], packets, policy=policy, reserved_rbs=[0, 2])
    plan = decide(snapshot)
    assert list(plan.dropped) == [pb.Drop(packet_id=1, reason="DROP_REASON_URLLC_EXCEEDS_BAND")]
    snapshot = advance(snapshot, plan)
    del snapshot.reserved_rbs[:]
    assert completed(decide(snapshot)) == [0]


@either
@pytest.mark.parametrize("expiry", [1.6, 3.6])
def test_packets_that_fit_in_deadline_order_are_carried(policy, expiry):
    """Together they fill the band from the start to the last expiry."""
    size = (int(7 * expiry) - 4) * 100 // 8
    packets = [urllc(0, size=size, expiry=expiry), urllc(1, size=50, arrival=0.4, expiry=1.2)]
    assert run(request([[700]], packets, policy=policy), 4).keys() == {0, 1}


@pytest.mark.parametrize(
    ("symbols", "size", "ends"),
    [
        ([0, 14], 25, {0: 1 + 2 / 7}),
        ([14, 0, 14], 175, {0: 3}),
        ([14, 0, 14], 176, {}),
    ],
)
def test_later_slots_follow_the_tdd_pattern(symbols, size, ends):
    snapshot = request([[700]], [urllc(0, size=size, expiry=3)], cell={"downlink_symbols": symbols})
    assert bool(decide(snapshot).dropped) != bool(ends)
    assert run(snapshot, 3) == pytest.approx(ends)


def test_a_blocked_subscribers_packet_waits():
    snapshot = request([[700]], [urllc(0, expiry=2)])
    snapshot.subscribers[0].blocked = True
    plan = decide(snapshot)
    assert not (plan.dropped or plan.punctures)


def test_least_damage_takes_the_victim_that_can_make_up():
    rates = [[700, 700], [700, 0], [0, 700]]
    packets = [urllc(0, expiry=0.3), packet(1, 1), packet(2, 2, size=50, reward=9000)]
    for cell in ({}, WHOLE_SLOTS):
        plan = decide(request(rates, packets, policy=EXACT, cell=cell))
        assert (minislots(plan), losses(plan)) == ([([1], 0, 2)], {})


def test_least_damage_spares_the_valuable_packet():
    rates = [[1400, 700], [700, 0], [0, 700]]
    packets = [urllc(0), packet(1, 1, reward=9000), packet(2, 2)]
    assert losses(decide(request(rates, packets))) == {1: 100}
    assert losses(decide(request(rates, packets, policy=EXACT))) == {2: 200}


def test_least_damage_keeps_a_tight_packet_on_time_first():
    rates = [[700, 700], [700, 0], [0, 700]]
    packets = [urllc(0), packet(1, 1, reward=9000), packet(2, 2, size=170, expiry=2)]
    assert losses(decide(request(rates, packets, policy=EXACT))) == {1: 200}


@pytest.mark.parametrize("seed", range(12))
def test_least_damage_equals_enumeration(seed):
    """Three RBs, each with its own victim, and two URLLC packets in the first two mini-slots."""
    rng = random.Random(seed)
    rates = [[7 * rng.randint(60, 200) for _ in range(3)] for _ in range(2)]
    rewards = [rng.randint(1, 9) for _ in range(3)]
    rows = [*rates, *([700 * (k == v) for k in range(3)] for v in range(3))]
    packets = [urllc(0, 0, 20, expiry=0.3), urllc(1, 1, 20, expiry=0.3)]
    packets += [packet(2 + v, 2 + v, reward=8000 * rewards[v]) for v in range(3)]
    least = min(
        sum(100 * rewards[unit // 2] for unit, owner in enumerate(owners) if owner is not None)
        for owners in itertools.product([None, 0, 1], repeat=6)
        if all(
            sum(rates[u][unit // 2] for unit, owner in enumerate(owners) if owner == u) >= 7 * 160
            for u in (0, 1)
        )
    )
    plan = decide(request(rows, packets, policy=EXACT))
    assert {0, 1} <= set(completed(plan))
    assert sum(x.bits * rewards[x.packet_id - 2] for x in plan.losses) == pytest.approx(least)


def preempt(snapshot, plan):
    standing = pb.PreemptRequest(snapshot=snapshot, grants=plan.grants, punctures=plan.punctures)
    answer = SCHEDULER.preempt(standing.SerializeToString())
    assert answer.tally[Tally.PACKETS_GRANTED] == 0  # `Decide` has counted them.
    return pb.PreemptResponse.FromString(answer.reply)


@either
def test_preempt_leaves_standing_punctures_alone(policy):
    snapshot = request([[700], [1400]], [urllc(0, expiry=0.3), packet(1, 1)], policy=policy)
    plan = decide(snapshot)
    snapshot.packets.extend([urllc(2, arrival=0.1, expiry=0.6), urllc(3, size=900, arrival=0.5)])
    change = preempt(snapshot, plan)
    assert minislots(change) == [([0], 2, 2)]
    assert [(7 * g.start, g.bits) for g in change.grants] == [pytest.approx((4, 600))]
    assert (losses(change), [drop.packet_id for drop in change.dropped]) == ({1: 400}, [3])


@either
@each_granularity
def test_preempt_makes_up_after_the_cut(policy, granularity):
    snapshot = request([[700], [700]], [packet(1, 1, size=50)], policy=policy)
    snapshot.cell.granularity = granularity
    plan = decide(snapshot)
    snapshot.packets.append(urllc(0, arrival=0.1, expiry=0.5))
    change = preempt(snapshot, plan)
    spans = [(7 * g.start, 7 * g.fraction) for g in change.grants]
    assert sum(length for _, length in spans) == pytest.approx(4)
    assert (spans[0], sum(spans[-1])) == (pytest.approx((0, 1)), pytest.approx(6))
    assert (sorted(completed(change)), losses(change)) == ([0, 1], {})


@either
def test_preempt_knows_which_rbs_a_bearer_has(policy):
    bearer = {"subscriber": 1, "queued_bytes": 100, "five_qi": 1}
    snapshot = request([[1400, 350], [800, 0]], policy=policy, bearers=[bearer])
    plan = decide(snapshot)
    snapshot.packets.append(urllc(0, arrival=0.1))
    change = preempt(snapshot, plan)
    assert (minislots(change), list(change.grants)) == ([([1], 1, 4)], [])


def with_change(plan, change):
    """The plan as Preempt leaves it."""
    after = pb.DecideResponse(slot=plan.slot, transport_blocks=plan.transport_blocks)
    after.grants.extend(change.grants)
    after.punctures.extend([*plan.punctures, *change.punctures])
    after.losses.extend([*plan.losses, *change.losses])
    after.dropped.extend({d.packet_id: d for d in (*plan.dropped, *change.dropped)}.values())
    return after


def test_preempt_gives_lawful_plans_in_every_mode():
    punctures = 0
    for seed in range(600):
        full = random_cell(random.Random(seed), "mrr-lp2", "native")
        del full.bearers[:], full.flows[:], full.cell.slices[:]
        full.policy.runners_up = 0  # A change of plan comes with no new ranking.
        before = pb.DecideRequest.FromString(full.SerializeToString())
        del before.packets[:]
        before.packets.extend(p for p in full.packets if not p.urllc or p.id % 3 == 0)
        plan = decide(before)
        gone = {drop.packet_id for drop in plan.dropped} & {p.id for p in full.packets if p.urllc}
        known = pb.DecideRequest.FromString(full.SerializeToString())
        del known.packets[:]
        known.packets.extend(p for p in full.packets if p.id not in gone)
        change = preempt(known, plan)
        punctures += len(change.punctures)
        sent, was_sent, lost = bits_by_packet(change), bits_by_packet(plan), losses(change)
        for p in {grant.packet_id for grant in plan.grants}:
            assert round(was_sent[p] - sent.get(p, 0), 6) == lost.get(p, 0), seed
        after = with_change(plan, change)
        for block in after.transport_blocks:
            for entry in block.queues:
                key = block.subscriber, entry.queue, False
                own = [p.id for p in full.packets if (p.subscriber, p.queue, p.urllc) == key]
                entry.payload_bytes = round(sum(sent.get(p, 0) for p in own) / 8)
        check_plan(full, after)
    assert punctures > 200


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"packet_id": 8}, r"grants\[0\].packet_id: packet 8 is not in"),
        ({"packet_id": 0}, r"grants\[0\].packet_id: URLLC"),
        ({"rbs": [0, 2]}, r"grants\[0\].rbs\[1\]"),
        ({"rbs": [1, 0]}, r"grants\[0\].rbs\[1\]"),
        ({"rbs": []}, r"grants\[0\].rbs\[0\]"),
        ({"start": 0.5}, r"grants\[0\].fraction"),
        ({"start": float("nan")}, r"grants\[0\].start"),
        ({"bits": 9000}, r"grants\[0\].bits"),
    ],
)
def test_an_impossible_standing_plan_is_refused(change, message):
    snapshot = request([[700, 700]], [urllc(0), packet(1)])
    grant = {"packet_id": 1, "rbs": [0, 1], "fraction": 1, "bits": 1400, **change}
    with pytest.raises(RequestError, match=message):
        preempt(snapshot, pb.DecideResponse(grants=[grant]))
