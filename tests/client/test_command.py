"""mrr-call against a real servers: a plain one, one that wants credentials and one that records."""

import json
from pathlib import Path

import grpc
import pytest
import trustme
from click.testing import CliRunner

from mrr.v1 import scheduler_pb2 as pb
from mrr_client import Client, Credentials, Packet, SchedulerError
from mrr_client.cli import main
from mrr_client.recording import HEADER, Method, Record
from tests.client.stubs import failure, stub_server
from tests.servers import serve

# Each subscriber has one good RB, which carries 4,000 bits in the slot.
SNAPSHOT = {
    "slot": 7,
    "subscribers": [{"id": 1, "rates_bps": [4e6, 0]}, {"id": 2, "rates_bps": [0, 4e6]}],
    "packets": [
        {"id": 11, "subscriber": 1, "expiry": 20, "length_bytes": 250, "reward": 1},
        {"id": 12, "subscriber": 2, "expiry": 20, "length_bytes": 900, "reward": 1},
        {"id": 13, "subscriber": 2, "expiry": 5, "length_bytes": 900, "reward": 1},
    ],
}


def call(server, *arguments, **options):
    address = getattr(server, "address", server)
    arguments = ["--server", address, *map(str, arguments)]
    return CliRunner().invoke(main, arguments, catch_exceptions=False, **options)


def test_a_snapshot_in_a_file_gives_a_plan_as_json(server, tmp_path):
    (tmp_path / "slot.json").write_text(json.dumps(SNAPSHOT), "utf-16")
    plan = json.loads(call(server, tmp_path / "slot.json", "--solver=native", "--explain").stdout)
    bits = {"11": 0, "12": 0}
    for grant in plan["grants"]:
        bits[grant["packet_id"]] += grant["bits"]
    assert bits == pytest.approx({"11": 2000, "12": 4000})
    assert plan["dropped"] == [{"packet_id": "13", "reason": "DROP_REASON_EXPIRED"}]
    assert plan["decisions"][0]["solver"] == "native"


def test_the_grid_shows_who_has_each_rb_when(server):
    lines = call(server, "-", "--grid", input=json.dumps(SNAPSHOT)).stdout.splitlines()
    assert lines[2:] == [
        "  0  " + "a" * 28 + "." * 28,
        "  1  " + "b" * 56,
        "",
        "a  packet 11 to subscriber 1: 2,000 bits, complete",
        "b  packet 12 to subscriber 2: 4,000 bits",
        "   packet 13 dropped: expired",
        ".  idle",
    ]


def test_the_example_snapshot_is_punctured(server):
    drawn = call(server, Path(__file__).parents[2] / "examples/snapshot.json", "--grid").stdout
    assert "A  URLLC packet 15 to subscriber 3: 256 bits, complete" in drawn


def test_describe_and_health(server):
    assert json.loads(call(server, "describe").stdout)["default_solver"] == "ortools"
    health = call(server, "health")
    assert (health.exit_code, health.stdout) == (0, "SERVING\n")


def test_the_socket_plans_but_does_not_describe(server):
    address = f"socket:{server.socket_path}"
    assert json.loads(call(address, "-", input=json.dumps(SNAPSHOT)).stdout)["slot"] == "7"
    assert "give the server's HOST:PORT too" in call(address, "describe").stderr


def test_the_grid_tells_of_a_5g_cell():
    snapshot = {"slot": 3, "cell": {"nr_mcs_table": 2, "downlink_symbols": [14, 10]}}
    plan = pb.DecideResponse(
        slot=3,
        transport_blocks=[{"subscriber": 5, "rbs": [0], "size_bytes": 1089, "layers": 2}],
        shortfalls=[{"subscriber": 6, "queue": 2, "owed_bytes": 40}],
        slice_use=[{"id": 1, "share": 0.25}],
    )
    with stub_server(lambda *_: plan) as stub:
        drawn = call(stub, "-", "--grid", "--delay-cost-per-second=8", input=json.dumps(snapshot))
    lines = drawn.stdout.splitlines()
    assert stub.requests[0].policy.delay_cost_per_second == 8
    assert lines[:1] + lines[4:7] == [
        "slot 3, 10 downlink symbols",
        "   block to subscriber 5: 1,089 bytes, MCS 0, 2 layers",
        "   queue 2 of subscriber 6 is 40 bytes behind its guarantee",
        "   slice 1 has 25% of the band",
    ]


def test_the_grid_draws_an_uplink_block_that_has_no_bearer():
    snapshot = {
        "cell": {"uplink": True, "uplink_symbols": [12]},
        "subscribers": [{"id": 5, "sinr_db": [3, 4, 5], "scheduling_request": True}],
    }
    plan = pb.DecideResponse(
        transport_blocks=[{"subscriber": 5, "rbs": [1], "size_bytes": 20, "mcs": 9, "dci_riv": 1}],
        ranking=[{"subscriber": 5}, {"subscriber": 2}],
    )
    flags = ["--grid", "--runners-up=3", "--floor-share=0"]
    with stub_server(lambda *_: plan) as stub:
        lines = call(stub, "-", *flags, input=json.dumps(snapshot)).stdout.splitlines()
    assert stub.requests[0].policy == pb.Policy(runners_up=3, floor_share=0)
    assert lines[:1] + lines[2:8] == [
        "uplink slot 0, 12 uplink symbols",
        "  0  " + "." * 56,
        "  1  " + "a" * 56,
        "  2  " + "." * 56,
        "",
        "a  subscriber 5: 20 bytes, MCS 9, RIV 1",
        "   ranking: subscribers 5, 2",
    ]


def test_rates_typed_in_megabits_get_a_warning_beside_the_plan(server):
    snapshot = {**SNAPSHOT, "subscribers": [{"id": id, "rates_bps": [4, 2.5]} for id in (1, 2)]}
    result = call(server, "-", input=json.dumps(snapshot))
    assert json.loads(result.stdout)["slot"] == "7"
    assert result.stderr == (
        "Warning: standard input: the highest of rates_bps is only 4 bit/s. "
        "Rates are in bit/s: for 4 Mbit/s, write 4e6.\n"
    )
    assert call(server, "-", input=json.dumps(SNAPSHOT)).stderr == ""


def test_a_failure_is_one_line(server, dead_address):
    for result, cause in [
        (call(dead_address, "health"), f"UNAVAILABLE: {dead_address}"),
        (call(dead_address, "-", input="{}"), "Start one with `mrr-server`."),
        (call(server, "-", "--policy", "best", input="{}"), "mrr-lp2"),
        (call(server, "-", input='{"slot_seconds": NaN}'), "INVALID_ARGUMENT: slot_seconds"),
        (call(server, "-", input="{"), "standard input: is not JSON at line 1"),
        (call(server, "replay", __file__), "is not a recording"),
    ]:
        (line,) = result.stderr.splitlines()
        assert (result.exit_code, result.stdout) == (1, "")
        assert cause in line


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secrets")
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca")
    for name in ("server", "client"):
        leaf = authority.issue_cert(f"{name}.test")
        leaf.cert_chain_pems[0].write_to_path(folder / f"{name}.crt")
        leaf.private_key_pem.write_to_path(folder / f"{name}.key")
    (folder / "token").write_text("s3cret\n")
    return folder


@pytest.fixture(scope="module")
def guarded(folder):
    with serve(
        *("--tls-cert", folder / "server.crt", "--tls-key", folder / "server.key"),
        *("--tls-client-ca", folder / "ca", "--token-file", folder / "token"),
    ) as running:
        yield running


def test_each_kind_of_client_shows_its_certificate_and_token(connect, guarded, folder):
    given = {
        "ca_file": folder / "ca",
        "cert_file": folder / "client.crt",
        "key_file": folder / "client.key",
        "server_name": "server.test",
        "token_file": folder / "token",
    }
    assert connect(guarded.address, credentials=Credentials(**given)).decide(3).slot == 3
    for change, code in [
        ({"token_file": None}, grpc.StatusCode.UNAUTHENTICATED),
        ({"server_name": "other.test"}, grpc.StatusCode.UNAVAILABLE),
        ({"cert_file": None, "key_file": None}, grpc.StatusCode.UNAVAILABLE),
    ]:
        client = connect(guarded.address, credentials=Credentials(**given | change))
        assert failure(client.decide, 3).code is code


def test_a_refusal_keeps_its_cause_when_it_cuts_a_long_request_short(connect, guarded, folder):
    files = [folder / name for name in ("ca", "client.crt", "client.key")]
    given = dict(zip(("ca_file", "cert_file", "key_file"), files, strict=True))
    client = connect(guarded.address, credentials=Credentials(server_name="server.test", **given))
    for _ in range(5):
        assert failure(client.send, bytes(16 << 20)).code is grpc.StatusCode.UNAUTHENTICATED


def test_the_command_takes_credentials_and_names_a_bad_file(guarded, folder):
    flags = ["--tls-ca", folder / "ca", "--tls-cert", folder / "client.crt"]
    flags += ["--tls-server-name", "server.test", "--tls-key"]
    token = {"MRR_CLIENT_TOKEN_FILE": str(folder / "token")}
    assert call(guarded, "describe", *flags, folder / "client.key", env=token).exit_code == 0
    for key, cause in [("server.key", "not a certificate and its"), ("token", "is not a PEM file")]:
        assert cause in call(guarded, "describe", *flags, folder / key).stderr


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Three slots in which EDF and MRR choose differently, a Preempt and a refused call."""
    path = tmp_path_factory.mktemp("recording") / "calls"
    packets = [
        Packet(id=1, subscriber=0, expiry=50, length_bytes=5000, reward=1),
        Packet(id=2, subscriber=1, expiry=90, length_bytes=5000, reward=100),
    ]
    with serve("--record", path) as recorder, Client(recorder.address) as client:
        for slot in range(3):
            client.state = None
            client.decide(slot, packets, rates_bps=[[7e6], [7e6]])
        client.preempt([Packet(id=3, arrival=2.5, expiry=3, length_bytes=32, urllc=True)])
        with pytest.raises(SchedulerError):
            client.decide(3, packets)
    return path


@pytest.mark.parametrize("flags", [[], ["--solver", "native"]])
def test_a_replay_on_another_server_gives_the_same_replies(server, recording, flags):
    result = call(server, "replay", recording, "--check", *flags)
    assert result.stdout.startswith("5 calls: 5 the same, 0 different\n")
    assert result.exit_code == 0


def test_a_replay_under_another_policy_lists_differences_and_slow_slots(server, recording):
    result = call(server, "replay", recording, "--policy=edf", "--top=2", "--json", "--check")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["different_calls"]) == (1, 3)
    assert report["first_differences"] == [
        {"call": slot + 1, "slot": slot, "change": "packet 1 got 0.0 bits, now 7,000.0"}
        for slot in (0, 1)
    ]
    assert report["recorded"]["bits"] == report["replayed"]["bits"] == pytest.approx(21_000)
    slowest, next_slowest = (slow["solve_seconds"] for slow in report["slowest_calls"])
    assert slowest >= next_slowest > 0


def test_a_replay_drops_the_callers_report_and_minds_no_missing_dci_field(tmp_path):
    request = pb.DecideRequest(slot=4, caller={"missed_slots": 9})
    then = pb.DecideResponse(transport_blocks=[{"rbs": [0]}])
    now = pb.DecideResponse(transport_blocks=[{"rbs": [0], "dci_rbg_bitmap": 1, "dci_riv": 0}])
    record = Record(Method.DECIDE, request.SerializeToString(), then.SerializeToString())
    (tmp_path / "calls").write_bytes(HEADER + record.encode())
    with stub_server(lambda *_: now) as stub:
        assert call(stub, "replay", tmp_path / "calls", "--check").exit_code == 0
        now.ranking.add()
        assert "another ranking" in call(stub, "replay", tmp_path / "calls").stdout
    assert (stub.requests[0].slot, stub.requests[0].HasField("caller")) == (4, False)


def test_a_recording_cut_short_replays_its_whole_calls(server, recording, tmp_path):
    (tmp_path / "cut").write_bytes(recording.read_bytes()[:-9])
    lines = call(server, "replay", tmp_path / "cut").stdout.splitlines()
    assert lines[0] == "4 calls: 4 the same, 0 different"
    assert lines[1].startswith("The recording is cut short")
