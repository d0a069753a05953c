"""The client against scripted servers, which hang, die or refuse at a chosen moment."""

import asyncio
import gc
import os
import signal
import threading
import time

import grpc
import numpy as np
import pytest

from mrr.v1 import scheduler_pb2 as pb
from mrr_client import AsyncClient, Bearer, Cell, Client, Flow, Packet, Policy, SchedulerError
from tests.client.stubs import echo, failure, stub_server, stub_socket


def test_the_request_holds_all_that_the_caller_gave(connect):
    packet, bearer = Packet(id=4, length_bytes=9), Bearer(subscriber=7, queued_bytes=5)
    cell = Cell(rb_sizes=[2, 1])
    with stub_server() as stub:
        client = connect(
            stub.address,
            policy=Policy(name="mrr-ilp", max_set_size=3),
            solver="native",
            cell=cell,
            slot_seconds=0.0005,
            minislots=2,
            timeout_seconds=60,
        )
        client.decide(
            2**40,
            [packet],
            rates_bps=np.array([[1, 2], [3, 4000]]),
            subscriber_ids=np.array([7, -1]),
            layers={7: 2},
            blocked={-1},
            flows=[Flow(subscriber=7, guaranteed_bps=64e3, slice=1)],
            bearers=[bearer],
            reserved_rbs=np.array([1]),
            explain=True,
        )
    assert stub.requests == [
        pb.DecideRequest(
            slot=2**40,
            slot_seconds=0.0005,
            minislots=2,
            subscribers=[
                pb.Subscriber(id=7, rates_bps=[1, 2], layers=2),
                pb.Subscriber(id=-1, rates_bps=[3, 4000], blocked=True),
            ],
            packets=[packet],
            policy=Policy(name="mrr-ilp", max_set_size=3, solver="native"),
            explain=True,
            time_budget_seconds=30,
            cell=cell,
            bearers=[bearer],
            flows=[Flow(subscriber=7, guaranteed_bps=64e3, slice=1)],
            reserved_rbs=[1],
        )
    ]


def test_a_late_reply_never_answers_the_next_slot(connect):
    release = threading.Event()

    def answer(request, context):
        if request.slot == 2:
            release.wait(60)
        return echo(request, context)

    with stub_server(answer) as stub:
        client = connect(stub.address, timeout_seconds=60)
        client.decide(1)
        error = failure(client.decide, 2, timeout_seconds=0.05)
        release.set()
        assert error.code is grpc.StatusCode.DEADLINE_EXCEEDED
        assert [client.decide(slot).slot for slot in (3, 4)] == [3, 4]


def test_replies_that_race_their_timeouts_stay_with_their_slots(connect):
    with stub_server() as stub:
        client = connect(stub.address)
        timeouts = 0
        for slot, seconds in enumerate(np.geomspace(1e-6, 0.01, 150)):
            try:
                assert client.decide(slot, timeout_seconds=seconds).slot == slot
            except SchedulerError as error:
                assert error.code is grpc.StatusCode.DEADLINE_EXCEEDED
                timeouts += 1
        assert timeouts > 0
        assert client.decide(1000).slot == 1000


def test_an_idle_stream_outlives_its_last_timeout():
    with stub_server() as stub, Client(stub.address) as client:
        client.decide(1)
        client.decide(2, timeout_seconds=1)
        time.sleep(1.05)
        assert client.decide(3).slot == 3
    assert stub.streams == 1


def test_a_call_cut_off_by_a_dying_replica_goes_to_the_next(connect, dead_address):
    def die_at_slot_2(request, context):
        if request.slot == 2:
            first.server.stop(0)
            while context.is_active():
                time.sleep(0.01)
        return echo(request, context)

    with stub_server(die_at_slot_2) as first, stub_server() as second:
        client = connect(f"{dead_address},{first.address}, {second.address}")
        assert [client.decide(slot).slot for slot in (1, 2, 3)] == [1, 2, 3]
    assert [(request.slot, request.state.slot) for request in second.requests] == [(2, 1), (3, 2)]


def test_replicas_behind_one_name_stand_in_for_each_other(connect):
    with stub_server() as first, stub_server() as second:
        client = connect(f"ipv4:{first.address},{second.address}")
        client.decide(1)
        used, other = (first, second) if first.requests else (second, first)
        used.server.stop(0).wait()
        assert client.decide(2).slot == 2
    assert other.requests[-1].state.slot == 1


def test_a_hung_or_overloaded_replica_is_left(connect):
    release = threading.Event()

    def refuse(request, context):
        context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, "overloaded")

    with (
        stub_server(lambda *_: release.wait(60) and None) as hung,
        stub_server(refuse) as busy,
        stub_server() as well,
    ):
        client = connect([hung.address, busy.address, well.address])
        error = failure(client.decide, 1, timeout_seconds=0.1)
        assert client.decide(2).slot == 2
        release.set()
    assert error.message.startswith(hung.address)
    assert [len(busy.requests), len(well.requests)] == [1, 1]


def test_a_refused_request_is_not_sent_again(connect):
    def refuse(request, context):
        context.abort(grpc.StatusCode.UNAUTHENTICATED, "no token")

    with stub_server(refuse) as first, stub_server() as second:
        error = failure(connect([first.address, second.address]).decide, 1)
    assert (error.code, error.message) == (grpc.StatusCode.UNAUTHENTICATED, "no token")
    assert [len(first.requests), len(second.requests)] == [1, 0]


def test_a_restarted_server_is_found_again(connect):
    with stub_server() as stub:
        client = connect(stub.address)
        client.decide(1)
    error = failure(client.decide, 2)
    assert error.code is grpc.StatusCode.UNAVAILABLE
    assert stub.address in error.message
    with stub_server(port=stub.port) as again:
        for _ in range(600):
            try:
                client.decide(3)
                break
            except SchedulerError:
                time.sleep(0.05)
    assert [request.state.slot for request in again.requests] == [1]


def test_messages_may_pass_the_4_mib_of_grpc(connect):
    def answer(request, context):
        return pb.DecideResponse(transport_blocks=[pb.TransportBlock(rb_bitmap=bytes(5 << 20))])

    with stub_server(answer) as stub:
        plan = connect(stub.address).decide(1, rates_bps=np.full((2400, 275), 1e6))
    assert stub.requests[0].ByteSize() > 5_000_000
    assert plan.ByteSize() > 5_000_000


def test_ctrl_c_in_mid_call_leaves_the_client_usable():
    release = threading.Event()

    def answer(request, context):
        if request.slot == 1:
            os.kill(os.getpid(), signal.SIGUSR1)
            release.wait(60)
        return echo(request, context)

    previous = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with stub_server(answer) as stub, Client(stub.address) as client:
            with pytest.raises(KeyboardInterrupt):
                client.decide(1)
            release.set()
            assert client.decide(2).slot == 2
    finally:
        signal.signal(signal.SIGUSR1, previous)


def test_a_cancelled_task_leaves_the_client_usable():
    arrived, release = threading.Event(), threading.Event()

    def answer(request, context):
        arrived.set()
        release.wait(60)
        return echo(request, context)

    async def run(address):
        async with AsyncClient(address) as client:
            task = asyncio.create_task(client.decide(1))
            await asyncio.to_thread(arrived.wait, 60)
            task.cancel()
            with pytest.raises(asyncio.CancelledError):
                await task
            release.set()
            plans = await asyncio.gather(client.decide(2), client.decide(3))
            return [plan.slot for plan in plans]

    with stub_server(answer) as stub:
        assert asyncio.run(run(stub.address)) == [2, 3]


def test_a_client_dropped_unclosed_ends_its_thread():
    before = set(threading.enumerate())
    with stub_server() as stub:
        Client(stub.address).decide(1)
        gc.collect()
        for thread in set(threading.enumerate()) - before:
            if thread.name == "mrr-watchdog":
                thread.join(30)
                assert not thread.is_alive()


@pytest.mark.parametrize("address", ["localhost", "http://127.0.0.1:1", "127.0.0.1:70000", "", []])
def test_a_bad_address_is_refused_at_once(address):
    with pytest.raises(ValueError, match=r"HOST:PORT|at least one"):
        Client(address)


@pytest.mark.parametrize("seconds", [0, -1, float("nan")])
def test_a_bad_timeout_is_refused(seconds, dead_address):
    with pytest.raises(ValueError, match="timeout_seconds must be above 0"):
        Client(dead_address, timeout_seconds=seconds)


def test_closing_ends_a_socket_call_on_another_thread():
    release = threading.Event()

    def answer(request, context):
        client.close()
        release.wait(60)

    with stub_socket(answer) as stub:
        client = Client(stub.address, timeout_seconds=60)
        assert failure(client.decide, 1).message == "the client is closed"
        release.set()
