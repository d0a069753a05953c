"""The adapter in real ns-3, against a real server."""

import subprocess
from itertools import pairwise

import pytest

from mrr.v1.scheduler_pb2 import QUEUE_KIND_DEADLINE, QUEUE_KIND_ELASTIC, DecideResponse
from mrr_client.check import check_plan
from mrr_engine.policies.registry import BUILT_IN
from tests.ns3.programs import ADAPTER, assert_sound, listening_in, scripted_server, total

pytestmark = pytest.mark.timeout(1500)  # the first test may have to build, and compile the engine

TWELVE_RBS = 0xFFF
HEADERS_BYTES = 8 + 20 + 2  # UDP, IP and PDCP


def assert_carried(report):
    """All arrives in time, but for the 10 ms class: one retransmission makes that late."""
    assert total(report, "received") > 0.97 * total(report, "sent")
    patient = {"flows": [flow for flow in report["flows"] if flow["class"] != "ar"]}
    assert total(patient, "on_time") > 0.97 * total(patient, "sent")


def assert_served_throughout(report):
    assert report["adapter"]["served"] == report["time_ms"]
    assert report["stderr"] == ""
    assert_sound(report)


def test_the_example_fills_the_band(ns3_build, server):
    flags = [f"{ADAPTER}Address={server.address}", f"{ADAPTER}Timeout=60s"]
    run = subprocess.run([ns3_build / "mrr-ns3-example", *flags], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    # TS 36.213: 24 PRBs at the top MCS carry 17,568 bits. Attaching takes some of the 500 TTIs.
    assert 450 < int(run.stdout.split()[0]) / (17_568 / 8) <= 500


@pytest.mark.parametrize("policy", BUILT_IN)
def test_every_policy_carries_a_light_load(scenario, server, policy):
    report = scenario.run(server.address, "--bearersPerUe=2", "--seconds=0.3", Policy=policy)
    assert_carried(report)
    assert_served_throughout(report)


CELLS = {
    "real RRC": ["--ns3::LteHelper::UseIdealRrc=false"],
    "RLC AM": ["--ns3::LteEnbRrc::EpsBearerToRlcMapping=RlcAmAlways", "--radiusMetres=150"],
    "bearers, not packets": [f"{ADAPTER}SendPackets=false"],
    "held RBs": [f"{ADAPTER}Preemptive=false"],
    "OR-Tools": [f"{ADAPTER}Solver=ortools"],
    "spatial multiplexing": ["--ns3::LteEnbRrc::DefaultTransmissionMode=2"],
    "6 PRBs": ["--ns3::LteEnbNetDevice::DlBandwidth=6", "--offeredMbps=0.5"],
}


@pytest.mark.parametrize("cell", CELLS)
def test_other_cells(scenario, server, cell):
    # `bulk` is held to its 300 ms here, which an elastic queue is not promised.
    report = scenario.run(server.address, "--seconds=0.3", *CELLS[cell], Qos="9:300:1")
    assert_carried(report)
    assert_served_throughout(report)


def test_the_local_socket_gives_the_same_run(scenario, server):
    over_grpc, over_socket = (
        scenario.run(address, "--offeredMbps=25", "--seconds=0.2")
        for address in (server.address, f"socket:{server.socket_path}")
    )
    assert over_socket["flows"] == over_grpc["flows"]
    assert_served_throughout(over_socket)


def test_frequency_reuse_keeps_it_to_its_subband(scenario, server):
    hard = "--ns3::LteFrHardAlgorithm::"
    reuse = ["--ns3::LteHelper::FfrAlgorithm=ns3::LteFrHardAlgorithm"]
    reuse += [f"{hard}DlSubBandOffset=8", f"{hard}DlSubBandwidth=8"]
    report = scenario.run(server.address, "--seconds=0.2", *reuse)
    assert report["mac"]["rb_bitmap"] == 0b1111_0000  # PRBs 8 to 15, in twos
    assert_served_throughout(report)


def test_harq_recovers_what_the_channel_loses(scenario, server):
    stale_cqi = ["--ns3::LteUePhy::DownlinkCqiPeriodicity=40ms", "--radiusMetres=300"]
    with_harq = scenario.run(server.address, *stale_cqi)
    without = scenario.run(server.address, *stale_cqi, "--ns3::PfFfMacScheduler::HarqEnabled=false")

    assert without["mac"]["retransmissions"] == 0
    assert total(without, "received") < 0.95 * total(without, "sent")
    assert total(with_harq, "received") > 0.99 * total(with_harq, "sent")
    mac = with_harq["mac"]
    assert mac["retransmissions"] == mac["nacks"] - with_harq["adapter"]["lost_blocks"] > 20
    assert_served_throughout(with_harq)


def test_a_packet_falls_due_early_if_its_buffer_has_no_room_for_another(scenario, server):
    """Video may wait 150 ms, but 6,000 bytes hold only four of its packets."""
    flags = ["--offeredMbps=25", "--seconds=0.3", "--ns3::LteRlcUm::MaxTxBufferSize=6000"]
    with listening_in(server) as (address, exchanges):
        scenario.run(address, *flags, FloorShare=0)  # the floor would have begun every head

    heads_due = set()
    for request, _ in exchanges:
        for subscriber in request.subscribers:
            queue = [p for p in request.packets if p.subscriber == subscriber.id]
            if [(p.length_bytes, p.sent_bits) for p in queue] == 4 * [(1200 + HEADERS_BYTES, 0)]:
                heads_due.add(round(queue[0].expiry - request.slot, 6))
    assert max(heads_due) == 10


def test_requests_under_overload(scenario, server):
    with listening_in(server) as (address, exchanges):
        report = scenario.run(address, "--offeredMbps=25", "--seconds=0.3", Qos="2:70:8")

    # The scenario's sizes, and TS 23.203's budgets and priority levels but for QCI 2's.
    expected = {(300, 50, 90 / 30), (1200, 70, 8), (500, 10, 90 / 68), (1400, 300, 90 / 90)}
    # The first in each queue, when its buffer is far from full.
    new = {
        p.subscriber: p for request, _ in exchanges[::-1] for p in request.packets[::-1]
    }.values()
    seen = {
        (p.length_bytes - HEADERS_BYTES, round(p.expiry - p.arrival + 2, 6), round(worth, 6))
        for p in new
        for worth in [p.reward / p.length_bytes]
    }
    assert seen == {(size, budget, round(worth, 6)) for size, budget, worth in expected}
    assert any(request.reserved_rbs for request, _ in exchanges)
    for (_, reply), (following, _) in pairwise(exchanges):
        assert following.state == reply.state
    for request, reply in exchanges:
        check_plan(request, reply)

    # ns-3's LTE documentation: a retransmission follows its block by 7 TTIs.
    cell, mac = exchanges[-1][0].cell, report["mac"]
    assert cell.harq_slots == 7
    assert 0.3 < cell.block_error_rate / (mac["nacks"] / mac["blocks"]) < 2

    # Of LTE's 8 processes, a UE that is served in every TTI has 6 awaiting feedback.
    free = {s.free_harq_processes for request, _ in exchanges for s in request.subscribers}
    assert min(free) <= 2 and max(free) == 8

    assert report["adapter"]["corrections"] == 0  # RLC's own reports bear out the adapter's view
    assert report["mac"]["rb_bitmap"] == TWELVE_RBS
    assert_served_throughout(report)


@pytest.mark.parametrize(
    ("send_packets", "qos", "elastic"),
    [("true", "1:70:8", {9}), ("false", "1:70:8", {9}), ("true", "9:300:1", set())],
)
def test_each_queue_says_its_class_and_what_it_has_sent(scenario, send_packets, qos, elastic):
    """The server plans nothing, so what is reported can only be what the fallback sent."""
    requests = []

    def refuse(request):
        requests.append(request)
        return DecideResponse(error={"code": 8})

    attributes = {"SendPackets": send_packets, "Qos": qos, "FloorShare": 0.5}
    with scripted_server(refuse) as address:
        report = scenario.run(address, "--seconds=0.2", "--radiusMetres=100", **attributes)

    last = requests[-1]
    queues = last.flows if send_packets == "true" else last.bearers
    assert {queue.five_qi: queue.kind for queue in queues} == {
        qci: QUEUE_KIND_ELASTIC if qci in elastic else QUEUE_KIND_DEADLINE for qci in (3, 2, 80, 9)
    }
    assert last.policy.floor_share == 0.5
    # All has been sent by the end. A bearer also counts RLC's 2 bytes for each packet.
    headers = HEADERS_BYTES + (0 if send_packets == "true" else 2)
    offered = sum(flow["sent"] * (flow["packet_bytes"] + headers) for flow in report["flows"])
    assert sum(queue.sent_bytes for queue in queues) == offered > 0


def test_a_subscriber_whose_link_fails_leaves_the_snapshot(scenario, server):
    failing = ["--ns3::LteUePhy::EnableRlfDetection=true", "--ns3::LteUePhy::Qout=10"]
    failing += ["--ns3::LteUePhy::Qin=30", "--ns3::LteUeRrc::N310=1", "--ns3::LteUeRrc::T310=50ms"]
    with listening_in(server) as (address, exchanges):
        report = scenario.run(address, "--seconds=0.3", *failing)

    with_traffic = {p.subscriber for request, _ in exchanges for p in request.packets}
    assert with_traffic - {subscriber.id for subscriber in exchanges[-1][0].subscribers}
    assert_served_throughout(report)


def test_it_uses_the_same_rbs_as_ns3s_schedulers(scenario):
    for name in ["Pf", "Rr", "FdMt", "Pss", "Cqa"]:
        flags = [f"--scheduler=ns3::{name}FfMacScheduler", "--offeredMbps=25", "--seconds=0.1"]
        assert scenario.run("", *flags)["mac"]["rb_bitmap"] == TWELVE_RBS


def test_the_clock_runs_on_where_frame_numbers_wrap(scenario):
    slots = []

    def answer(request):
        slots.append(request.slot)
        return DecideResponse(slot=request.slot)

    with scripted_server(answer) as address:
        scenario.run(address, "--ues=1", "--seconds=9.7", "--offeredMbps=0.001")
    assert slots == list(range(10_300))
