"""Promises 1 to 4, each in a small cell whose right result can be worked out by hand.

The carrier has 52 PRBs in slots of 1 ms. At CQI 9 it carries 52 x 144 x 2.41 bits a slot, which is
18 Mbit/s, and at CQI 15 it carries 41.6.
"""

import pytest

from mrr.v1 import scheduler_pb2 as pb
from tests.promises.gnb import Gnb, Queue, Stack, Subscriber
from tests.promises.properties import MRR_POLICIES

pytestmark = pytest.mark.parametrize("policy", MRR_POLICIES)

CELL = {"rb_sizes": [4] * 13, "nr_mcs_table": 1, "header_bytes": 2}
BAND_BPS = 18e6


def download(id, cqi=9, **fields):
    return Queue(Subscriber(id, cqi), **fields)


def video(subscriber, bps, budget_seconds=0.02, **fields):
    """50 frames a second."""
    return Queue(subscriber, 7, int(bps / 400), 0.02, budget_seconds=budget_seconds, **fields)


def test_identical_downloads_share_equally_whatever_their_backlogs(scheduler, policy):
    queues = [download(i, size_bytes=30_000 * (1 + i) ** 2) for i in range(6)]
    gnb = Gnb(scheduler, policy, CELL, queues).run(1)
    for queue in queues:
        assert gnb.bps(queue, 0.3) == pytest.approx(BAND_BPS / 6, rel=0.05)


def test_downloads_get_time_by_their_reward_per_byte_and_not_their_channel(scheduler, policy):
    """5QI 6 has 1.5 times the reward per byte of 5QI 9, so the shares are 2, 2 and 3 sevenths."""
    queues = [download(0, 15), download(1, 3), download(2, 7, five_qi=6)]
    gnb = Gnb(scheduler, policy, CELL, queues).run(1)
    assert [gnb.share(q, 0.5) for q in queues] == pytest.approx([2 / 7, 2 / 7, 3 / 7], rel=0.1)


@pytest.mark.parametrize("event", [{"outage_seconds": (0.05, 0.6)}, {"joins_seconds": 0.6}])
def test_a_download_has_its_share_after_an_outage_or_a_join(scheduler, policy, event):
    queues = [download(0), download(1), Queue(Subscriber(2, 9, **event))]
    gnb = Gnb(scheduler, policy, CELL, queues).run(1.9)
    assert [gnb.share(q, 1.6) for q in queues] == pytest.approx([1 / 3] * 3, rel=0.05)


def test_a_narrowband_subscriber_is_served_on_the_rbs_that_it_can_use(scheduler, policy):
    """Proportional fairness would give it all 4 of them. Half of that is the least to expect."""
    narrow = download(1, [0] * 7 + [9] * 4 + [0] * 2)
    gnb = Gnb(scheduler, policy, CELL | {"contiguous": True}, [download(0), narrow]).run(0.6)
    assert gnb.share(narrow, 0.2) >= 4 / 13 / 2


@pytest.mark.parametrize("five_qi", [5, 7])
@pytest.mark.parametrize("rival", [{}, {"five_qi": 69, "size_bytes": 60_000}])
def test_a_message_at_the_edge_leaves_within_its_budget(scheduler, policy, five_qi, rival):
    """CQI 2 carries 219 bytes a slot. The rival is a download, or endless and of top priority."""
    message = Queue(Subscriber(1, 2), five_qi, 180, period_seconds=0.15, phase_seconds=0.05)
    near = Queue(Subscriber(0, 15, layers=4), **rival)
    gnb = Gnb(scheduler, policy, CELL, [near, message]).run(0.5)
    assert gnb.worst_delay_seconds(message) <= 0.1


@pytest.mark.parametrize(
    "stack", [Stack(), Stack(gives_head_delay=False)], ids=["told", "inferred"]
)
def test_video_is_on_time_and_downloads_have_the_rest(scheduler, policy, stack):
    """Each frame takes 5 slots, so the three are sent within 15 of their 20 ms."""
    videos = [video(Subscriber(i, 9), BAND_BPS / 4) for i in range(3)]
    downloads = [download(3, 15), download(4, 15, five_qi=6)]
    gnb = Gnb(scheduler, policy, CELL, videos + downloads, stack).run(0.6)
    assert max(map(gnb.worst_delay_seconds, videos)) <= 0.02
    assert sum(map(gnb.share, downloads)) >= 0.2


def test_the_ages_of_bursts_are_worked_out_from_sent_bytes(scheduler, policy):
    """Two frames of 12 slots are due in 20 and in 18 ms, and the second comes 10 ms later.

    The first is the more urgent only by its age. A stack that cannot tell that age does as well as
    one that can, and mrr-priced, which plans ahead, then has both frames on time.
    """
    first = Queue(Subscriber(0, 9), 7, 26_500, 0.04, budget_seconds=0.02)
    second = Queue(Subscriber(1, 9), 7, 26_500, 0.04, phase_seconds=0.01, budget_seconds=0.018)
    delays = []
    for stack in (Stack(), Stack(gives_head_delay=False)):
        gnb = Gnb(scheduler, policy, CELL, [first, second], stack).run(0.2)
        delays.append([gnb.worst_delay_seconds(first), gnb.worst_delay_seconds(second)])
    told, inferred = delays
    assert inferred == pytest.approx(told, abs=0.001)
    if policy == "mrr-priced":
        assert inferred[0] <= 0.02 and inferred[1] <= 0.018


def test_late_video_catches_up_ahead_of_a_download(scheduler, policy):
    """200 ms at a third of the band leave 67 ms of backlog. With the download on its floor of a
    tenth, the backlog shrinks by 0.57 ms in each ms, and is gone after 118 ms."""
    late = video(Subscriber(0, 9, outage_seconds=(0.1, 0.3)), BAND_BPS / 3)
    gnb = Gnb(scheduler, policy, CELL, [late, download(1, 15)]).run(0.6)
    assert gnb.share(late, 0.3, 0.38) >= 0.8
    assert gnb.worst_delay_seconds(late, 0.44) <= 0.02


def test_video_that_the_band_cannot_carry_competes_as_a_download(scheduler, policy):
    """5QI 7 has 9/7 of the download's reward per byte, so it gets 9/16 of the band."""
    hopeless = video(Subscriber(0, 9), 2 * BAND_BPS)
    gnb = Gnb(scheduler, policy, CELL, [hopeless, download(1)]).run(1.5)
    assert gnb.share(hopeless, 1) == pytest.approx(9 / 16, abs=0.06)


@pytest.mark.parametrize(
    ("fields", "is_elastic"),
    [
        ({"five_qi": 8}, True),
        ({"five_qi": 7, "kind": pb.QUEUE_KIND_ELASTIC}, True),
        ({"five_qi": 9, "budget_seconds": 0.05}, False),
        ({"five_qi": 9, "kind": pb.QUEUE_KIND_DEADLINE}, False),
    ],
)
def test_the_caller_may_say_which_kind_a_queue_is(scheduler, policy, fields, is_elastic):
    """It offers 70% of the band. An elastic queue gets about half, and a deadline queue all 70."""
    queue = Queue(Subscriber(0, 9), size_bytes=15_750, period_seconds=0.01, **fields)
    gnb = Gnb(scheduler, policy, CELL, [queue, download(1)]).run(1.2)
    assert (gnb.share(queue, 0.4) < 0.62) == is_elastic


@pytest.mark.parametrize(
    ("floor_share", "least", "most"), [(None, 0.1, 0.2), (0.6, 0.3, 0.45), (0, 0, 0.02)]
)
def test_one_option_sets_the_floor(scheduler, policy, floor_share, least, most):
    """An endless deadline queue would take the whole band. An equal share is a half."""
    greedy = Queue(Subscriber(0, 15), 3, 20_000)
    gnb = Gnb(scheduler, policy, CELL, [greedy, download(1, 4)])
    if floor_share is not None:
        gnb.request.policy.floor_share = floor_share
    assert least <= gnb.run(1).share(gnb.queues[1]) <= most


def test_few_harq_processes_go_to_large_blocks(scheduler, policy):
    """Five downloads that take whole slots in turn need 6 processes each in a round trip of 30."""
    queues = [download(i) for i in range(5)]
    stack = Stack(harq_processes=8)
    gnb = Gnb(scheduler, policy, CELL | {"harq_slots": 30}, queues, stack).run(0.6)
    assert sum(gnb.bps(queue, 0.15) for queue in queues) >= 0.95 * BAND_BPS


def test_voice_that_can_wait_leaves_a_dci_for_the_download(scheduler, policy):
    """48 calls bring 2.4 frames a slot for 3 DCIs. Two frames to a block need only 1.2 of them,
    and each such block needs one or two of the 13 RBs."""
    calls = [
        Queue(Subscriber(i, 7 + i % 8), 1, 50, 0.02, i % 20 / 1000, guaranteed_bps=20e3)
        for i in range(48)
    ]
    cell = CELL | {"max_subscribers": 3, "contiguous": True}
    gnb = Gnb(scheduler, policy, cell, [*calls, download(99)], Stack(lists_idle=False)).run(0.4)
    assert gnb.share(gnb.queues[-1], 0.1) >= 0.75
    assert max(map(gnb.worst_delay_seconds, calls)) <= 0.1


def test_a_small_slice_is_not_used_up_by_queues_that_share_other_blocks(scheduler, policy):
    """The slice has 5% of the band, and an RB is 7.7%. Its two downloads should have half each."""
    sharing = Subscriber(0, 9)
    alone = download(1, slice=1)
    queues = [Queue(sharing), Queue(sharing, number=5, slice=1), alone]
    cell = CELL | {"slices": [{"id": 1, "max_share": 0.05}]}
    gnb = Gnb(scheduler, policy, cell, queues).run(1.5)
    assert gnb.share(alone, 0.5) == pytest.approx(0.025, rel=0.3)
