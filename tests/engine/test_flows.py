"""Guarantees, ceilings and slices, over a second of closed loop, under every policy."""

import numpy as np
import pytest

from mrr.v1 import scheduler_pb2 as pb
from tests.engine.build import POLICIES, decide, queue_bytes, request
from tests.engine.loops import Loop

each_policy = pytest.mark.parametrize("name", POLICIES)
each_mode = pytest.mark.parametrize("mode", ["one MCS", "bearers"])
TDD = [14, 14, 14, 10, 0]


def rate_bps(loop, subscriber, queue=0):
    return 8 * loop.sent_bytes[subscriber, queue] / (loop.slot / 1000)


@each_policy
@each_mode
def test_guarantees_and_ceilings_hold_over_a_second(name, mode):
    # The band carries 20 Mbit/s at CQI 14, and 3.5 at CQI 5.
    flows = [
        {"subscriber": 1, "guaranteed_bps": 1.5e6},
        {"subscriber": 2, "max_bps": 1e6},
        {"subscriber": 3, "guaranteed_bps": 2e5, "max_bps": 2e5},
    ]
    loop = Loop(name, mode, [14, 5, 15, 9], flows, downlink_symbols=TDD, header_bytes=3)
    for _ in range(1000):
        for s, priority in enumerate([2, 1, 9, 1]):
            loop.top_up(s, count=4, size=1400, priority=priority)
        plan = loop.step()
        assert not plan.shortfalls
        assert sum(len(block.rbs) for block in plan.transport_blocks) in (0, 10)
    assert rate_bps(loop, 1) >= 0.95 * 1.5e6
    assert 0.95e6 <= rate_bps(loop, 2) <= 1.05e6
    assert rate_bps(loop, 3) == pytest.approx(2e5, rel=0.05)


@each_policy
@each_mode
def test_a_flow_inside_its_guarantee_meets_its_deadlines(name, mode):
    flows = [{"subscriber": 1, "guaranteed_bps": 8e6}, {"subscriber": 2, "guaranteed_bps": 3e5}]
    loop = Loop(name, mode, [15, 12, 4], flows)
    for slot in range(200):
        loop.top_up(0, priority=50)
        loop.top_up(1, priority=9)
        if slot % 10 == 0:
            loop.offer(2, 350, budget=2)  # It needs 9 RBs.
        loop.step()
    assert loop.on_time[2, 0] == 20


@each_policy
def test_a_guarantee_covers_a_flows_first_packet(name):
    snapshot = pb.DecideRequest(
        subscribers=[{"id": 0, "cqi": [14]}, {"id": 1, "cqi": [3]}],
        bearers=[
            {"subscriber": 0, "queued_bytes": 50_000, "five_qi": 8},
            {"subscriber": 1, "queued_bytes": 70, "five_qi": 1, "head_delay_seconds": 0.099},
        ],
        flows=[{"subscriber": 1, "guaranteed_bps": 12_200}],
        policy={"name": name},
        cell={"rb_sizes": [4] * 9, "single_mcs": True},
    )
    assert queue_bytes(decide(snapshot))[1, 0] == 70


@each_policy
@each_mode
def test_the_less_important_guarantee_gives_way_and_is_reported(name, mode):
    # The first needs 70% of the band, and the second, on a better channel, 60%.
    flows = [{"subscriber": 0, "guaranteed_bps": 6e6}, {"subscriber": 1, "guaranteed_bps": 19e6}]
    loop, reported = Loop(name, mode, [7, 15], flows), set()
    for _ in range(400):
        loop.top_up(0, priority=1.2)
        loop.top_up(1, count=8)
        reported |= {shortfall.subscriber for shortfall in loop.step().shortfalls}
    assert rate_bps(loop, 0) >= 0.95 * 6e6
    assert rate_bps(loop, 1) >= 5e6
    assert reported == {1}


SLICES = [
    {"id": 1, "min_share": 0.3},
    {"id": 2, "max_share": 0.4},
    {"id": 3, "dedicated_share": 0.2},
]


@each_policy
@pytest.mark.parametrize("mode", ["one MCS", "adjacent", "bearers"])
@pytest.mark.parametrize(
    ("busy", "least", "most"),
    [  # Subscriber n is in slice n, and the RBs of each lie between these.
        ([0, 1, 2, 3], [0, 3, 0, 2], [5, 8, 4, 7]),
        ([2], [0, 0, 4, 0], [0, 0, 4, 0]),
        ([0], [8, 0, 0, 0], [8, 0, 0, 0]),  # The minimum is lent, and the dedicated share is not.
        ([1, 2], [0, 4, 0, 0], [0, 8, 4, 0]),
        ([3], [0, 0, 0, 10], [0, 0, 0, 10]),
    ],
)
def test_slices_keep_their_shares(name, mode, busy, least, most):
    flows = [{"subscriber": s, "slice": s} for s in (1, 2, 3)]
    loop = Loop(name, mode, [12, 4, 15, 5], flows, slices=SLICES)
    for _ in range(8):
        for s in busy:
            loop.top_up(s, count=4, size=1400, priority=[3, 1, 9, 1][s])
        plan = loop.step()
        rbs = {block.subscriber: len(block.rbs) for block in plan.transport_blocks}
        for s in range(4):
            assert least[s] <= rbs.get(s, 0) <= most[s]
            assert plan.slice_use[s].share == pytest.approx(rbs.get(s, 0) / 10)
        assert busy == [2] or sum(rbs.values()) == (10 if 3 in busy else 8)


@each_policy
@each_mode
def test_one_subscribers_block_is_split_between_its_slices(name, mode):
    flows = [{"queue": 1, "slice": 1}, {"queue": 2, "slice": 2}]
    loop = Loop(name, mode, [10], flows, slices=SLICES[:2])
    shares = []
    for _ in range(40):
        loop.top_up(0, queue=1)
        loop.top_up(0, queue=2, priority=9)
        shares.append([use.share for use in loop.step().slice_use])
    assert np.mean(shares, axis=0)[1] >= 0.59
    assert np.mean(shares, axis=0)[2] <= 0.41


three_policies = pytest.mark.parametrize("name", ["mrr-lp2", "mrr-priced", "pf"])


@three_policies
@pytest.mark.parametrize(("count", "rate", "cap"), [(3, 3.2e6, 2), (6, 2.2e6, 0)])
def test_guarantees_take_turns_at_seats_and_whole_rbs(name, count, rate, cap):
    flows = [{"subscriber": s, "guaranteed_bps": rate} for s in range(count)]
    loop = Loop(name, "bearers", [10] * count, flows, max_subscribers=cap)
    for _ in range(300):
        for s in range(count):
            loop.top_up(s, count=8, priority=1 + s)
        loop.step()
    assert min(rate_bps(loop, s) for s in range(count)) >= 0.95 * rate


@three_policies
def test_the_important_guarantee_catches_up_and_the_other_is_reported_under_tdd(name):
    flows = [{"subscriber": 0, "guaranteed_bps": 5e6}, {"subscriber": 1, "guaranteed_bps": 12e6}]
    loop, reported = Loop(name, "bearers", [10, 10], flows, downlink_symbols=TDD), set()
    for slot in range(400):
        loop.template.subscribers[0].blocked = slot % 5 == 1
        loop.top_up(0, count=20, priority=8)
        loop.top_up(1, count=20)
        reported |= {shortfall.subscriber for shortfall in loop.step().shortfalls}
    assert rate_bps(loop, 0) >= 0.95 * 5e6
    assert reported == {1}


@three_policies
def test_a_ceiling_lets_a_frame_through_that_is_inside_it(name):
    loop = Loop(name, "one MCS", [15], [{"guaranteed_bps": 2e6, "max_bps": 2e6}])
    for slot in range(200):
        if slot % 40 == 0:
            loop.offer(0, 9500, budget=8)
        loop.step()
    assert loop.on_time[0, 0] == 5


@three_policies
@pytest.mark.parametrize("owner", [0, 2])
def test_slices_leave_room_and_a_seat_for_guaranteed_voice(name, owner):
    flows = [{"subscriber": s, "slice": 1 + s} for s in (0, 1)]
    flows.append({"subscriber": owner, "queue": 1, "guaranteed_bps": 6e4})
    slices = [{"id": 1, "min_share": 0.3}, {"id": 2, "min_share": 0.3}]
    loop = Loop(name, "bearers", [12, 9, 9], flows, slices=slices, max_subscribers=2)
    loop.template.subscribers[0].cqi[:] = [12] * 3 + [2] * 7
    for slot in range(100):
        loop.top_up(0)
        loop.top_up(1)
        if slot % 20 == 0:
            loop.offer(owner, 60, budget=10, queue=1)
        loop.step()
    assert loop.on_time[owner, 1] == 5


@three_policies
@pytest.mark.parametrize(
    ("shares", "cell"),
    [
        ([0.7, 0.05, 0.05, 0.05, 0.05, 0.05], {}),
        ([0.6, 0.2], {"rb_sizes": [3] + [4] * 11 + [1], "contiguous": True}),
    ],
)
def test_a_large_minimum_holds_beside_small_ones_and_short_rbs(name, shares, cell):
    flows = [{"subscriber": s, "slice": s} for s in range(len(shares))]
    slices = [{"id": s, "min_share": share} for s, share in enumerate(shares)]
    loop = Loop(name, "bearers", [6] + [14] * (len(shares) - 1), flows, slices=slices, **cell)
    for _ in range(5):
        for s in range(len(shares)):
            loop.top_up(s, priority=1 + s)
        assert loop.step().slice_use[0].share >= shares[0] - 0.1


@pytest.mark.parametrize("name", ["edf", "mrr-priced", "pf"])
def test_minimums_hold_for_adjacent_blocks_on_uneven_channels(name):
    for seed in range(100):
        rng = np.random.default_rng(seed)
        rbs, minimums = rng.integers(8, 40), rng.dirichlet(np.ones(4))[:3]
        slices = [{"id": i, "min_share": share} for i, share in enumerate(minimums)]
        flows = [{"subscriber": s, "slice": s % 3} for s in range(9)]
        cell = {"slices": slices, "rb_sizes": [4] * rbs, "contiguous": True, "nr_mcs_table": 0}
        loop = Loop(name, "bearers", [9] * 9, flows, **cell)
        for s in range(9):
            loop.template.subscribers[s].cqi[:] = rng.integers(4, 13) + rng.integers(-3, 4, rbs)
            loop.top_up(s, count=1, size=100_000, priority=rng.choice([1, 2, 9]), age=0)
        shares = [use.share for use in loop.step().slice_use]
        assert max(minimums - shares) <= 1 / rbs, seed


@three_policies
def test_a_slice_on_an_idle_band_gets_the_rbs_that_its_packet_really_needs(name):
    for size in range(30, 90):
        loop = Loop(name, "adjacent", [3], slices=[{"max_share": 0.9}], rb_sizes=[1] * 25)
        loop.offer(0, size, budget=1)
        loop.step()
        assert loop.on_time[0, 0] == 1


@pytest.mark.parametrize("name", ["mlwdf", "pf"])
def test_no_rb_idles_beside_a_guarantee_on_a_wide_band(name):
    loop = Loop(name, "bearers", [9, 9], [{"guaranteed_bps": 1e6}], rb_sizes=[1] * 273)
    loop.offer(0, 50_000, budget=100)
    loop.offer(1, 60, budget=100, age=20)
    assert sum(len(block.rbs) for block in loop.step().transport_blocks) >= 265  # Sizes round.


@each_policy
@pytest.mark.parametrize("contiguous", [False, True])
def test_a_slice_does_not_inherit_the_rb_of_one_that_cannot_fit_a_header(name, contiguous):
    """Each RB carries 25 bytes. The first slice's one RB holds no header, and the other has two."""
    slices = [{"id": 1, "min_share": 0.33, "max_share": 0.33}, {"id": 2, "max_share": 0.6}]
    snapshot = request(
        [[200] * 3],
        name=name,
        cell={"header_bytes": 40, "slices": slices, "contiguous": contiguous},
        bearers=[{"queue": q, "queued_bytes": 9000, "five_qi": 9} for q in (1, 2)],
        flows=[{"queue": q, "slice": q} for q in (1, 2)],
    )
    (block,) = decide(snapshot).transport_blocks
    assert len(block.rbs) == 2
    assert [(one.queue, one.payload_bytes) for one in block.queues] == [(2, 10)]
