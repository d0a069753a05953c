"""The limits of a real stack, worked by hand."""

import csv
from pathlib import Path

import pytest

from mrr.v1 import scheduler_pb2 as pb
from mrr_engine.snapshot.standards import CQI_EFFICIENCY, FIVE_QI
from tests.engine.build import (
    POLICIES,
    bits_by_packet,
    blocks,
    completed,
    decide,
    packet,
    queue_bytes,
    request,
    run,
)

REFERENCE = Path(__file__).parents[3] / "shared/reference"
SLOT = {"granularity": "GRANULARITY_SLOT"}
each_policy = pytest.mark.parametrize("name", POLICIES)


@pytest.mark.parametrize(("granularity", "start"), [(1, 0.1), (2, 2 / 14), (3, 1 / 7)])
def test_an_rb_changes_hands_only_at_a_step(granularity, start):
    packets = [packet(0, size=10, reward=99), packet(1)]
    plan = decide(request([[800]], packets, cell={"granularity": granularity}))
    assert plan.grants[1].start == pytest.approx(start)


@each_policy
@pytest.mark.parametrize("keep_expired", [False, True])
def test_a_last_step_takes_only_the_rbs_that_it_needs(name, keep_expired):
    # A mini-slot carries 400 bits on four RBs, and each packet needs five RBs' worth.
    packets = [packet(i, size=60, expiry=2) for i in range(6)]
    cell = {"granularity": "GRANULARITY_MINISLOT", "keep_expired": keep_expired}
    assert len(completed(decide(request([[700] * 4], packets, name, cell=cell)))) == 5


@each_policy
def test_rbs_that_a_winner_does_not_need_go_to_the_next(name):
    packets = [packet(0, 0, size=150, expiry=1), packet(1, 1, size=150, expiry=1)]
    plan = decide(request([[800] * 4] * 2, packets, name, cell=SLOT))
    assert sorted(completed(plan)) == [0, 1]
    assert [size for _, size in blocks(plan).values()] == [200, 200]


@each_policy
def test_a_subscribers_packets_share_its_block_and_each_pays_a_header(name):
    packets = [packet(i, size=30, queue=i % 2) for i in range(3)]
    plan = decide(request([[800, 400]], packets, name, cell={**SLOT, "header_bytes": 3}))
    assert blocks(plan) == {0: ([0], 100)}
    queues = [(q.queue, q.payload_bytes, q.header_bytes) for q in plan.transport_blocks[0].queues]
    assert queues == [(0, 60, 6), (1, 30, 3)]


def test_subband_cqi_on_groups_of_unequal_size():
    # Table 2: CQI 15 is 8 x 948 / 1024 bits and CQI 4 is 4 x 378 / 1024, on 100 REs a PRB.
    snapshot = pb.DecideRequest(
        subscribers=[{"cqi": [15, 0, 4]}],
        packets=[packet(0, size=9000)],
        cell={**SLOT, "rb_sizes": [2, 2, 2, 2, 1], "subband_rbs": 2, "cqi_table": 2},
    )
    snapshot.cell.data_res_per_prb = 100
    (block,) = decide(snapshot).transport_blocks
    assert (list(block.rbs), block.rb_bitmap, block.cqi) == ([0, 1, 4], b"\x13", 4)
    assert block.size_bytes == (400 * 8 * 948 + 100 * 4 * 378) // 1024 // 8


@each_policy
@pytest.mark.parametrize(("worst", "expected"), [(400, ([0, 2], 200)), (640, ([0, 1, 2], 240))])
def test_one_mcs_takes_a_poor_rb_only_if_that_carries_more(name, worst, expected):
    plan = decide(request([[800, worst, 960]], [packet(0)], name, cell={"single_mcs": True}))
    assert blocks(plan) == {0: expected}


@each_policy
def test_a_contiguous_block_does_not_span_a_reserved_rb(name):
    snapshot = request([[800] * 6], [packet(0)], name, cell={"contiguous": True}, reserved_rbs=[2])
    assert blocks(decide(snapshot)) == {0: ([3, 4, 5], 300)}


@each_policy
@pytest.mark.parametrize("cell", [{}, SLOT])
def test_reserved_rbs_blocked_subscribers_and_the_cap(name, cell):
    snapshot = request([[800] * 4] * 4, [packet(s, s, size=20) for s in range(4)], name, cell=cell)
    snapshot.subscribers[0].blocked = True
    assert sorted(completed(decide(snapshot))) == [1, 2, 3]
    snapshot.cell.max_subscribers = 2
    assert len(completed(decide(snapshot))) == 2
    snapshot.reserved_rbs[:] = range(4)
    assert bits_by_packet(decide(snapshot)) == {}


@each_policy
@pytest.mark.parametrize("cell", [{}, SLOT])
def test_a_fifo_queue_does_not_stall_behind_an_expired_head(name, cell):
    packets = [packet(0, size=150, expiry=2), packet(1, size=40, expiry=20)]
    ends = run(request([[800]], packets, name, slot=5, cell={**cell, "keep_expired": True}), 2)
    assert ends == pytest.approx({0: 6.5, 1: 6.9})


def test_expired_bytes_count_against_a_fifo_queue():
    # 100 for 200 bytes in all is worth less than 60 for 100.
    packets = [
        packet(0, size=100, expiry=2),
        packet(1, size=100),
        packet(2, 1, size=100, reward=60),
    ]
    snapshot = request([[800], [800]], packets, slot=5, cell={"keep_expired": True})
    assert completed(decide(snapshot)) == [2]
    snapshot.cell.keep_expired = False
    assert completed(decide(snapshot)) == [1]


@pytest.mark.parametrize("name", ["mrr-lp2", "mrr-ilp", "mud", "mrr-priced"])
def test_bearers_go_by_the_priority_of_their_5qi(name):
    bearers = [  # 5QI 1 has priority level 20 and 100 ms; 5QI 9 has level 90 and 300 ms.
        {"subscriber": 0, "queue": 4, "queued_bytes": 5000, "five_qi": 9},
        {
            "subscriber": 1,
            "queue": 3,
            "queued_bytes": 98,
            "five_qi": 1,
            "head_delay_seconds": 0.098,
        },
    ]
    plan = decide(request([[800] * 3] * 2, (), name, bearers=bearers, cell={"header_bytes": 2}))
    assert queue_bytes(plan) == {(0, 4): 198, (1, 3): 98}
    assert not plan.grants


@pytest.mark.parametrize("name", ["mrr-lp2", "mrr-ilp", "mud", "mrr-priced"])
def test_a_bearer_that_fell_behind_is_cleared(name):
    # 5QI 82 is worth 4.7 times 5QI 9. It is five budgets late, and one slot would clear it.
    bearers = [
        {"subscriber": 0, "queued_bytes": 1000, "five_qi": 82, "head_delay_seconds": 0.05},
        {"subscriber": 1, "queued_bytes": 5000, "five_qi": 9},
    ]
    plan = decide(request([[8000], [8000]], (), name, bearers=bearers))
    assert queue_bytes(plan) == {(0, 0): 1000}


@pytest.mark.parametrize("name", ["mrr-lp2", "mrr-ilp"])
@pytest.mark.parametrize("solver", ["ortools", "native"])
def test_two_bearers_with_nothing_in_reach_make_a_pair(name, solver):
    late = {"queued_bytes": 200, "five_qi": 82, "head_delay_seconds": 0.05}
    bearers = [{"subscriber": s, **late} for s in range(2)]
    plan = decide(request([[800, 0], [0, 800]], (), name, solver, bearers=bearers))
    # Each is sent 100,000 bytes a second, and a late byte is worth half of 5QI 82's 90 / 19.
    assert plan.decisions[0].reward_rate == pytest.approx(2 * 100_000 * 90 / 19 / 2)


@pytest.mark.parametrize("name", ["mxrate", "pf", "mlwdf"])
def test_reward_does_not_decide_who_a_baseline_lets_in_under_the_cap(name):
    packets = [packet(0, 0), packet(1, 1, reward=1e5)]
    cell = {**SLOT, "max_subscribers": 1}
    plan = decide(request([[1000, 1000, 0], [100] * 3], packets, name, cell=cell))
    assert blocks(plan) == {0: ([0, 1], 250)}


def test_a_small_contiguous_block_does_not_cut_the_band_in_two():
    packets = [packet(0, 0, size=10), packet(1, 1, size=5000)]
    rates = [[800, 800, 808, 800, 800], [720] * 5]
    plan = decide(request(rates, packets, cell={"contiguous": True}))
    assert blocks(plan) == {0: ([0], 100), 1: ([1, 2, 3, 4], 360)}


def test_a_punctured_bearer_still_pays_its_header():
    bearer = {"queued_bytes": 5000, "five_qi": 9}
    packets = [packet(0, size=590, expiry=1, urllc=True)]  # With its header, 6 mini-slots of 7.
    plan = decide(request([[5600]], packets, bearers=[bearer], cell={"header_bytes": 10}))
    assert list(plan.transport_blocks[0].queues) == [
        pb.QueueBytes(payload_bytes=90, header_bytes=10)
    ]


@pytest.mark.skipif(not REFERENCE.exists(), reason="the 3GPP figures are not beside this checkout")
def test_tables_match_the_reference():
    with open(REFERENCE / "cqi_tables.csv") as file:
        for row in csv.DictReader(file):
            efficiency = CQI_EFFICIENCY[int(row["table"])][int(row["cqi"])]
            assert efficiency == pytest.approx(float(row["spectral_efficiency"]), abs=1e-4)
    with open(REFERENCE / "5qi.csv") as file:
        for row in csv.DictReader(file):
            figures = int(row["priority_level"]), int(row["packet_delay_budget_ms"])
            assert FIVE_QI[int(row["five_qi"])][:2] == figures
