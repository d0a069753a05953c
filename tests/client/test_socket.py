"""Both clients on the local socket."""

import threading
import time

import grpc
import numpy as np
import pytest

from mrr.v1 import scheduler_pb2 as pb
from tests.client.stubs import echo, failure, stub_server, stub_socket

pytestmark = pytest.mark.parametrize("connect", ["stream", "async stream"], indirect=True)


def refusal(code):
    return lambda *_: pb.DecideResponse(error=pb.Error(code=code.value[0], message="no"))


def test_one_connection_carries_slot_after_slot(connect):
    with stub_socket() as stub:
        client = connect(stub.address)
        assert [client.decide(slot).slot for slot in (0, 5, 6)] == [0, 5, 6]
    assert ([request.state.slot for request in stub.requests], stub.streams) == ([0, 0, 5], 1)


def test_a_late_reply_never_answers_the_next_slot(connect):
    release = threading.Event()

    def answer(request, context):
        if request.slot == 1:
            release.wait(60)
        return echo(request, context)

    with stub_socket(answer) as stub:
        client = connect(stub.address)
        error = failure(client.decide, 1, timeout_seconds=0.05)
        release.set()
        assert error.code is grpc.StatusCode.DEADLINE_EXCEEDED
        assert client.decide(2).slot == 2


def test_a_reply_may_come_a_byte_at_a_time(connect):
    def drip(request, caller):
        for byte in b"\x02\0\0\0\x08\x07":
            caller.wfile.write(bytes([byte]))
            time.sleep(0.002)

    with stub_socket(drip) as stub:
        client = connect(stub.address)
        assert [client.decide(7).slot, client.decide(7).slot] == [7, 7]
    assert stub.streams == 2  # it hangs up each time, and is found again


def test_large_messages_both_ways_do_not_wait_for_each_other(connect):
    def answer(request, context):
        return pb.DecideResponse(transport_blocks=[pb.TransportBlock(rb_bitmap=bytes(1 << 20))])

    with stub_socket(answer) as stub:
        cell = {"rates_bps": np.full((500, 275), 1e6)}
        plans = connect(stub.address).decide_cells(1, dict.fromkeys("abc", cell))
    assert [plan.ByteSize() >> 20 for plan in plans.values()] == [1, 1, 1]


def test_absent_dying_and_overloaded_sockets_give_way_to_grpc(connect, tmp_path):
    with (
        stub_socket(lambda *_: None) as dying,
        stub_socket(refusal(grpc.StatusCode.RESOURCE_EXHAUSTED)) as busy,
        stub_server() as well,
    ):
        client = connect(f"socket:{tmp_path}/none,{dying.address},{busy.address},{well.address}")
        assert [client.decide(slot).slot for slot in (1, 2)] == [1, 2]
    assert [len(stub.requests) for stub in (dying, busy, well)] == [1, 1, 2]


def test_a_bad_request_is_not_sent_again(connect):
    with stub_socket(refusal(grpc.StatusCode.INVALID_ARGUMENT)) as stub:
        assert str(failure(connect(stub.address).decide, 1)) == "INVALID_ARGUMENT: no"
    assert len(stub.requests) == 1


def test_errors_name_the_socket_and_the_cause(connect, tmp_path):
    error = failure(connect(f"socket:{tmp_path}/none").decide, 1)
    advice = f"no server is listening there. Start one with `mrr-server --socket {tmp_path}/none`."
    assert str(error) == f"UNAVAILABLE: socket:{tmp_path}/none: {advice}"
    assert "too long" in failure(connect(f"socket:{tmp_path}/{'x' * 200}").decide, 1).message
    with stub_socket(lambda _, caller: caller.wfile.write(b"HTTP/1.1 400") and None) as other:
        assert "not the socket of an mrr-server" in str(failure(connect(other.address).decide, 1))


def test_describe_needs_a_grpc_address_beside_the_socket(connect, server):
    with stub_socket() as stub:
        error = failure(connect(stub.address).describe)
        assert "For Describe, give the server's HOST:PORT too" in error.message
        client = connect([stub.address, server.address])
        assert client.describe().policies
        client.decide(3)
    assert len(stub.requests) == 1


def test_a_real_server_plans_and_refuses_on_its_socket(connect, server):
    client = connect(f"socket:{server.socket_path}")
    packet = pb.Packet(id=1, expiry=9, length_bytes=100, reward=1)
    assert client.decide(0, [packet], rates_bps=[[1e6]]).grants[0].bits == 800
    assert failure(client.decide, 1, [packet]).message.startswith("packets[0].subscriber")
    error = failure(client.send, bytes(40 << 20))
    assert error.code in (grpc.StatusCode.RESOURCE_EXHAUSTED, grpc.StatusCode.UNAVAILABLE)
    assert client.decide(2).slot == 2
