"""OCUDU's own policy takes each slot that has no plan, and the plug-in says so."""

import threading

from mrr.v1 import scheduler_pb2 as pb
from tests.ocudu.gnb import Queue, Ue

SECOND = 2000  # slots


def planned(request):
    ranking = [pb.Candidate(subscriber=1, planned_bytes=100, wanted_bytes=100)]
    return pb.DecideResponse(state=pb.State(slot=request.slot), ranking=ranking)


def refusing(slots):
    refusal = pb.DecideResponse(error=pb.Error(code=8, message="overloaded"))
    return lambda request: refusal if request.slot in slots else planned(request)


def test_with_no_server_it_says_how_to_start_one_and_reminds_every_ten_seconds(start, tmp_path):
    gnb = start(tmp_path / "absent")
    assert [gnb.plan(slot, Ue(1)) for slot in (0, 1, 9 * SECOND, 10 * SECOND)] == [None] * 4
    gnb.close()
    assert "no server at" in gnb.log[0] and "start mrr-server" in gnb.log[0]
    assert [line.partition("has planned ")[2] for line in gnb.log] == [
        "0 of 1 slots.",
        "0 of 4 slots.",
        "0 of 4 slots.",
    ]


def test_a_refusal_keeps_the_state_and_the_totals_and_is_reported(scripted):
    gnb, requests = scripted(refusing({1, 2}))
    for slot in range(5):
        asks = gnb.plan(slot, Ue(1, (Queue(),)))
        assert asks == (None if slot in (1, 2) else [(1, 100)])
        gnb.tell("queue_grant", 1, 4, 100)
    assert (requests[3].state.slot, requests[3].bearers[0].sent_bytes) == (0, 300)
    assert [request.caller.missed_slots for request in requests[3:]] == [2, 0]
    assert "overloaded" in gnb.log[0]


def test_scattered_misses_are_one_spell_that_ends_after_a_clean_second(scripted):
    gnb, _ = scripted(refusing({10, 20, 30}))
    for slot in (0, 10, 11, 20, 21, 30, 29 + SECOND):
        gnb.plan(slot, Ue(1))
    assert len(gnb.log) == 1
    gnb.plan(30 + SECOND, Ue(1))
    assert gnb.log[1:] == [
        "The server plans every slot again, after missing 3. The server has planned 5 of 8 slots."
    ]


def test_a_server_that_hangs_is_not_waited_for(scripted):
    release = threading.Event()
    gnb, _ = scripted(lambda request: release.wait(60) and planned(request), wait_us=2000)
    try:
        assert gnb.plan(0, Ue(1)) is None
    finally:
        release.set()
    assert "no reply within 2000 us" in gnb.log[0]


def test_a_server_that_keeps_failing_is_seldom_tried_and_hears_of_every_miss(scripted):
    gnb, requests = scripted(refusing(range(40)))
    plans = [gnb.plan(slot, Ue(1)) for slot in range(50)]
    assert [request.slot for request in requests] == [*range(17), 32, 48, 49]
    assert plans == [None] * 48 + [[(1, 100)]] * 2
    assert requests[-2].caller.missed_slots == 48


def test_a_server_that_gives_no_ranking_is_too_old(scripted):
    gnb, _ = scripted(lambda _: pb.DecideResponse(transport_blocks=[{"subscriber": 1}]))
    assert gnb.plan(0, Ue(1)) is None
    assert "needs mrr-server 1.2" in gnb.log[0]
