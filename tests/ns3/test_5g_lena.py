"""The NR scheduler in 5G-LENA. These skip unless CMAKE_PREFIX_PATH leads to a build of it."""

import json
import subprocess

import pytest

from mrr.v1.scheduler_pb2 import DecideResponse
from mrr_client.check import check_plan
from tests.ns3.programs import finds_header, listening_in, scripted_server, total

pytestmark = [
    pytest.mark.timeout(1500),  # the first test may have to build, and compile the engine
    pytest.mark.skipif(
        not finds_header("ns3/nr-mac-scheduler-ns3.h"),
        reason="5G-LENA is not on CMAKE_PREFIX_PATH",
    ),
]

ADAPTER = "--ns3::NrMacSchedulerTdmaMrr::"
NEAR = ("--ues=3", "--seconds=0.2", "--radiusMetres=60")
UPLINK = ("--uplink", f"{ADAPTER}Uplink=true")


@pytest.fixture
def xr(ns3_build):
    def run(address, *flags, complaint=None):
        settings = [f"Address={address}", "Timeout=60s", "ConnectTimeout=60s", "Policy=edf"]
        command = [ns3_build / "mrr-xr-scenario", *(ADAPTER + s for s in settings), *NEAR, *flags]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert complaint in done.stderr if complaint else not done.stderr
        return json.loads(done.stdout)

    return run


@pytest.fixture
def requests_of(xr, server):
    """A run's report and requests, once every plan has passed the checker."""

    def run(*flags):
        with listening_in(server) as (address, exchanges):
            report = xr(address, *flags)
        for request, reply in exchanges:
            check_plan(request, reply)
        assert report["adapter"]["served"] + report["uplink"]["served"] == len(exchanges)
        assert report["adapter"]["corrections"] == 0  # RLC's own reports bear out the replay
        return report, [request for request, _ in exchanges]

    return run


def test_the_cell_and_its_frames_reach_the_service(requests_of):
    report, requests = requests_of()
    assert total(report, "on_time") > 0.9 * total(report, "sent")

    assert not any(request.cell.uplink for request in requests)  # it is off by default
    assert {flow.five_qi for flow in requests[-1].flows} == {9, 88, 89}
    assert max(subscriber.free_harq_processes for subscriber in requests[-1].subscribers) == 16

    cell = requests[-1].cell
    assert requests[-1].slot_seconds == 0.0005
    assert cell.downlink_symbols == [14, 14, 14, 13, 0]
    assert {request.slot % 5 for request in requests} == {0, 1, 2, 3}
    # Feedback waits at least 2 slots, for S or UL. It is acted on from the next, 2 slots ahead.
    assert 5 <= cell.harq_slots <= 9

    # 30 Mbit/s at 60 frames a second, and 2% for headers, with 10 ms less 2 slots and 0.1 ms.
    frames = {p.id: p for request in requests for p in request.packets if p.length_bytes > 60_000}
    assert len(frames) == report["flows"][1]["sent"]
    for frame in frames.values():
        assert frame.length_bytes == pytest.approx(62_500 * 1.02, rel=0.02)
        assert frame.expiry - frame.arrival == pytest.approx(20 - 2.2)


def test_two_layers(requests_of):
    report, requests = requests_of("--layers=2")
    assert max(subscriber.layers for subscriber in requests[-1].subscribers) == 2
    assert total(report, "on_time") > 0.9 * total(report, "sent")


def test_a_bearer_keeps_to_its_rates(requests_of):
    report, requests = requests_of("--guaranteedMbps=2", "--maxMbps=10", "--seconds=0.4")
    dedicated = [flow for flow in requests[-1].flows if flow.five_qi != 9]
    assert {(flow.guaranteed_bps, flow.max_bps) for flow in dedicated} == {(2e6, 10e6)}
    ar, vr, _ = (flow["received_bytes"] * 8e-6 / 0.4 for flow in report["flows"])
    assert ar > 5  # all that it is offered
    assert 7 < vr < 13  # of 30


CELLS = {
    "flexible slots": ["--ns3::NrGnbPhy::Pattern=F|F|F|F|F|"],
    "15 kHz": ["--ns3::NrGnbPhy::Numerology=0"],
    "groups of PRBs": ["--ns3::NrGnbMac::NumRbPerRbg=4"],
    "bearers, not packets": [f"{ADAPTER}SendPackets=false"],
}


@pytest.mark.parametrize("cell", CELLS)
def test_other_cells(xr, server, cell):
    report = xr(f"socket:{server.socket_path}", *CELLS[cell])
    assert total(report, "received") > 0.9 * total(report, "sent")


def test_harq_recovers_what_the_channel_loses(xr, requests_of):
    stale_cqi = ["--radiusMetres=400", "--ns3::NrGnbPhy::CsiRsPeriodicity=160", "--seconds=0.4"]
    report, requests = requests_of(*stale_cqi)
    without = xr("", *stale_cqi, "--ns3::NrMacSchedulerNs3::EnableHarqReTx=false")
    assert max(request.cell.block_error_rate for request in requests) > 0
    assert report["adapter"]["lost_blocks"] < without["adapter"]["lost_blocks"] / 4


def test_the_fallback_carries_the_cell(xr):
    report = xr("")
    assert report["adapter"]["gone"] == pytest.approx(report["time_ms"] * 2 * 4 / 5, abs=2)
    assert total(report, "on_time") > 0.9 * total(report, "sent")


def test_the_uplink_reaches_the_service(requests_of):
    report, requests = requests_of(*UPLINK, "--ues=2")
    assert total(report, "on_time") > 0.9 * total(report, "sent")

    uplink = [request for request in requests if request.cell.uplink]
    assert len(uplink) == report["uplink"]["served"]
    assert {request.slot % 5 for request in uplink} == {4}
    cell = uplink[-1].cell
    assert cell.uplink_symbols == [0, 0, 0, 0, 14]
    assert cell.grant_delay_slots == 2 + 2  # 5G-LENA's L1L2 latency and N2
    # 106 PRBs, each with 11 data subcarriers, in 13 symbols.
    assert sum(cell.rb_sizes) * cell.data_res_per_prb == pytest.approx(106 * 11 * 13, rel=0.01)
    assert any(s.scheduling_request for request in uplink for s in request.subscribers)

    # A report is late, and rounds up by as much as 39%. Neither may be granted.
    (video,) = (flow for flow in uplink[-1].flows if flow.five_qi == 84)
    assert 0.9 < video.sent_bytes / report["flows"][0]["received_bytes"] < 1.1
    # 10 Mbit/s at 60 frames a second, each due in 30 ms less the 4 slots and 0.1 ms of its report.
    frames = {p.id: p for request in uplink for p in request.packets if p.length_bytes > 10_000}
    assert len(frames) == pytest.approx(report["flows"][0]["sent"], abs=2)
    assert {round(frame.expiry - frame.arrival, 6) for frame in frames.values()} == {60 - 4.2}


def test_an_uplink_bearer_keeps_to_its_ceiling(requests_of):
    report, _ = requests_of(*UPLINK, "--ues=1", "--maxMbps=4", "--seconds=0.5")
    assert 3 < report["flows"][0]["received_bytes"] * 8e-6 / 0.5 < 5.5  # of 10


UPLINK_CELLS = {
    "flexible slots": CELLS["flexible slots"],
    "groups of PRBs": CELLS["groups of PRBs"],
    "sounding": ["--ns3::NrMacSchedulerNs3::EnableSrsInUlSlots=true"],
    "two groups in a UE": ["--twoBearers", "--poseFiveQi=80", "--ues=1"],
}


@pytest.mark.parametrize("cell", UPLINK_CELLS)
def test_other_uplink_cells(requests_of, cell):
    report, _ = requests_of(*UPLINK, "--ues=2", *UPLINK_CELLS[cell])
    assert total(report, "received") > 0.9 * total(report, "sent")


@pytest.mark.parametrize(
    "block",
    [{"subscriber": 99, "rbs": [0]}, {"subscriber": 1, "rbs": range(14)}],
    ids=["UE", "RBs"],
)
def test_pf_takes_an_uplink_slot_whose_plan_cannot_be_granted(xr, block):
    def answer(request):
        blocks = [block] if request.cell.uplink else []
        return DecideResponse(slot=request.slot, transport_blocks=blocks)

    with scripted_server(answer) as address:
        report = xr(address, *UPLINK, "--ues=1", complaint="uplink: at")
    assert report["uplink"]["served"] == 0 < report["uplink"]["refused"]
    assert total(report, "on_time") > 0.9 * total(report, "sent")
