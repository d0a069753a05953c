"""PUSCH slots, on instances worked by hand, with sizes from py3gpp."""

import pytest
from py3gpp import nrTBS

from mrr.v1 import scheduler_pb2 as pb
from tests.engine.build import POLICIES, blocks, decide, queue_bytes

each_policy = pytest.mark.parametrize("name", POLICIES)


def uplink(name, subscribers, bearers=None, **cell):
    uploads = [
        {"subscriber": s, "queued_bytes": 10**6, "five_qi": 9} for s in range(len(subscribers))
    ]
    return pb.DecideRequest(
        subscribers=[{"id": s, **fields} for s, fields in enumerate(subscribers)],
        bearers=uploads if bearers is None else bearers,
        policy={"name": name, "solver": "native"},
        cell={"uplink": True, "rb_sizes": [4] * 10, **cell},
    )


@each_policy
def test_a_wide_block_has_the_mcs_of_its_thinner_power(name):
    # 20 dB on 4 PRBs is 10 dB on 40. Less the gap of 2 dB that carries log2(1 + 6.31) = 2.87 bits,
    # and MCS 18 has 2.73.
    (block,) = decide(uplink(name, [{"sinr_db": [20], "full_power_prbs": 4}])).transport_blocks
    assert (len(block.rbs), block.mcs) == (10, 18)
    assert 8 * block.size_bytes == nrTBS("64QAM", 1, 40, 144, 466 / 1024)


@each_policy
def test_a_block_stops_where_its_sinr_would_fall_below_mcs_0(name):
    # MCS 0 needs 0 dB here, and 5 dB on 4 PRBs lasts for 4 x 3.16 of them.
    snapshot = uplink(name, [{"sinr_db": [5], "full_power_prbs": 4}], mcs_sinr_db=[0])
    assert [len(block.rbs) for block in decide(snapshot).transport_blocks] == [3]


@pytest.mark.parametrize("name", ["mrr-priced", "mrr-lp2"])
def test_video_at_the_edge_takes_a_narrow_block_and_leaves_the_rest(name):
    subscribers = [{"sinr_db": [6], "full_power_prbs": 8}, {"sinr_db": [20]}]
    bearers = [
        {"subscriber": 0, "queued_bytes": 1500, "delay_budget_seconds": 0.03},
        {"subscriber": 1, "queued_bytes": 10**6, "five_qi": 9},
    ]
    # Two RBs carry over 200 bytes, and half of its 30 slots need only 100 in each.
    plan = decide(uplink(name, subscribers, bearers))
    assert [len(block.rbs) for block in plan.transport_blocks] == [2, 8]


@each_policy
def test_transform_precoding_rules_out_seven_rbs(name):
    snapshot = uplink(name, [{"mcs": 17}], rb_sizes=[4] * 7, dft_spread=True)
    (block,) = decide(snapshot).transport_blocks
    assert len(block.rbs) == 6
    assert 8 * block.size_bytes == nrTBS("64QAM", 1, 24, 144, 466 / 1024)  # Table 6.1.4.1-1.


@each_policy
def test_granted_bytes_are_not_granted_again(name):
    bearers = [{"queued_bytes": 900, "granted_bytes": 700, "five_qi": 7}]
    assert queue_bytes(decide(uplink(name, [{"mcs": 10}], bearers))) == {(0, 0): 200}


@each_policy
def test_a_scheduling_request_gets_a_small_grant_beside_an_upload(name):
    subscribers = [{"mcs": 28}, {"mcs": 5, "scheduling_request": True}]
    bearers = [{"queued_bytes": 10**6, "five_qi": 9}]
    plan = decide(uplink(name, subscribers, bearers, request_grant_bytes=40))
    assert queue_bytes(plan)[1, 0] == 40
    assert len(blocks(plan)[0][0]) == 9


@pytest.mark.parametrize(("grant_delay_slots", "winner"), [(0, 0), (6, 1)])
def test_the_grant_delay_counts_against_a_deadline(grant_delay_slots, winner):
    """The first needs 3 slots and has 7, or only 1 once its grant has taken 6 to arrive."""
    size = nrTBS("16QAM", 1, 40, 144, 340 / 1024) // 8
    bearers = [
        {"queued_bytes": 3 * size, "delay_budget_seconds": 0.01, "head_delay_seconds": 0.003},
        {"subscriber": 1, "queued_bytes": 3 * size, "delay_budget_seconds": 0.1},
    ]
    snapshot = uplink("fitting", [{"mcs": 10}] * 2, bearers, grant_delay_slots=grant_delay_slots)
    assert list(blocks(decide(snapshot))) == [winner]
