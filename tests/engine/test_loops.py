"""What must hold over time, for every built-in policy in every mode."""

import random

import pytest

from mrr.v1 import scheduler_pb2 as pb
from tests.engine.build import POLICIES, decide
from tests.engine.loops import MODES, WHOLE_SLOT_MODES, Loop

each_policy = pytest.mark.parametrize("name", POLICIES)
BY_REWARD_RATE = ("mrr-lp2", "mrr-ilp", "mud")


@each_policy
@pytest.mark.parametrize("mode", MODES)
def test_identical_subscribers_get_equal_shares(name, mode):
    if (name, mode) == ("srpt", "bearers"):
        pytest.skip("the bearer that is being served has the shortest bursts, and so goes on")
    loop = Loop(name, mode, [10] * 3, header_bytes=3)
    for _ in range(150):
        for s in range(3):
            loop.top_up(s, count=4, size=700)
        loop.step()
    shares = [loop.sent_bytes[s, 0] / loop.sent_bytes.total() for s in range(3)]
    assert shares == pytest.approx([1 / 3] * 3, abs=0.02)


@each_policy
@pytest.mark.parametrize("mode", MODES)
def test_a_header_alone_never_starves_a_small_packet(name, mode):
    if name in BY_REWARD_RATE and mode not in WHOLE_SLOT_MODES:
        pytest.skip("the paper's reward rate counts the header, and its plans do not change")
    loop = Loop(name, mode, [10, 10], header_bytes=5)
    for slot in range(120):
        loop.top_up(0, budget=60)
        if slot in (0, 25, 50):
            loop.offer(1, 70, budget=60)
        loop.step()
    assert loop.on_time[1, 0] == 3


@pytest.mark.parametrize("name", sorted(set(POLICIES) - {"fitting"}))  # It serves late bytes last.
@pytest.mark.parametrize("mode", MODES)
def test_a_queue_recovers_after_an_outage(name, mode):
    """Its buffer is full of late packets. It is worth more than its rival, on the same channel."""
    # In the paper a FIFO queue with nothing in reach has no reward rate and no deadline, and its
    # plans do not change. There, those policies need queues that discard.
    discards = name in (*BY_REWARD_RATE, "edf") and mode not in WHOLE_SLOT_MODES
    loop = Loop(name, mode, [10, 10], keep_expired=not discards)
    loop.slot = 200
    loop.top_up(1, count=8, size=600, budget=40, priority=2, age=150)
    for slot in range(160):
        loop.top_up(0)
        if slot % 4 == 0 and slot < 120 and len(loop.queues[1, 0]) < 8:
            loop.offer(1, 600, budget=40, priority=2)
        loop.step()
    assert loop.on_time[1, 0] >= 27  # of 30


@pytest.mark.parametrize("name", [*BY_REWARD_RATE, "mrr-priced", "mxrate"])
@pytest.mark.parametrize("mode", WHOLE_SLOT_MODES)
def test_small_flows_do_not_use_up_the_cap_on_subscribers(name, mode):
    """The other policies weigh a flow by its rate so far, its turn or its deadline."""
    loop = Loop(name, mode, [9, 10, 10], header_bytes=3, max_subscribers=2)
    for _ in range(60):
        loop.top_up(0)
        loop.offer(1, 40, 300)
        loop.offer(2, 40, 300)
        assert sum(len(block.rbs) for block in loop.step().transport_blocks) == 10


def could_use_an_idle_rb(snapshot, plan):
    """Whether a subscriber with bytes left would send more with one more RB."""
    cell, blocks = snapshot.cell, {block.subscriber: block for block in plan.transport_blocks}
    idle = set(range(len(cell.rb_sizes))) - {k for block in blocks.values() for k in block.rbs}
    for subscriber, bearer in zip(snapshot.subscribers, snapshot.bearers, strict=True):
        block = blocks.get(subscriber.id, pb.TransportBlock(queues=[{}]))
        seated = block.rbs or len(blocks) < (cell.max_subscribers or 99)
        for k in idle if seated and block.queues[0].payload_bytes < bearer.queued_bytes else ():
            rbs = sorted([*block.rbs, k])
            rates = [subscriber.rates_bps[j] / 8000 for j in rbs]
            size = min(rates) * len(rbs) if cell.single_mcs else sum(rates)
            is_legal = min(rates) > 0 and (rbs[-1] - rbs[0] < len(rbs) or not cell.contiguous)
            if is_legal and size >= max(block.size_bytes, cell.header_bytes) + 1:
                return True
    return False


@each_policy
def test_no_rb_idles_while_a_legal_block_could_use_it(name):
    rng, idle_rbs = random.Random(0), 0
    for _ in range(200):
        count, rb_count = rng.randint(1, 6), rng.choice([3, 9, 40])
        snapshot = pb.DecideRequest(
            subscribers=[
                {"id": s, "rates_bps": rng.choices([0, 2e5, 8e5, 8e5, 2e6], k=rb_count)}
                for s in range(count)
            ],
            bearers=[
                {
                    "subscriber": s,
                    "queued_bytes": rng.choice([30, 400, 9000]),
                    "five_qi": rng.choice([1, 9, 85]),
                    "head_delay_seconds": rng.choice([0, 0.05, 2]),
                }
                for s in range(count)
            ],
            policy={"name": name, "solver": "native"},
            cell={
                "rb_sizes": [1] * rb_count,
                "single_mcs": rng.random() < 0.5,
                "contiguous": rng.random() < 0.5,
                "header_bytes": rng.choice([0, 4]),
                "max_subscribers": rng.choice([0, 2]),
            },
        )
        plan = decide(snapshot)
        assert not could_use_an_idle_rb(snapshot, plan)
        idle_rbs += rb_count - sum(len(block.rbs) for block in plan.transport_blocks)
    assert idle_rbs > 500
