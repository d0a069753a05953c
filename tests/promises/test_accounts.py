"""Promise 5: guarantees, ceilings and slices hold over time, under any policy and any stack.

The carrier has 52 PRBs in slots of 1 ms, which carry 18 Mbit/s at CQI 9 and 41.6 at CQI 15.
"""

import pytest

from mrr.v1 import scheduler_pb2 as pb
from tests.promises.gnb import Gnb, Queue, Stack, Subscriber
from tests.promises.properties import MRR_POLICIES

pytestmark = pytest.mark.parametrize("policy", [*MRR_POLICIES, "pf"])

CELL = {"rb_sizes": [4] * 13, "nr_mcs_table": 1, "header_bytes": 2}
UNEVEN_RBS = {"rb_sizes": [5] + [16] * 6 + [2]}


def endless(id, cqi=9, **fields):
    return Queue(Subscriber(id, cqi), **fields)


def within_5_percent(bps):
    return pytest.approx(bps, rel=0.05)


def crowd():
    """Downloads that leave another queue at most a fifth of the band by fairness alone."""
    return [endless(10 + i, 15, five_qi=6) for i in range(4)]


@pytest.mark.parametrize(
    "stack",
    [Stack(refused_share=0.3), Stack(lost_reply_share=0.2), Stack(gives_sent_bytes=False)],
    ids=["refusals", "lost replies", "no sent_bytes"],
)
def test_rates_follow_what_the_stack_sends(scheduler, policy, stack):
    guaranteed = endless(0, guaranteed_bps=6e6)
    capped = endless(1, 15, max_bps=1e6)
    gnb = Gnb(scheduler, policy, CELL, [guaranteed, capped, *crowd()], stack).run(1.1)
    assert gnb.bps(guaranteed, 0.1) >= 0.95 * 6e6
    assert gnb.bps(capped, 0.1) <= 1.05 * 1e6


def test_a_ceiling_is_reached_though_blocks_are_refused(scheduler, policy):
    queue = endless(0, max_bps=7e6)
    gnb = Gnb(scheduler, policy, CELL, [queue], Stack(refused_share=0.25)).run(1)
    assert gnb.bps(queue) == within_5_percent(7e6)


def test_what_the_stack_sends_by_itself_counts_against_a_ceiling(scheduler, policy):
    """In 15 slots of every 50 it does not call, and sends at the ceiling's rate."""
    queue = endless(0, max_bps=3e6)
    gnb = Gnb(scheduler, policy, CELL, [queue])
    for _ in range(20):
        gnb.run(0.035)
        gnb.buffers[queue].take(gnb.slot, 15 * 375, 0)
        gnb.skip(0.015)
    assert gnb.bps(queue) == within_5_percent(3e6)


@pytest.mark.parametrize("gives_sent_bytes", [True, False])
def test_more_calls_in_a_slot_earn_nothing_more(scheduler, policy, gives_sent_bytes):
    queue = endless(0, max_bps=4e6)
    stack = Stack(calls_per_slot=3, gives_sent_bytes=gives_sent_bytes)
    assert Gnb(scheduler, policy, CELL, [queue], stack).run(1).bps(queue) == within_5_percent(4e6)


@pytest.mark.parametrize("lists_idle", [True, False], ids=["blocked", "left out"])
@pytest.mark.parametrize(("awake", "cycle"), [(0.008, 0.04), (0.02, 0.125)])
def test_a_rate_holds_under_drx(scheduler, policy, lists_idle, awake, cycle):
    """Its waking time could carry about 3 Mbit/s."""
    sleeper = Subscriber(0, 9, drx_seconds=(awake, cycle))
    queue = Queue(sleeper, 4, guaranteed_bps=1.5e6, max_bps=1.5e6)
    stack = Stack(lists_idle=lists_idle)
    gnb = Gnb(scheduler, policy, CELL, [queue, endless(1)], stack).run(1 + 2 * cycle)
    assert gnb.bps(queue, 2 * cycle) == within_5_percent(1.5e6)


def test_a_flow_that_is_left_out_of_some_requests_gets_no_fresh_burst(scheduler, policy):
    queue, other = endless(0, max_bps=2e6), endless(1, max_bps=1e5)
    gnb = Gnb(scheduler, policy, CELL, [])
    for _ in range(100):
        gnb.queues = [queue, other]
        gnb.run(0.007)
        gnb.queues = [other]
        gnb.run(0.003)
    assert gnb.bps(queue) == within_5_percent(2e6)


def test_a_lowered_ceiling_applies_at_once(scheduler, policy):
    queue = endless(0, 15, max_bps=4e5, earlier_rates=(0.15, 0, 35e6))
    gnb = Gnb(scheduler, policy, CELL, [queue]).run(1.15)
    assert gnb.bps(queue, 0.15, 0.19) > 0
    assert gnb.bps(queue, 0.15) == within_5_percent(4e5)


@pytest.mark.parametrize("earlier_bps", [15e6, 90e6], ids=["was met", "was impossible"])
def test_a_lowered_guarantee_applies_at_once(scheduler, policy, earlier_bps):
    """At CQI 4 the band carries 4.5 Mbit/s, so its fair share is well below its guarantee."""
    queue = endless(0, 15, guaranteed_bps=earlier_bps)
    gnb = Gnb(scheduler, policy, CELL, [queue, *crowd()]).run(0.2)
    queue.subscriber.quality, queue.guaranteed_bps = 4, 2e6
    gnb.run(0.4)
    assert gnb.bps(queue, 0.2, 0.3) >= 1.5e6
    assert 1.9e6 <= gnb.bps(queue, 0.2) <= 3e6


def test_a_call_that_inherits_the_id_of_a_fast_flow_is_served_at_once(scheduler, policy):
    """The stack gives no `sent_bytes`, so only the change of rate shows that the flow is new."""
    near = Queue(Subscriber(1, 15, layers=4))
    fast = endless(0, 15, five_qi=4, guaranteed_bps=25e6)
    gnb = Gnb(scheduler, policy, CELL, [fast, near], Stack(gives_sent_bytes=False)).run(0.15)
    call = Queue(Subscriber(0, 2), 1, 40, period_seconds=0.02, guaranteed_bps=16e3)
    gnb.queues = [call, near]
    assert gnb.run(0.3).worst_delay_seconds(call) <= 0.1


def test_a_reused_id_starts_clean(scheduler, policy):
    """The first overdraws its ceiling by 5 s. A lower `sent_bytes` shows that it has gone."""
    first, second = endless(0, max_bps=2e5), endless(0, max_bps=2e5)
    gnb = Gnb(scheduler, policy, CELL, [first]).run(0.05)
    gnb.buffers[first].take(gnb.slot, 125_000, 0)
    gnb.run(0.05)
    assert gnb.bps(first, 0.06) == 0
    gnb.queues = [second]
    gnb.run(1)
    assert gnb.bps(second, 0.1, 0.14) > 0
    assert gnb.bps(second, 0.1) == within_5_percent(2e5)


def test_an_impossible_guarantee_does_not_break_the_possible_ones(scheduler, policy):
    """Three need a sixth of the band each. At CQI 3 the whole band carries 2.8 Mbit/s."""
    queues = [endless(i, cqi, five_qi=2, guaranteed_bps=3e6) for i, cqi in enumerate([9, 3, 9, 9])]
    gnb = Gnb(scheduler, policy, CELL, queues).run(1.1)
    assert min(gnb.bps(queues[i], 0.1) for i in (0, 2, 3)) >= 0.95 * 3e6
    assert gnb.shortfalls == {(1, 4)}


def test_a_subscribers_ceiling_covers_its_queues_that_have_no_guarantee(scheduler, policy):
    subscriber = Subscriber(0, 15, max_bps=5e6)
    covered = [Queue(subscriber, 9, number=4), Queue(subscriber, 7, number=5)]
    exempt = Queue(subscriber, 4, number=6, guaranteed_bps=8e6, max_bps=8e6)
    gnb = Gnb(scheduler, policy, CELL, [*covered, exempt], Stack(refused_share=0.1)).run(1.1)
    assert sum(gnb.bps(queue, 0.1) for queue in covered) == within_5_percent(5e6)
    assert gnb.bps(exempt, 0.1) == within_5_percent(8e6)


def test_a_queue_of_packets_gives_its_sent_bytes_through_its_flow(scheduler, policy):
    """The stack refuses every third plan, and the flow still gets its 400 bytes a slot."""
    request = pb.DecideRequest(
        policy={"name": policy, "solver": "native"},
        cell=CELL | {"keep_expired": True},
        subscribers=[{"id": 0, "cqi": [9]}],
        flows=[{"guaranteed_bps": 3.2e6, "max_bps": 3.2e6, "sent_bytes": 0}],
    )
    flow, plans = request.flows[0], 0
    for request.slot in range(1000):
        first, head_bytes = divmod(flow.sent_bytes, 1000)
        del request.packets[:]
        for id in range(first, first + 4):
            request.packets.add(id=id, expiry=request.slot + 200, length_bytes=1000, reward=1000)
        request.packets[0].sent_bits = 8 * head_bytes
        reply = pb.DecideResponse.FromString(scheduler.decide(request.SerializeToString()).reply)
        request.state.CopyFrom(reply.state)
        plans += bool(reply.grants)
        if plans % 3:
            flow.sent_bytes += round(sum(grant.bits for grant in reply.grants) / 8)
    assert flow.sent_bytes == within_5_percent(400_000)


@pytest.mark.parametrize("subscribers", [1, 2])
def test_slice_minimums_hold_on_uneven_rbs(scheduler, policy, subscribers):
    far, near = Subscriber(0, 5), Subscriber(1, 14)
    large = Queue(far, slice=1)
    small = Queue(far if subscribers == 1 else near, number=5, slice=2)
    slices = [{"id": 1, "min_share": 0.73}, {"id": 2, "min_share": 0.27}]
    gnb = Gnb(scheduler, policy, CELL | UNEVEN_RBS | {"slices": slices}, [large, small]).run(0.5)
    assert [gnb.share(large), gnb.share(small)] == pytest.approx([0.73, 0.27], abs=0.01)
    assert gnb.share(large, 0, 0.001) >= 0.73 - 16 / 103  # In one slot, within an RB.


def test_a_slice_maximum_below_one_rb_holds_over_time(scheduler, policy):
    capped = endless(0, 15, slice=1)
    cell = CELL | UNEVEN_RBS | {"slices": [{"id": 1, "max_share": 0.08}]}
    gnb = Gnb(scheduler, policy, cell, [capped, endless(1)]).run(0.5)
    assert gnb.share(capped) == pytest.approx(0.08, abs=0.01)


@pytest.mark.parametrize("dcis", [1, 3])
def test_slices_take_turns_when_dcis_are_fewer(scheduler, policy, dcis):
    shares = [0.35, 0.25, 0.2, 0.15]
    queues = [endless(i, 4 + 3 * i, slice=i + 1) for i in range(4)]
    slices = [{"id": i + 1, "min_share": share} for i, share in enumerate(shares)]
    gnb = Gnb(scheduler, policy, CELL | {"slices": slices, "max_subscribers": dcis}, queues).run(1)
    for queue, share in zip(queues, shares, strict=True):
        assert gnb.share(queue) >= share - 0.01


def test_a_slice_minimum_holds_though_blocks_are_refused(scheduler, policy):
    queue = endless(0, 5, slice=1)
    cell = CELL | {"slices": [{"id": 1, "min_share": 0.45}]}
    gnb = Gnb(scheduler, policy, cell, [queue, *crowd()], Stack(refused_share=0.2)).run(1.1)
    assert gnb.share(queue, 0.1) >= 0.44


def test_state_stays_bounded_as_ids_come_and_go(scheduler, policy):
    """Each lives for 50 ms and is remembered for a second. One more queue only ever grows."""
    growing = Queue(Subscriber(0, 2), 7, 3000, period_seconds=0.001)
    gnb = Gnb(scheduler, policy, CELL, [], Stack(gives_head_delay=False))
    sizes = []
    for id in range(1000, 1054):
        gnb.queues = [growing, endless(id, guaranteed_bps=1e6, max_bps=2e6)]
        sizes.append(gnb.run(0.05).request.state.ByteSize())
    assert max(sizes[44:]) <= 1.1 * max(sizes[22:32])
