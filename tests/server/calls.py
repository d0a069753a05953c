"""Requests and plain gRPC calls, with no retry or failover to hide what the server did."""

import contextlib
import queue
import socket

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from mrr.v1 import scheduler_pb2 as pb
from mrr.v1.scheduler_pb2_grpc import SchedulerServiceStub

SERVING = health_pb2.HealthCheckResponse.SERVING
NOT_SERVING = health_pb2.HealthCheckResponse.NOT_SERVING
OWN_CONNECTION = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0)]


def snapshot(slot=0, policy="", solver="", **fields):
    """800 bits on two RBs of 800 kbit/s each: the packet fills half of a 1 ms slot."""
    packet = pb.Packet(id=7, arrival=slot, expiry=slot + 9, length_bytes=100, reward=1)
    return pb.DecideRequest(
        slot=slot,
        subscribers=[pb.Subscriber(id=0, rates_bps=[8e5, 8e5])],
        packets=[packet],
        policy=pb.Policy(name=policy, solver=solver),
        **fields,
    )


@contextlib.contextmanager
def connect(server, credentials=None, options=()):
    options = [*OWN_CONNECTION, *options]
    with (
        grpc.secure_channel(server.address, credentials, options)
        if credentials
        else grpc.insecure_channel(server.address, options)
    ) as channel:
        stub = SchedulerServiceStub(channel)
        stub.channel = channel
        stub.health = health_pb2_grpc.HealthStub(channel)
        yield stub


def health(stub, service=""):
    return stub.health.Check(health_pb2.HealthCheckRequest(service=service), timeout=30).status


def watch_health(stub):
    return (reply.status for reply in stub.health.Watch(health_pb2.HealthCheckRequest()))


@contextlib.contextmanager
def refused(code, words=""):
    with pytest.raises(grpc.RpcError) as caught:
        yield
    assert caught.value.code().name == code, caught.value
    assert words in caught.value.details()


def sliced():
    """Slices 1 and 70 are held to one and two of four RBs. Slice 1's guarantee needs far more."""
    request = pb.DecideRequest(slot=1, slot_seconds=1, policy=pb.Policy(name="pf"))
    for subscriber, (slice_id, share) in enumerate([(1, 0.25), (70, 0.5)]):
        request.cell.slices.add(id=slice_id, max_share=share)
        request.subscribers.add(id=subscriber, rates_bps=[8000] * 4)
        request.bearers.add(subscriber=subscriber, queued_bytes=10**6, five_qi=9)
        request.flows.add(subscriber=subscriber, slice=slice_id)
    request.flows[0].guaranteed_bps = 1e6
    request.state.balances.add(credit_bits=1e6)
    return request


def reported(round_trip_seconds, missed_slots=0):
    """A slot of 10 s, which the server cannot overrun, with the caller's report."""
    caller = pb.CallerReport(round_trip_seconds=round_trip_seconds, missed_slots=missed_slots)
    return snapshot(slot_seconds=10, caller=caller)


def sliced_uplink():
    """One upload in slice 3, whose guarantee is far more than four RBs carry."""
    request = pb.DecideRequest(slot=1, slot_seconds=1, policy=pb.Policy(name="pf"))
    request.cell.MergeFrom(pb.Cell(uplink=True, rb_sizes=[1] * 4, nr_mcs_table=1))
    request.cell.slices.add(id=3)
    request.subscribers.add(id=0, sinr_db=[10])
    request.bearers.add(subscriber=0, queued_bytes=10**6, five_qi=9)
    request.flows.add(subscriber=0, slice=3, guaranteed_bps=1e6)
    request.state.balances.add(credit_bits=1e6)
    return request


def padded(size, policy=""):
    """`snapshot()` as about this many bytes, by way of an unknown field."""
    padding = pb.Error(message=" " * (size - 100)).SerializeToString()
    return snapshot(policy=policy).SerializeToString() + b"\xfa\x07" + padding[1:]  # field 127


def framed(message):
    data = message if isinstance(message, bytes) else message.SerializeToString()
    return len(data).to_bytes(4, "little") + data


class Local(socket.socket):
    """A connection to a server's local socket."""

    def __init__(self, server):
        super().__init__(socket.AF_UNIX)
        self.connect(server.socket_path)
        self.settimeout(60)

    def reply(self):
        """The next one, or None once the server has closed the connection."""
        try:
            return pb.DecideResponse.FromString(self._read(int.from_bytes(self._read(4), "little")))
        except EOFError, ConnectionResetError:
            return None

    def ask(self, request):
        self.sendall(framed(request))
        return self.reply()

    def _read(self, count):
        data = b""
        while len(data) < count:
            if not (more := self.recv(count - len(data))):
                raise EOFError
            data += more
        return data


class Stream:
    def __init__(self, stub, **options):
        self._requests = queue.SimpleQueue()
        self.replies = stub.DecideStream(iter(self._requests.get, None), **options)

    def send(self, request):
        self._requests.put(request)

    def ask(self, request):
        self.send(request)
        return next(self.replies)

    def close(self):
        self._requests.put(None)
