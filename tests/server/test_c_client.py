"""client/c: its example as a program, and its functions through ctypes."""

import contextlib
import ctypes
import errno
import socket
import subprocess
import threading
import time
from pathlib import Path

import pytest

from mrr.v1 import scheduler_pb2 as pb
from mrr_server.limits import MAX_MESSAGE_BYTES
from tests.server.calls import framed, padded, snapshot
from tests.server.gate import Gate
from tests.servers import needs, serve

SOURCE = Path(__file__).parents[2] / "client/c"
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
PATIENT_US = 60_000_000
CALLER_KEY = pb.DecideRequest(caller={}).SerializeToString()[:1]
pytestmark = needs("cc")


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = tmp_path_factory.mktemp("c") / "mrr_socket.so"
    flags = [*STRICT, "-Wconversion", "-O2", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, SOURCE / "mrr_socket.c", "-o", path], check=True)
    loaded = ctypes.CDLL(path, use_errno=True)
    loaded.mrr_socket_open.restype = ctypes.c_void_p
    return loaded


@pytest.fixture(params=[False, True], ids=["sleeping", "polling"])
def client(library, request):
    """`client(path)` gives a function from a request to the reply's bytes, or an errno."""

    def open_at(path):
        handle = ctypes.c_void_p(library.mrr_socket_open(str(path).encode(), request.param))
        opened.callback(library.mrr_socket_close, handle)

        def call(message, timeout_us=PATIENT_US):
            data, reply, size = framed(message)[4:], ctypes.c_void_p(), ctypes.c_size_t()
            results = ctypes.byref(reply), ctypes.byref(size)
            length = ctypes.c_size_t(len(data))
            error = library.mrr_socket_call(handle, data, length, timeout_us, *results)
            return error or ctypes.string_at(reply, size.value)

        return call

    with contextlib.ExitStack() as opened:
        yield open_at


@pytest.fixture(scope="module")
def gate(tmp_path_factory):
    return Gate(tmp_path_factory.mktemp("gate"))


@pytest.fixture(scope="module")
def server(gate, tmp_path_factory):
    with serve("--socket", tmp_path_factory.mktemp("socket") / "mrr", env=gate.env) as running:
        yield running


@contextlib.contextmanager
def scripted(path, *scripts):
    """A stand-in server, which runs one script on each connection and then closes it."""

    def run():
        for script in scripts:
            with listener.accept()[0] as connection:
                script(connection)

    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(path))
        listener.listen()
        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        yield
        thread.join(60)
        assert not thread.is_alive()


def take(connection):
    length = int.from_bytes(connection.recv(4, socket.MSG_WAITALL), "little")
    return connection.recv(length, socket.MSG_WAITALL)


def echo(connection):
    """Sends back the request, without the caller's report that may stand before it."""
    request = take(connection)
    start = 2 + request[1] if request.startswith(CALLER_KEY) else 0
    connection.sendall(framed(request[start:]))


def plan(reply):
    return pb.DecideResponse.FromString(reply)


@needs("make", "protoc-c")
def test_the_example_sends_all_that_arrives_and_leaks_nothing(server, tmp_path):
    flags = "CFLAGS=" + " ".join([*STRICT, "-fsanitize=address,undefined"])
    subprocess.run(["make", "-C", SOURCE, f"BUILD={tmp_path}", flags], check=True)
    run = subprocess.run([tmp_path / "example", server.socket_path], capture_output=True, text=True)
    # Three subscribers get 200 bytes a slot each, which takes under half of the band.
    assert (run.returncode, run.stdout, run.stderr) == (0, "600000 bytes sent in 1000 slots\n", "")
    run = subprocess.run([tmp_path / "example", tmp_path / "no"], capture_output=True, text=True)
    assert run.returncode == 1
    assert "No such file or directory\nStart a server with `mrr-server" in run.stderr


def test_plans_and_refusals_come_back_and_the_client_goes_on(server, client):
    call = client(server.socket_path)
    assert plan(call(padded(3 << 20))).grants
    assert "policy.name" in plan(call(snapshot(policy="nope"))).error.message
    assert "the limit is" in plan(call(bytes(MAX_MESSAGE_BYTES + 1))).error.message
    assert plan(call(snapshot(9))).slot == 9


def test_a_request_does_not_queue_behind_one_that_timed_out(server, gate, client):
    call = client(server.socket_path)
    with gate.shut():
        assert call(snapshot(1, "held"), 20_000) == errno.ETIMEDOUT
        assert plan(call(snapshot(2))).slot == 2
    assert plan(call(snapshot(3))).slot == 3


def test_a_late_reply_is_passed_over_on_the_same_connection(client, tmp_path):
    timed_out, replied = threading.Event(), threading.Event()

    def late(connection):
        reply = framed(take(connection))
        connection.sendall(reply[:6])
        timed_out.wait(60)
        connection.sendall(reply[6:])
        replied.set()
        echo(connection)

    call = client(tmp_path / "s")
    with scripted(tmp_path / "s", late):
        assert call(b"first", 20_000) == errno.ETIMEDOUT
        timed_out.set()
        replied.wait(60)
        assert call(b"second") == b"second"


def test_it_finds_a_server_that_starts_later_or_again(client, tmp_path):
    call = client(path := tmp_path / "s")
    assert call(b"") == errno.ENOENT
    large = bytes(range(256)) * 9000
    with scripted(path, echo, take, take, take, echo, echo):
        assert call(b"") == b""
        assert call(b"dropped twice") == errno.ECONNRESET
        assert call(b"dropped twice") == errno.ECONNRESET
        assert call(b"again") == b"again"
        assert call(large) == large
    assert call(b"") == errno.ECONNREFUSED


def test_requests_carry_the_last_round_trip_and_the_missed_slots(client, tmp_path):
    reports = []

    def answer(connection):
        for reply in (pb.DecideResponse(error={"code": 3}), b"", b"", None):
            reports.append(pb.DecideRequest.FromString(take(connection)).caller)
            time.sleep(0.01)
            connection.sendall(b"" if reply is None else framed(reply))
        take(connection)  # until the client has given up and hangs up

    def answer_again(connection):
        reports.append(pb.DecideRequest.FromString(take(connection)).caller)
        connection.sendall(framed(b""))

    call = client(tmp_path / "s")
    assert {call(snapshot()) for _ in range(200)} == {errno.ENOENT}
    with scripted(tmp_path / "s", answer, answer_again):
        for timeout_us in (PATIENT_US, PATIENT_US, PATIENT_US, 20_000, PATIENT_US):
            call(snapshot(), timeout_us)
    assert [report.missed_slots for report in reports] == [200, 201, 0, 0, 1]
    known = [0.01 <= report.round_trip_seconds < 60 for report in reports]
    assert known == [False, False, True, True, False]


def test_a_server_that_never_reads_times_out(client, tmp_path):
    with scripted(tmp_path / "s"):
        assert client(tmp_path / "s")(bytes(8 << 20), 20_000) == errno.ETIMEDOUT


@pytest.mark.parametrize("answer", [b"HTTP/1.1 400 Bad Request", framed(b"one") + framed(b"two")])
def test_another_protocol_is_recognised(client, tmp_path, answer):
    with scripted(tmp_path / "s", lambda peer: take(peer) and peer.sendall(answer)):
        assert client(tmp_path / "s")(b"request") == errno.EPROTO


def test_a_path_that_is_too_long_is_refused(library):
    assert library.mrr_socket_open(b"x" * 108, False) is None
    assert ctypes.get_errno() == errno.ENAMETOOLONG
