"""The block planner: against the exact optimum, an independent size function and worked cases."""

import itertools
import statistics

import pytest
from py3gpp import nrTBS

from mrr.v1 import scheduler_pb2 as pb
from tests.engine.best_blocks import AIMS, LIMITS, earned, most_earned, random_snapshot
from tests.engine.build import (
    POLICIES,
    SCHEDULER,
    advance,
    bits_by_packet,
    blocks,
    completed,
    decide,
    packet,
    queue_bytes,
    request,
    run,
)

SLOT = {"granularity": "GRANULARITY_SLOT"}
each_policy = pytest.mark.parametrize("name", POLICIES)
by_reward = pytest.mark.parametrize("name", ["mrr-lp2", "mrr-ilp", "mud", "mrr-priced"])


def with_cqi(cqi, name="", packets=(), bearers=(), layers=0, slot=0, **cell):
    return pb.DecideRequest(
        slot=slot,
        subscribers=[{"id": s, "cqi": row, "layers": layers} for s, row in enumerate(cqi)],
        packets=packets,
        bearers=bearers,
        policy={"name": name, "solver": "native"},
        cell=cell,
    )


def bearer(subscriber, queued_bytes, five_qi=9, **fields):
    return pb.Bearer(subscriber=subscriber, queued_bytes=queued_bytes, five_qi=five_qi, **fields)


def test_blocks_earn_95_percent_of_the_optimum():
    means = []
    for aim, limits in itertools.product(AIMS, LIMITS.values()):
        shares = []
        for seed in range(15):
            snapshot = random_snapshot(seed, aim, limits, 4, 7)
            most, is_exact = most_earned(snapshot)
            assert is_exact
            shares.append((earned(snapshot, decide(snapshot)) + 1e-3) / (most + 1e-3))
        assert max(shares) <= 1 + 1e-6
        means.append(statistics.mean(shares))
    assert statistics.mean(means) >= 0.95
    assert min(means) >= 0.85


def test_blocks_are_near_the_optimum_in_a_large_cell():
    shares = []
    for seed, (aim, limits) in enumerate(itertools.product(AIMS, LIMITS.values())):
        snapshot = random_snapshot(seed, aim, limits, 12, 13)
        shares.append(earned(snapshot, decide(snapshot)) / most_earned(snapshot, 1)[0])
    assert statistics.mean(shares) >= 0.93  # Of a bound, on one snapshot of each kind.


@pytest.mark.parametrize(
    ("cqi_table", "cqi", "mcs_table", "mcs", "modulation", "code_rate"),
    [  # From TS 38.214's tables, by hand.
        (1, 1, 1, 0, "QPSK", 120),
        (1, 4, 1, 4, "QPSK", 308),
        (1, 7, 1, 11, "16QAM", 378),
        (1, 13, 1, 24, "64QAM", 772),
        (2, 12, 2, 21, "256QAM", 711),
        (2, 10, 1, 24, "64QAM", 772),
        (3, 2, 3, 2, "QPSK", 50),
        (4, 11, 2, 23, "256QAM", 797),
    ],
)
def test_a_block_has_the_size_of_its_mcs(cqi_table, cqi, mcs_table, mcs, modulation, code_rate):
    for prbs, layers, res in itertools.product([1, 3, 17, 52, 273], [1, 2, 4], [72, 132, 168]):
        cell = {"cqi_table": cqi_table, "nr_mcs_table": mcs_table, "data_res_per_prb": res}
        snapshot = with_cqi([[cqi]], "", (), [bearer(0, 10**7)], layers, rb_sizes=[prbs], **cell)
        (block,) = decide(snapshot).transport_blocks
        # The nudge makes py3gpp round a half up, as the standard does.
        expected = nrTBS(modulation, layers, prbs, res, code_rate / 1024 * (1 + 1e-12))
        assert (block.mcs, block.layers, 8 * block.size_bytes) == (mcs, layers, expected)


@each_policy
def test_a_packet_completes_only_if_the_exact_size_holds_it(name):
    size = nrTBS("64QAM", 1, 40, 144, 466 / 1024) // 8
    assert size < 40 * 144 * 6 * 466 / 1024 / 8 - 1  # It is less than CQI 10 would carry.
    for length, ids in ((size, [0]), (size + 1, [])):
        snapshot = with_cqi([[10]], name, [packet(0, size=length)], rb_sizes=[40], nr_mcs_table=1)
        assert completed(decide(snapshot)) == ids


def test_the_effective_rate_is_the_mean_of_the_rbs():
    # CQI 15 and 7 average 3.516 bits: CQI 11 (3.322) and MCS 20 (3.322), on 8 x 144 elements.
    cell = {"rb_sizes": [4, 4], "nr_mcs_table": 1}
    snapshot = with_cqi([[15, 7]], "", (), [bearer(0, 9000)], effective_rate=True, **cell)
    (block,) = decide(snapshot).transport_blocks
    assert (list(block.rbs), block.cqi, block.mcs) == ([0, 1], 11, 20)
    assert 8 * block.size_bytes == nrTBS("64QAM", 1, 8, 144, 567 / 1024)
    snapshot.cell.effective_rate = False
    assert list(decide(snapshot).transport_blocks[0].rbs) == [0]


def test_the_first_subband_may_be_short():
    cell = {"rb_sizes": [1] * 6, "subband_rbs": 4, "first_subband_rbs": 1}
    plan = decide(with_cqi([[0, 9, 0]], "", (), [bearer(0, 9000)], **cell))
    assert list(plan.transport_blocks[0].rbs) == [1, 2, 3, 4]


@each_policy
@pytest.mark.parametrize("contiguous", [False, True])
def test_a_cap_on_prbs_leaves_the_rest_to_others(name, contiguous):
    cell = {"rb_sizes": [4] * 6, "max_block_prbs": 13, "contiguous": contiguous}
    plan = decide(with_cqi([[15], [3]], name, (), [bearer(0, 9000), bearer(1, 9000)], **cell))
    assert [len(block.rbs) for block in plan.transport_blocks] == [3, 3]


@pytest.mark.parametrize(("slot", "res"), [(10, 144), (13, 96), (14, 0)])
def test_the_tdd_pattern_sizes_blocks(slot, res):
    cell = {"rb_sizes": [8], "downlink_symbols": [14, 14, 14, 10, 0]}
    plan = decide(with_cqi([[15]], "", (), [bearer(0, 9000)], slot=slot, **cell))
    assert sum(block.size_bytes for block in plan.transport_blocks) == res * 6 * 948 // 1024


@pytest.mark.parametrize(("deduct", "winner"), [(False, 1), (True, 0)])
def test_the_cores_share_comes_off_a_5qis_budget(deduct, winner):
    # 5QI 3 has 50 ms, of which the core has 20.
    bearers = [bearer(0, 500, 3), bearer(1, 500, 200, delay_budget_seconds=0.04, reward_per_byte=1)]
    plan = decide(with_cqi([[9], [9]], "edf", (), bearers, rb_sizes=[1], deduct_core_delay=deduct))
    assert [block.subscriber for block in plan.transport_blocks] == [winner]


@pytest.mark.parametrize("name", ["mrr-lp2", "mrr-ilp", "mrr-priced"])
def test_a_small_block_moves_off_its_best_rb_to_keep_the_band_whole(name):
    # At CQI 5 an RB carries 63 bytes, and at CQI 13 it carries 325.7.
    cqi = [[13], [5, 5, 5, 5, 10, 5, 5, 5, 5]]
    bearers = [bearer(0, 20_000), bearer(1, 100, 1, head_delay_seconds=0.095)]
    plan = decide(
        with_cqi(cqi, name, (), bearers, rb_sizes=[4] * 9, single_mcs=True, contiguous=True)
    )
    assert queue_bytes(plan) == {(0, 0): 2279, (1, 0): 100}


@by_reward
@pytest.mark.parametrize(
    ("rates", "cell"),
    [
        ([4000, 4000, 1000, 1000], {"single_mcs": True}),
        ([4000, 4000, 0, 4000], {"contiguous": True}),
        ([4000, 4000, 4000, 4000], {"max_block_prbs": 2}),
        ([2260] * 4, {**SLOT, "header_bytes": 40}),
    ],
)
def test_a_packet_that_the_limits_rule_out_is_not_admitted(name, rates, cell):
    packets = [packet(0, 0, size=1100, expiry=1, reward=9000), packet(1, 1, size=700, expiry=1)]
    assert completed(decide(request([rates, [3000] * 4], packets, name, cell=cell))) == [1]


@each_policy
def test_a_packet_in_flight_leaves_an_rb_that_has_faded(name):
    packets = [packet(0, size=900, sent_bits=1600, expiry=2)]
    state = {"holds": [{"rb": 1, "packet_id": 0}]}
    snapshot = request(
        [[3000, 80, 3000]], packets, name, slot=1, state=state, cell={"single_mcs": True}
    )
    assert blocks(decide(snapshot)) == {0: ([0, 2], 750)}


@pytest.mark.parametrize("name", sorted(set(POLICIES) - {"mrr-priced", "fitting"}))
def test_an_admitted_packet_stays_on_course_on_any_rbs(name):
    """Better packets arrive in every slot, and its first RBs are reserved."""

    def is_on_time(preemptive):
        snapshot = request(
            [[800] * 4, [8000] * 4], [packet(0, size=1200, expiry=8)], name, cell=SLOT
        )
        snapshot.policy.preemptive = preemptive
        for slot in range(1, 9):
            plan = decide(snapshot)
            if 0 in completed(plan):
                return True
            snapshot = advance(snapshot, plan)
            snapshot.reserved_rbs[:] = [0, 1] if slot < 4 else []
            snapshot.packets.extend(
                packet(10 * slot + i, 1, arrival=slot, expiry=slot + 1, reward=1e5)
                for i in range(4)
            )
        return False

    assert is_on_time(preemptive=False)
    # These weigh its low rate, its wait or its turn, and so serve it anyway.
    assert name in ("pf", "mlwdf", "qos-pf", "rr") or not is_on_time(preemptive=True)


@each_policy
def test_a_block_takes_its_subscribers_small_urgent_bearers_first(name):
    bearers = [
        bearer(0, 40_000, queue=1),
        bearer(0, 200, 5, queue=2, head_delay_seconds=0.08),
        bearer(0, 40, 1, queue=3, head_delay_seconds=0.098),
    ]
    sent = queue_bytes(decide(with_cqi([[11]], name, (), bearers, rb_sizes=[24], single_mcs=True)))
    assert sent == {(0, 1): 1435 - 240, (0, 2): 200, (0, 3): 40}


@each_policy
@pytest.mark.parametrize("cell", [SLOT, {"contiguous": True}, {"single_mcs": True}])
def test_a_wide_band_is_shared_among_many_small_blocks(name, cell):
    packets = [packet(s, s, size=300 + 10 * s, expiry=1) for s in range(45)]
    plan = decide(request([[800] * 273] * 45, packets, name, cell=cell, reserved_rbs=[0]))
    assert len(completed(plan)) == 45  # They need 254 RBs.


@pytest.mark.parametrize("name", ["mrr-lp2", "mrr-ilp"])
def test_the_papers_program_still_chooses_on_or_tools(name):
    packets = [packet(0, 0, expiry=50), packet(1, 1, expiry=60)]
    snapshot = request([[2000, 1000], [1000, 2000]], packets, name, "ortools", cell=SLOT)
    plan = decide(snapshot)
    assert list(plan.decisions[0].packet_ids) == [0, 1]
    assert bits_by_packet(plan) == {0: 2000, 1: 2000}
    assert SCHEDULER.decide(snapshot.SerializeToString()).tally[1:3].sum() > 0


@by_reward
def test_a_packet_is_judged_by_the_downlink_slots_that_it_has(name):
    # The first needs 3 slots and has only 2 before its expiry.
    packets = [packet(0, 0, size=300, expiry=5, reward=9000), packet(1, 1, size=200, expiry=5)]
    cell = {**SLOT, "downlink_symbols": [14, 14, 0, 0, 0]}
    assert list(run(request([[800], [800]], packets, name, cell=cell), 5)) == [1]


@pytest.mark.parametrize(("prbs", "mcs", "code_rate"), [(3, 26, 916.5), (50, 27, 948)])
def test_the_mcs_steps_down_above_a_code_rate_of_95_percent(prbs, mcs, code_rate):
    cell = {"rb_sizes": [prbs], "cqi_table": 2, "nr_mcs_table": 2, "data_res_per_prb": 88}
    (block,) = decide(with_cqi([[15]], "", (), [bearer(0, 10**6)], **cell)).transport_blocks
    # On three PRBs MCS 27 would put 2,024 bits and a CRC of 16 on 2,112: a rate of 0.966.
    assert (block.mcs, 8 * block.size_bytes) == (
        mcs,
        nrTBS("256QAM", 1, prbs, 88, code_rate / 1024),
    )


def test_a_subscribers_own_mcs_and_resource_elements_size_its_block():
    snapshot = pb.DecideRequest(
        subscribers=[{"mcs": 16, "data_res_per_prb": 66, "layers": 2}],
        bearers=[bearer(0, 10**6)],
        cell={"rb_sizes": [16, 9], "nr_mcs_table": 1, "downlink_symbols": [7]},
    )
    (block,) = decide(snapshot).transport_blocks
    assert (block.mcs, 8 * block.size_bytes) == (16, nrTBS("16QAM", 2, 25, 66, 658 / 1024))


@pytest.mark.parametrize(
    ("cqi", "bitmap", "riv"),
    [  # Of 14 PRBs. TS 38.214 gives 14 x (length - 1) + start, or mirrors a length above 8.
        ([9, 0, 0, 0], 0b1000, 14),
        ([0, 9, 9, 0], 0b0110, 14 * 7 + 2),
        ([0, 9, 9, 9], 0b0111, 14 * (14 - 12 + 1) + 13 - 2),
        ([9, 0, 0, 9], 0b1001, None),
    ],
)
def test_dci_fields(cqi, bitmap, riv):
    snapshot = with_cqi([cqi], "", (), [bearer(0, 10**6)], rb_sizes=[2, 4, 4, 4], nr_mcs_table=1)
    (block,) = decide(snapshot).transport_blocks
    assert (block.dci_rbg_bitmap, block.dci_riv if block.HasField("dci_riv") else None) == (
        bitmap,
        riv,
    )


def test_the_ranking_lists_the_served_and_then_the_runners_up_by_tier():
    bearers = [
        bearer(0, 9000),
        bearer(1, 300, 82),
        bearer(2, 400, 7),
        bearer(3, 9000, 6),
    ]
    snapshot = request([[800]] * 4, (), "mrr-priced", bearers=bearers, policy={"runners_up": 2})
    ranking = [(c.subscriber, c.planned_bytes, c.wanted_bytes) for c in decide(snapshot).ranking]
    # The urgent one is served. Then come the other deadline queue, and the weightier download.
    assert ranking == [(1, 100, 300), (2, 0, 400), (3, 0, 9000)]
