"""What the clients tell the server of their calls, and the caller of its mistakes."""

import threading
import time
import warnings

import pytest

from mrr.v1 import scheduler_pb2 as pb
from mrr_client import Client, Flow
from tests.client.stubs import echo, failure, stub_server

SLOW_SECONDS = 0.02


class Slow:
    """A transport that pays no heed to the timeout."""

    def __init__(self):
        self.requests, self.preempts = [], []

    def decide(self, request, timeout_seconds):
        self.requests.append(pb.DecideRequest.FromString(request))
        time.sleep(SLOW_SECONDS)
        return b""

    def preempt(self, request, timeout_seconds):
        self.preempts.append(pb.PreemptRequest.FromString(request))
        return b""

    describe = close = staticmethod(bytes)


def test_requests_carry_the_last_round_trip_and_the_missed_slots(connect):
    arrived, release = threading.Event(), threading.Event()

    def answer(request, context):
        time.sleep(SLOW_SECONDS)
        if request.slot in (1, 2):
            return pb.DecideResponse(error=pb.Error(code=3, message="no"))
        if request.slot == 3:
            arrived.set()
            release.wait(60)
        return echo(request, context)

    with stub_server(answer) as stub:
        client = connect(stub.address)
        client.decide(0)
        failure(client.decide, 1)
        failure(client.decide, 2)
        failure(client.decide, 3, timeout_seconds=0.3)
        arrived.wait(10)
        release.set()
        client.decide(4)
        client.decide_cells(5, {"a": {}, "b": {}})
    reports = [request.caller for request in stub.requests]
    # A refused request's count is sent again. That of one which timed out is not.
    assert [report.missed_slots for report in reports] == [0, 0, 1, 2, 1, 0, 0]
    known = [report.round_trip_seconds >= SLOW_SECONDS for report in reports]
    assert known == [False, True, False, False, False, True, True]


def test_a_reply_is_late_only_after_the_timeout():
    client = Client(transport := Slow(), slot_seconds=SLOW_SECONDS / 10)
    client.decide(0, timeout_seconds=SLOW_SECONDS / 2)
    client.decide(1)
    client.decide(2)
    client.preempt([])
    client.send(pb.DecideRequest(slot=3))
    assert [request.caller.missed_slots for request in transport.requests] == [0, 1, 0, 0]
    assert not transport.requests[3].HasField("caller")
    assert not transport.preempts[0].snapshot.HasField("caller")


def test_with_no_server_the_error_says_to_start_one(connect, dead_address):
    advice = "no server is listening there. Start one with `mrr-server`."
    assert failure(connect(dead_address).decide, 0).message == f"{dead_address}: {advice}"


@pytest.mark.parametrize(
    ("options", "place"),
    [
        ({"rates_bps": [[0.2, 2], [0, 30]]}, "the highest of rates_bps is only 30 bit/s"),
        ({"cqi": [7], "max_bps": 100}, "subscribers[0].max_bps is only 100 bit/s"),
        ({"flows": [Flow(), Flow(guaranteed_bps=5)]}, "flows[1].guaranteed_bps is only 5 bit/s"),
    ],
)
def test_rates_typed_in_megabits_get_one_warning(options, place):
    client = Client(Slow())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        client.decide(0, rates_bps=[[0, 3, 8400]])  # deep fades are no mistake
        for slot in (1, 2, 3):
            client.decide(slot, **options)
    (warning,) = caught
    assert str(warning.message).startswith(place)
    assert warning.filename == __file__
