"""The cell carries on when the service is gone, late or wrong, and goes back to it afterwards."""

import signal
import socket
import threading
import time

import pytest

from mrr.v1.scheduler_pb2 import DecideResponse
from tests.ns3.programs import assert_sound, scripted_server, total
from tests.servers import serve

pytestmark = pytest.mark.timeout(1500)  # the first test may have to build, and compile the engine


@pytest.mark.parametrize("local", [False, True], ids=["grpc", "socket"])
def test_server_killed_and_restarted_in_mid_run(scenario, tmp_path, local):
    flags = ["--solver", "native", "--socket", str(tmp_path / "s")]
    with (
        serve(*flags) as first,
        scenario.stepped(f"socket:{first.socket_path}" if local else first.address) as run,
    ):
        before = run.until(lambda report: total(report, "received") > 50)
        assert before["adapter"]["served"] >= before["time_ms"]

        run.step(meanwhile=lambda: first.stop(signal.SIGKILL))
        lost = run.until(lambda report: report["adapter"]["gone"] > 0)
        alone = run.until(lambda report: report["time_ms"] >= lost["time_ms"] + 200)
        assert alone["adapter"]["served"] == lost["adapter"]["served"]
        assert total(alone, "received") > total(lost, "received") + 50

        with serve(*flags, "--listen", first.address):
            back = run.until(lambda report: report["adapter"]["connections"] == 2)
            after = run.until(lambda report: report["time_ms"] >= back["time_ms"] + 200)

    assert after["adapter"]["served"] == back["adapter"]["served"] + 200
    assert total(after, "on_time") > 0.9 * total(after, "sent")
    assert_sound(after)


def test_no_server_from_the_start(scenario):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))  # ours, and refusing
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        report = scenario.run(address, ConnectTimeout="50ms")

    assert report["adapter"]["served"] == 0
    assert total(report, "on_time") > 0.95 * total(report, "sent")
    assert f"the service at {address} is gone" in report["stderr"]
    assert "1100 of 1100 TTIs were scheduled locally" in report["stderr"]
    assert_sound(report)


@pytest.mark.parametrize(
    ("reply", "complaint"),
    [
        (b"\2\0\0\0\xff\xff", "not a reply"),
        (b"\xff\xff\xff\xff", "not a reply"),
        (b"\x09\0\0\0\x08", "closed the socket"),
    ],
    ids=["garbage", "oversize", "cut short"],
)
def test_a_socket_that_answers_nonsense(scenario, tmp_path, reply, complaint):
    def answer_once():
        with listener.accept()[0] as connection:
            connection.recv(4)
            connection.sendall(reply)
        listener.close()

    with socket.create_server(str(tmp_path / "s"), family=socket.AF_UNIX) as listener:
        threading.Thread(target=answer_once, daemon=True).start()
        report = scenario.run(f"socket:{tmp_path / 's'}", "--seconds=0.2")
    assert complaint in report["stderr"]
    assert report["adapter"]["served"] == 0
    assert total(report, "on_time") > 0.9 * total(report, "sent")


@pytest.mark.parametrize("ever_answers", [True, False])
def test_a_late_reply_is_not_waited_for_and_not_used(scenario, ever_answers):
    release = threading.Event()

    def answer(request):
        if request.slot == 400:
            release.wait()
        return DecideResponse(slot=request.slot)

    with scripted_server(answer) as address, scenario.stepped(address, Timeout="1s") as run:
        try:
            stuck = run.until(lambda report: report["time_ms"] >= 450)
            if ever_answers:
                release.set()
            served = stuck["adapter"]["served"]
            after = run.until(lambda report: report["adapter"]["served"] > served + 50)
        finally:
            release.set()

    assert stuck["adapter"]["late"] > 0
    assert total(stuck, "received") > 0  # this server grants nothing, so these went locally
    assert after["adapter"]["refused"] == 0  # as slot 400's reply would be, in a later slot
    assert ever_answers or after["adapter"]["connections"] == 2
    assert_sound(after)


def test_the_service_is_told_of_round_trips_and_missed_slots(scenario):
    reports = {}

    def answer(request):
        reports[request.slot] = request.caller
        if request.slot == 10:
            time.sleep(0.05)
        if request.slot == 20:
            return DecideResponse(error={"code": 8})
        if request.slot == 30:
            time.sleep(0.7)  # past the timeout
        return DecideResponse(slot=request.slot)

    with scripted_server(answer) as address, scenario.stepped(address, Timeout="500ms") as run:
        run.until(lambda _: max(reports) > 30)
        run.step()

    assert reports[0].round_trip_seconds == 0  # not known yet
    assert reports[11].round_trip_seconds >= 0.05
    assert [reports[slot].missed_slots for slot in (20, 21, 22)] == [0, 1, 0]
    resumed = min(slot for slot in reports if slot > 30)
    assert reports[resumed].missed_slots == resumed - 30


def block(packet, **changes):
    queues = [{"queue": packet.queue, "payload_bytes": 10}]
    return {"subscriber": packet.subscriber, "rbs": [0], "queues": queues} | changes


BAD_REPLIES = {
    "error": lambda p: {"error": {"code": 8, "message": "overloaded"}},
    "other slot": lambda p: {"slot": 1},
    "two blocks": lambda p: {"transport_blocks": [block(p), block(p, rbs=[1])]},
    "no such RB": lambda p: {"transport_blocks": [block(p, rbs=[12])]},
    "no such UE": lambda p: {"transport_blocks": [block(p, subscriber=p.subscriber + 65536)]},
    "no such bearer": lambda p: {"transport_blocks": [block(p, queues=[{"queue": 9}])]},
}


@pytest.mark.parametrize("fault", BAD_REPLIES)
def test_a_reply_that_cannot_be_sent_is_replaced(scenario, fault):
    def answer(request):
        fields = BAD_REPLIES[fault](request.packets[0]) if request.packets else {}
        return DecideResponse(**{"slot": request.slot} | fields)

    with scripted_server(answer) as address:
        report = scenario.run(address, "--seconds=0.2")
    assert report["adapter"]["refused"] > 50
    assert total(report, "on_time") > 0.9 * total(report, "sent")
    assert_sound(report)


@pytest.mark.parametrize(
    ("attributes", "complaint"),
    [
        ({"Policy": "mrr-lp3"}, "policy.name"),
        ({"Solver": "glop"}, "policy.solver"),
        ({"Address": "socket:"}, "Address: a socket's path must have from 1 to"),
        ({"Qos": "3:50"}, "'3:50' is not QCI:BUDGET_MS:REWARD_PER_BYTE"),
        ({"Qos": "3:50:1,3:60:1"}, "QCI 3 is listed twice"),
    ],
)
def test_a_wrong_attribute_stops_the_run(scenario, server, attributes, complaint):
    run = scenario.attempt(server.address, **attributes)
    assert run.returncode != 0
    assert complaint in run.stderr
