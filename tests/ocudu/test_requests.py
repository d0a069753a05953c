"""What the plug-in tells the server."""

import subprocess

import pytest

from mrr.v1 import scheduler_pb2 as pb
from tests.ocudu.gnb import Queue, Ue, settings, video


def no_grants(request):
    return pb.DecideResponse(slot=request.slot, state=pb.State(slot=request.slot))


def sent_bytes(request):
    return [bearer.sent_bytes for bearer in request.bearers]


def test_a_request_describes_the_cell_the_ue_and_its_bearers(scripted):
    gnb, requests = scripted(no_grants, policy="pf")
    queues = (video(5000, guaranteed_bps=2_000_000), Queue(id=5))
    gnb.plan(7, Ue(3, queues, mcs=0, layers=2, data_res_per_prb=126, free_harq_processes=5))

    (request,) = requests
    assert (request.slot, request.slot_seconds, request.policy.name) == (7, 0.0005, "pf")
    assert request.policy.runners_up > 0
    assert request.cell == pb.Cell(
        rb_sizes=[6] * 16 + [4],
        nr_mcs_table=2,
        downlink_symbols=[14, 14, 14, 10, 0],
        harq_slots=12,
        block_error_rate=0.01,
    )
    assert list(request.subscribers) == [
        pb.Subscriber(id=3, mcs=0, layers=2, data_res_per_prb=126, free_harq_processes=5)
    ]
    frames, download = request.bearers
    assert frames == pb.Bearer(
        subscriber=3,
        queue=4,
        queued_bytes=5000,
        sent_bytes=0,
        five_qi=82,
        delay_budget_seconds=0.01,
        reward_per_byte=90 / 19,
        kind=pb.QUEUE_KIND_DEADLINE,
    )
    assert (download.queue, download.kind) == (5, pb.QUEUE_KIND_ELASTIC)
    assert list(request.flows) == [pb.Flow(subscriber=3, queue=4, guaranteed_bps=2e6)]


def test_an_uplink_request_has_the_uplinks_fields(scripted):
    gnb, requests = scripted(no_grants, uplink=1)
    edge = Ue(1, (video(5000, granted_bytes=1200),), max_prbs=20)
    gnb.plan(9, edge, Ue(2), grant_delay_slots=4)

    (request,) = requests
    assert request.cell.uplink
    assert request.cell.grant_delay_slots == 4
    assert (request.cell.uplink_symbols, request.cell.downlink_symbols) == ([0, 0, 0, 0, 14], [])
    assert [subscriber.full_power_prbs for subscriber in request.subscribers] == [20, 0]
    assert [bearer.granted_bytes for bearer in request.bearers] == [1200, 0]


def test_each_request_carries_the_last_state_and_round_trip(scripted):
    gnb, requests = scripted(no_grants)
    gnb.plan(5, Ue(1))
    gnb.plan(6, Ue(1))
    assert not requests[0].HasField("state")
    assert requests[1].state.slot == 5
    assert 0 < requests[1].caller.round_trip_seconds < 60


@pytest.mark.parametrize(
    ("granted_bytes", "then_queued_bytes", "total"),
    [
        pytest.param(3000, 2000, 3000, id="part of the queue"),
        pytest.param(3000, 2004, 2996, id="a segment's header is no arrival"),
        pytest.param(3000, 9000, 3000, id="a new frame"),
        pytest.param(5600, 4000, 5000, id="padding is not payload"),
        pytest.param(0, 5000, 0, id="a refused block"),
    ],
)
def test_sent_bytes_are_the_payload_that_left(scripted, granted_bytes, then_queued_bytes, total):
    gnb, requests = scripted(no_grants)
    gnb.plan(0, Ue(1, (video(5000),)))
    gnb.tell("queue_grant", 1, 4, granted_bytes)
    gnb.plan(1, Ue(1, (video(then_queued_bytes),)))
    assert sent_bytes(requests[1]) == [total]


def test_an_uplink_block_is_counted_to_the_groups_in_order(scripted):
    gnb, requests = scripted(no_grants, uplink=1)
    gnb.plan(4, Ue(1, (video(1000, id=1, granted_bytes=300), Queue(2, 9000))))
    gnb.tell("block_grant", 1, 2000)
    gnb.plan(9, Ue(1, (video(1000, id=1, granted_bytes=1000), Queue(2, 9000, 1300))))
    assert sent_bytes(requests[1]) == [700, 1300]


def test_totals_follow_their_queues_and_start_again_with_a_new_ue(scripted):
    gnb, requests = scripted(no_grants)
    gnb.plan(0, Ue(1, (Queue(5),)))
    gnb.tell("queue_grant", 1, 5, 800)
    gnb.plan(1, Ue(2))
    gnb.plan(2, Ue(1, (Queue(4), Queue(5))))
    gnb.tell("forget", 1)
    gnb.plan(3, Ue(1, (Queue(5),)))
    assert [sent_bytes(request) for request in requests[2:]] == [[0, 800], [0]]


@pytest.mark.parametrize(
    ("name", "value"),
    [("wait_us", "0"), ("wait_us", "1ms"), ("uplink", "yes"), ("socket", "/" + "x" * 200)],
)
def test_a_bad_setting_is_named(stand_in, name, value):
    env = settings(**{name: value})
    ended = subprocess.run(stand_in, env=env, input="", capture_output=True, text=True)
    assert ended.returncode == 1
    assert ended.stderr.startswith(f"MRR_OCUDU_{name.upper()} must be")
