"""Each policy's own rule, on instances small enough to work by hand."""

import pytest

from mrr.v1 import scheduler_pb2 as pb
from tests.engine.build import advance, bits_by_packet, completed, decide, packet, request, run


def owners(plan):
    """The packet on each RB at the start of the slot."""
    return {k: grant.packet_id for grant in plan.grants if grant.start == 0 for k in grant.rbs}


def test_a_slot_holds_many_decisions():
    packets = [packet(i, size=125, reward=10 - i) for i in range(6)]
    plan = decide(request([[1500, 2500]], packets))
    assert [d.start for d in plan.decisions] == pytest.approx([0, 0.25, 0.5, 0.75])
    assert completed(plan) == [0, 1, 2, 3]


def test_a_packet_in_flight_keeps_its_rbs_unless_preemption_is_asked_for():
    first = request([[1000, 1000], [1000, 1000]], [packet(0, 0)])
    second = advance(first, decide(first))
    second.packets.append(packet(1, 1, reward=1e6))
    assert bits_by_packet(decide(second)) == {0: 2000}
    second.policy.preemptive = True
    assert bits_by_packet(decide(second)) == {1: 2000}


@pytest.mark.parametrize("name", ["mrr-lp2", "mrr-ilp", "mud", "mrr-priced"])
def test_a_hopeless_packet_is_passed_over_but_not_dropped(name):
    packets = [packet(0, size=1000, expiry=2, reward=1e6), packet(1, size=125, expiry=2)]
    plan = decide(request([[2000]], packets, name))
    assert (completed(plan), owners(plan), list(plan.dropped)) == ([1], {0: 1}, [])
    assert bits_by_packet(plan)[0] == pytest.approx(1000)  # It is lent the idle half.


def test_edf_gives_all_to_the_earliest_expiry():
    packets = [packet(0, 0, expiry=9, reward=1e6), packet(1, 1, expiry=8), packet(2, 1, expiry=7)]
    assert owners(decide(request([[900, 900], [10, 10]], packets, "edf"))) == {0: 2, 1: 2}


def test_mxrate_gives_each_rb_to_the_highest_rate():
    packets = [packet(0, 0, reward=1e6), packet(1, 1), packet(2, 2)]
    rates = [[3, 1, 1], [1, 3, 1], [2, 2, 2]]
    assert owners(decide(request(rates, packets, "mxrate"))) == {0: 0, 1: 1, 2: 2}


def test_mud_gives_all_to_the_highest_reward_rate():
    packets = [packet(0, 0, reward=1000), packet(1, 1, reward=3000)]  # 1 x 500 < 3 x 200
    assert owners(decide(request([[400, 100], [50, 150]], packets, "mud"))) == {0: 1, 1: 1}


SERVED = pb.State(
    slot=9, histories=[{"subscriber": 0, "served_bps": 4e6}, {"subscriber": 1, "served_bps": 1e6}]
)


def test_pf_divides_by_the_served_rate():
    rates = [[500, 300], [100, 100]]  # 500 / 4 > 100 / 1 > 300 / 4
    plan = decide(request(rates, [packet(0, 0), packet(1, 1)], "pf", slot=10, state=SERVED))
    assert owners(plan) == {0: 0, 1: 1}


def test_mlwdf_weighs_by_the_part_of_the_budget_used():
    # Packet 0 has used 1/2 of its budget and packet 1 has used 1/10, so the weights are
    # 1/8 and 1/10.
    packets = [packet(0, 0, arrival=0, expiry=20), packet(1, 1, arrival=0, expiry=100)]
    plan = decide(request([[90, 70], [100, 100]], packets, "mlwdf", slot=10, state=SERVED))
    assert owners(plan) == {0: 0, 1: 1}


def test_mlwdf_falls_back_to_pf_at_zero_delay():
    packets = [packet(0, 0, arrival=10), packet(1, 1, arrival=10)]
    plan = decide(request([[500, 300], [100, 100]], packets, "mlwdf", slot=10, state=SERVED))
    assert owners(plan) == {0: 0, 1: 1}


def test_round_robin_takes_turns_across_slots():
    packets = [packet(10 * s + i, s, size=125) for s in range(3) for i in range(3)]
    ends = run(request([[2000], [1000], [4000]], packets, "rr"), 6)
    turns = [packet_id // 10 for packet_id in sorted(ends, key=ends.get)]
    assert sorted(turns[:3]) == [0, 1, 2]
    assert turns == 3 * turns[:3]


@pytest.mark.parametrize(
    ("order", "expected"),
    [("REWARD", [2, 1, 3]), ("EXPIRY", [3, 2, 1]), ("ARRIVAL", [1, 3, 2]), ("LISTED", [3, 1, 2])],
)
def test_queue_orders(order, expected):
    packets = [
        packet(3, size=10, arrival=2, expiry=10, reward=1),
        packet(1, size=10, arrival=1, expiry=30, reward=2),
        packet(2, size=10, arrival=3, expiry=20, reward=3),
    ]
    policy = {"queue_order": f"QUEUE_ORDER_{order}"}
    assert completed(decide(request([[1000]], packets, policy=policy, slot=5))) == expected


def test_mlwdf_weighs_by_the_logarithm_of_each_queues_delta():
    # As above the weights are 1/8 and 1/10, but a delta of 1e-4 doubles the second's.
    packets = [packet(0, 0, arrival=0, expiry=20), packet(1, 1, arrival=0, expiry=100)]
    snapshot = request([[150, 170], [100, 100]], packets, "mlwdf", slot=10, state=SERVED)
    snapshot.cell.granularity = pb.GRANULARITY_CONTINUOUS
    assert owners(decide(snapshot)) == {0: 0, 1: 0}
    snapshot.flows.add(subscriber=1, late_probability=1e-4)
    assert owners(decide(snapshot)) == {0: 1, 1: 0}


@pytest.mark.parametrize(
    ("five_qis", "weight"),
    [  # 100 less the priority level, against 10 for the rival's 5QI 9.
        ([7], 30),
        ([80], 32),  # It has used 4/5 of its budget, but is not delay-critical.
        ([82], 81 * 5),
        ([7, 80], 62),
    ],
)
def test_qos_pf_has_5g_lenas_weights(five_qis, weight):
    packets = [packet(q, 0, queue=q, arrival=2, expiry=12) for q in range(len(five_qis))]
    flows = [{"queue": q, "five_qi": five_qi} for q, five_qi in enumerate(five_qis)]
    # The first subscriber's mean rate is four times its rival's, so these two RBs lie on either
    # side of a tie.
    rates = [[4000, 4000], [99 * weight, 101 * weight]]
    snapshot = request(rates, [*packets, packet(9, 1, size=10**5)], "qos-pf", slot=10, state=SERVED)
    snapshot.MergeFrom(pb.DecideRequest(flows=[*flows, {"subscriber": 1, "five_qi": 9}]))
    assert [list(block.rbs) for block in decide(snapshot).transport_blocks] == [[0], [1]]


@pytest.mark.parametrize("cell", [{}, {"granularity": "GRANULARITY_SLOT"}])
def test_fitting_sets_the_longest_aside(cell):
    # They take 2, 5, 3 and 1 slots, and are due at 4, 7, 8 and 9. The first three would end at 10,
    # so the second goes, whatever its reward. The others end at 2, 5 and 6.
    packets = [
        packet(i, i, size=100 * slots, expiry=expiry, reward=1e6 if i == 1 else 1)
        for i, (slots, expiry) in enumerate([(2, 4), (5, 7), (3, 8), (1, 9)])
    ]
    ends = run(request([[800]] * 4, packets, "fitting", cell=cell), 9)
    assert ends == pytest.approx({0: 2, 2: 5, 3: 6})


def test_fitting_keeps_time_for_a_resend_and_serves_downloads_last():
    # With 3 slots kept for a resend they are due at 4 and 5, and take 3 + 3. Of equals the later
    # is set aside, but it can still finish, and so goes before the download.
    packets = [packet(0, 0, size=300, expiry=7), packet(1, 1, size=300, expiry=8)]
    download = {"subscriber": 2, "queued_bytes": 10**6, "five_qi": 9}
    cell = {"harq_slots": 3, "block_error_rate": 0.1}
    snapshot = request([[800], [800], [8000]], packets, "fitting", cell=cell, bearers=[download])
    assert run(snapshot, 8) == pytest.approx({0: 3, 1: 6})
