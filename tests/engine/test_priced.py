"""mrr-priced: what its principle promises."""

import math
import random

import pytest

from mrr_engine.policies.priced.parameters import Parameters
from tests.engine.build import bits_by_packet, completed, decide, packet, request, run
from tests.engine.loops import Loop

SLOT = {"granularity": "GRANULARITY_SLOT"}
each_planner = pytest.mark.parametrize("cell", [{}, SLOT])


@each_planner
@pytest.mark.parametrize("worth", [1, 5, 40])
@pytest.mark.parametrize("slots", [1, 4])
def test_slack_gives_way_to_a_packet_that_has_none(cell, worth, slots):
    packets = [
        packet(0, 0, size=3000, expiry=200, reward=3000 * worth),
        packet(1, 1, size=50 * slots, expiry=slots),
    ]
    ends = run(request([[900, 900], [200, 200]], packets, "mrr-priced", cell=cell), 20)
    assert sorted(ends) == [0, 1]


@each_planner
def test_packets_that_fit_in_deadline_order_are_on_time(cell):
    """Each needs whole slots, and they leave a fifth of the time before each deadline free."""
    rng, on_time, total = random.Random(0), 0, 0
    for _ in range(30):
        rates, packets, slots = [rng.choice([400, 800, 2400]) for _ in range(5)], [], 0
        for s, rate in enumerate(rates):
            slots += (need := rng.randint(1, 4))
            size, expiry = need * rate // 4, -(-5 * slots // 4)
            packets.append(packet(s, s, size=size, expiry=expiry, reward=size * rng.choice([1, 2])))
        snapshot = request([[rate] * 2 for rate in rates], packets, "mrr-priced", cell=cell)
        on_time, total = on_time + len(run(snapshot, slots + 8)), total + 5
    assert on_time == total


def test_a_short_bearer_does_not_wait_behind_a_long_one_of_its_priority():
    loop = Loop("mrr-priced", "bearers", [10])
    for slot in range(400):
        loop.top_up(0, count=100, size=1500, budget=400)
        if slot % 4 == 0:
            loop.offer(0, 80, budget=200, queue=1)
        loop.step()
        assert len(loop.queues[0, 1]) <= 15


@each_planner
def test_it_gives_up_on_a_frame_that_cannot_finish(cell):
    packets = [packet(0, 0, size=2000, expiry=9, reward=1e6), packet(1, 1, size=5000, expiry=99)]
    plan = decide(request([[800, 800], [800, 800]], packets, "mrr-priced", cell=cell))
    assert bits_by_packet(plan) == {1: 1600}


@pytest.mark.parametrize("priority", [1, 4])
def test_it_does_not_wait_into_the_uplink(priority):
    loop = Loop("mrr-priced", "one MCS", [13, 8], downlink_symbols=[14] * 5 + [0] * 5)
    for slot in range(310):
        loop.top_up(0, count=15, budget=600)
        if slot < 300 and slot % 3 == 0:
            loop.offer(1, 250, budget=8, priority=priority)
        loop.step()
    assert loop.on_time[1, 0] == 100


def test_it_leaves_time_for_a_resend():
    """Each takes 5 slots. Both fit before slot 12, but not with 4 slots kept for a resend."""
    packets = [packet(0, 0, size=500, expiry=11), packet(1, 1, size=500, expiry=12, reward=900)]

    def first_served(**harq):
        snapshot = request([[800], [800]], packets, "mrr-priced", cell=SLOT | harq)
        return list(bits_by_packet(decide(snapshot)))

    assert first_served() == [0]
    assert first_served(harq_slots=4, block_error_rate=0.1) == [1]


def test_a_cost_of_delay_sends_the_quickest_reward_first():
    packets = [packet(0, 0, size=500, expiry=30), packet(1, 1, size=100, expiry=300, reward=300)]
    snapshot = request([[800], [800]], packets, "mrr-priced", cell=SLOT)
    assert completed(decide(snapshot)) == []
    snapshot.policy.delay_cost_per_second = 100
    assert completed(decide(snapshot)) == [1]


def test_the_worked_example_of_the_docs():
    """A and B need 2 of the 3 slots each. B earns less in a slot, and so is set aside."""
    packets = [
        packet(0, 0, size=400, expiry=3, reward=400),
        packet(1, 1, size=200, expiry=3, reward=200),
        packet(2, 2, size=400, expiry=20, reward=400),
    ]
    rates = [[800, 800], [400, 400], [1600, 1600]]
    assert run(request(rates, packets, "mrr-priced", cell=SLOT), 4) == pytest.approx({0: 2, 2: 3})


@pytest.mark.parametrize("value", [0, -1, math.inf, math.nan])
def test_parameters_are_validated(value):
    with pytest.raises(ValueError, match="horizon_seconds must be above 0 and finite"):
        Parameters(horizon_seconds=value).validated()


def test_bearers_with_short_budgets_go_in_deadline_order_whatever_their_channels():
    """The older frame has the weaker channel, and 3 of its 4 slots to go."""
    loop = Loop("mrr-priced", "bearers", [4, 15])
    loop.offer(0, 1700, budget=14)
    loop.step()
    loop.offer(1, 7000, budget=18)
    assert [block.subscriber for block in loop.step().transport_blocks] == [0]
