"""Faults that users report of other schedulers."""

from collections import Counter

import pytest

from mrr.v1 import scheduler_pb2 as pb
from tests.engine.build import (
    POLICIES,
    advance,
    bits_by_packet,
    blocks,
    completed,
    decide,
    packet,
    request,
    run,
)

each_policy = pytest.mark.parametrize("name", POLICIES)
by_reward = pytest.mark.parametrize("name", ["mrr-lp2", "mrr-ilp", "mud", "mrr-priced"])


@each_policy
def test_rates_fall_to_zero_in_flight_and_come_back(name):
    snapshot = request([[2000, 2000], [100, 100]], [packet(0, 0)], name)
    snapshot = advance(snapshot, decide(snapshot))
    snapshot.packets.append(packet(1, 1, size=25))
    snapshot.subscribers[0].rates_bps[:] = [0, 0]
    plan = decide(snapshot)
    assert bits_by_packet(plan) == {1: 200}
    snapshot = advance(snapshot, plan)
    snapshot.subscribers[0].rates_bps[:] = [2e6, 2e6]
    assert run(snapshot, 1) == {0: pytest.approx(3)}


@each_policy
@pytest.mark.parametrize("granularity", range(1, 5))
@pytest.mark.parametrize(("size", "slots"), [(374, 1), (375, 1), (376, 2)])
def test_a_packet_about_a_slots_capacity(name, granularity, size, slots):
    cell = {"granularity": granularity}
    ends = run(request([[1000, 700, 1300]], [packet(0, size=size)], name, cell=cell), 3)
    assert slots - 1 < ends[0] <= slots


@each_policy
@pytest.mark.parametrize("count", [6, 23, 200])
def test_identical_subscribers_get_equal_shares(name, count):
    """A slot carries 20 packets, and at least twice as many are offered."""
    snapshot, served = request([[4000] * 4] * count, (), name, explain=False), Counter()
    each = -(-40 // count)
    for slot in range(120):
        snapshot.packets.extend(
            packet(count * (each * slot + i) + s, s, size=100, arrival=slot, expiry=slot + 1)
            for s in range(count)
            for i in range(each)
        )
        plan = decide(snapshot)
        served.update(packet_id % count for packet_id in completed(plan))
        snapshot = advance(snapshot, plan)
    assert len(served) == count
    assert list(served.values()) == pytest.approx([2400 / count] * count, rel=0.05, abs=1)


@each_policy
def test_ids_do_not_change_a_plan_without_ties(name):
    def plan_with(ids):
        rows = [[900, 310, 550], [420, 880, 130], [660, 240, 770]]
        packets = [
            packet(~s, s, size=70 + 40 * i, expiry=5 + i, reward=50 + 7 * i, arrival=i / 4)
            for i, s in enumerate(ids)
        ]
        turns = [{"subscriber": s, "turn": 1 + i, "served_bps": 1e5} for i, s in enumerate(ids)]
        snapshot = request(dict(zip(ids, rows, strict=True)), packets, name, slot=1)
        snapshot.state.CopyFrom(pb.State(histories=turns))
        grants = decide(snapshot).grants
        return [(ids.index(~g.packet_id), list(g.rbs), g.start, g.bits) for g in grants]

    assert plan_with([0, 1, 2]) == plan_with([2**63 - 1, -(2**63), 0]) == plan_with([7, 5, 3])


@by_reward
def test_priorities_count_under_overload(name):
    packets = [packet(i, i % 2, size=125, expiry=10, reward=1 + 3 * (i % 2)) for i in range(20)]
    ends = run(request([[1000], [1000]], packets, name), 10)
    assert sorted(ends) == list(range(1, 20, 2))


@pytest.mark.parametrize("name", ["mrr-lp2", "mrr-ilp", "mud", "mrr-priced", "edf"])
@pytest.mark.parametrize("subscriber", [0, 1])
def test_a_huge_backlog_does_not_starve_a_small_urgent_packet(name, subscriber):
    snapshot = request(
        [[8000], [8000]], [packet(i, size=1500, expiry=500) for i in range(2000)], name
    )
    snapshot = advance(snapshot, decide(snapshot))
    snapshot.packets.append(packet(-1, subscriber, size=40, arrival=1, expiry=3, reward=160))
    assert -1 in run(snapshot, 2)


@each_policy
def test_subscribers_come_and_go(name):
    snapshot = request({7: [1000, 1000]}, [packet(0, 7)], name)
    state = decide(snapshot).state
    snapshot = request({9: [1000, 1000]}, [packet(1, 9)], name, slot=1, state=state)
    plan = decide(snapshot)
    assert bits_by_packet(plan) == {1: 2000}
    assert [(h.subscriber, h.absent_slots) for h in plan.state.histories] == [(7, 1), (9, 0)]
    later = decide(request({}, (), name, slot=1001, state=plan.state))
    assert [history.subscriber for history in later.state.histories] == [9]


@each_policy
@pytest.mark.parametrize("start", [10_238, 2**32 - 2, 1_800_000_000_000])
def test_large_slot_numbers_change_nothing(name, start):
    def ends_from(slot):
        packets = [packet(i, size=300, arrival=slot, expiry=slot + 3 + 2 * i) for i in range(3)]
        snapshot, plans = request([[700, 500]], packets, name, slot=slot), []
        for _ in range(6):
            plans.append(decide(snapshot))
            snapshot = advance(snapshot, plans[-1])
        return [list(plan.grants) for plan in plans]

    assert ends_from(start) == ends_from(0)
    assert all(ends_from(start))


@pytest.mark.parametrize("name", ["mrr-priced", "fitting", "pf"])
@pytest.mark.parametrize(("block_error_rate", "served"), [(0, [0, 1]), (0.1, [0])])
def test_a_frame_is_not_put_at_risk_for_one_prb(name, block_error_rate, served):
    """The first frame fills the two large RBs. A resend of the last PRB would cost the second
    frame a whole slot of 33 PRBs, one time in ten."""
    cell = {"rb_sizes": [16, 16, 1], "single_mcs": True, "harq_slots": 4}
    packets = [packet(0, 0, size=3200, expiry=20), packet(1, 1, size=9000, expiry=25)]
    rates = [[12_800, 12_800, 0], [6400, 6400, 400]]
    snapshot = request(rates, packets, name, cell=cell | {"block_error_rate": block_error_rate})
    assert sorted(blocks(decide(snapshot))) == served


def test_the_last_bytes_of_a_frame_do_not_wait_to_fill_an_rb():
    """Its 10 bytes would use a hundredth of the RB, but all of its reward hangs on them."""
    packets = [
        packet(0, 0, size=5000, sent_bits=8 * 4990, expiry=30),
        packet(1, 1, size=5000, arrival=1, expiry=31),
    ]
    snapshot = request([[8000], [8000]], packets, "mrr-priced", slot=2, cell={"single_mcs": True})
    assert completed(decide(snapshot)) == [0]


@pytest.mark.parametrize(("more_bytes", "ages"), [(6, [1]), (600, [1, 0])])
def test_a_blocks_header_is_not_taken_for_a_new_frame(more_bytes, ages):
    """The stack took 1,000 of 5,000 bytes, and reports a little or a lot more than 4,000."""
    bearer = {"subscriber": 0, "queued_bytes": 5000, "sent_bytes": 0, "five_qi": 7}
    first = decide(request([[8000]], [], "mrr-priced", bearers=[bearer]))
    bearer |= {"queued_bytes": 4000 + more_bytes, "sent_bytes": 1000}
    snapshot = request([[8000]], [], "mrr-priced", bearers=[bearer], slot=1, state=first.state)
    assert decide(snapshot).state.queues[0].bursts[::3] == ages
