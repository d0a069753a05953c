"""The uplink, on worked cases against a scripted scheduler, and then against the real one.

In the worked cases every fifth slot is uplink, from slot 4. A grant is made two slots before.
"""

import numpy as np
import pytest

from mrr.v1 import scheduler_pb2 as pb
from mrr_client import Client
from mrr_sim import simulation
from mrr_sim.cell.uplink.buffer_levels import reported_bytes
from mrr_sim.cell.uplink.estimate import Estimate
from mrr_sim.cell.uplink.terminal import Contents
from mrr_sim.radio.channel import ModelChannel
from mrr_sim.radio.link import Link
from mrr_sim.radio.power_control import control_power
from mrr_sim.scenario import Scenario
from mrr_sim.scenario_file import load_scenario
from tests.sim.scripted import Script, bulk, data

TYPES = [{"name": name, "share": 1, "length_bytes": 1, "deadline_seconds": 1} for name in "abc"]
CELL = Scenario.from_dict(
    {
        "subscribers": {"count": 1, "distances_m": [10]},
        "carrier": {"prbs": 4},
        "link": {"harq_slots": 5},
        "uplink": {"enabled": True, "symbols": [0, 0, 0, 0, 14], "request_period_slots": 5},
        "traffic": {"types": TYPES},
    }
)


class Granter:
    """Grants one subscriber what is not yet granted, up to 500 bytes, or 128 for a request."""

    def __init__(self, deaf_until):
        self.requests, self._deaf_until = {}, deaf_until

    def decide(self, raw, _):
        request = pb.DecideRequest.FromString(raw)
        self.requests[request.slot] = request
        parts, room = [], 500
        for bearer in request.bearers:
            if (size := min(room, bearer.queued_bytes - bearer.granted_bytes)) > 0:
                parts.append(pb.QueueBytes(queue=bearer.queue, payload_bytes=size))
                room -= size
        if not parts and request.subscribers[0].scheduling_request:
            parts = [pb.QueueBytes(payload_bytes=128)]
        plan = pb.DecideResponse(slot=request.slot)
        if parts and not request.subscribers[0].blocked and request.slot >= self._deaf_until:
            size = sum(part.payload_bytes for part in parts)
            plan.transport_blocks.add(rbs=range(4), size_bytes=size, queues=parts)
        return plan.SerializeToString()

    def describe(self, *_):
        return pb.DescribeResponse(policies=[{"name": "granter"}]).SerializeToString()

    def preempt(self, *_):
        raise AssertionError("the uplink has no URLLC")

    def close(self):
        pass


@pytest.fixture
def upload(monkeypatch):
    def run(packets, values=None, dead_slots=(), deaf_until=0):
        script, granter = Script(packets, dead_slots, 1), Granter(deaf_until)
        monkeypatch.setattr(simulation, "make_channel", lambda *_: script)
        monkeypatch.setattr(simulation, "make_traffic", lambda *_: script)
        scenario = CELL.with_values(values or {})
        result = simulation.simulate(scenario, "granter", 1, Client(granter), check=False)
        return result, granter.requests

    return run


def delay_slots(result, kind=0):
    return round(result.types[kind].delay.max_seconds * 1000, 6)


def told(requests):
    return {
        slot: [(one.queued_bytes, one.granted_bytes, one.sent_bytes) for one in request.bearers]
        for slot, request in requests.items()
    }


@pytest.mark.parametrize(
    ("queued", "short", "long"),
    [
        (0, 0, 0),
        (1, 10, 10),
        (100, 102, 103),
        (1038, 1038, 1051),
        (1039, 1446, 1051),
        (150_000, 150_000, 150_992),
        (10**9, 300_000, 162_676_736),
    ],
)
def test_a_report_rounds_up_to_a_level_of_ts_38_321(queued, short, long):
    assert (reported_bytes(queued, long=False), reported_bytes(queued, long=True)) == (short, long)


@pytest.mark.parametrize(
    ("values", "sent_in"),
    [
        ({}, 9),  # it asks in slot 4
        ({"uplink.grant_delay_slots": 4}, 9),  # granted in slot 5, just as the request is heard
        ({"uplink.grant_delay_slots": 5, "link.harq_slots": 10}, 14),
        ({"uplink.request_period_slots": 20}, 9),
    ],
)
def test_a_small_packet_leaves_on_the_grant_for_its_request(upload, values, sent_in):
    result, requests = upload([data(1, 99, 100)], values)
    assert delay_slots(result) == sent_in
    assert told(requests) == {sent_in: []}
    assert requests[sent_in].subscribers[0].scheduling_request


def test_a_packet_that_misses_the_chance_to_ask_waits_for_the_next(upload):
    result, _ = upload([data(5, 99, 100)], {"uplink.request_period_slots": 20})
    assert delay_slots(result) == 30 - 5  # it asks in slot 24, and is sent in slot 29


def test_a_large_packet_is_known_by_its_reports(upload):
    # Slot 9 takes 126 bytes and reports the other 1,074 as 1,446. Slot 14 takes 498 and reports
    # 576 as 745, slot 19 takes 498 and reports 78 as 102, and slot 24 takes those.
    result, requests = upload([data(1, 99, 1200)])
    assert told(requests) == {9: [], 14: [(1446, 0, 0)], 19: [(745, 0, 500)], 24: [(102, 0, 1000)]}
    assert delay_slots(result) == 24
    assert not any(one.head_delay_seconds for one in requests[19].bearers)


def test_between_reports_the_station_subtracts_what_it_receives(upload):
    _, requests = upload([data(1, 99, 1200)], {"uplink.report_period_seconds": 1})
    assert [told(requests)[slot] for slot in (19, 24)] == [[(946, 0, 500)], [(446, 0, 1000)]]


def test_a_block_that_awaits_its_resend_counts_as_granted(upload):
    # The block of slot 14 is lost, and resent in slot 19.
    result, requests = upload([data(1, 99, 1200)], dead_slots=[14])
    assert told(requests)[19] == [(1446, 500, 500)]
    assert (requests[19].subscribers[0].blocked, len(requests[19].reserved_rbs)) == (True, 4)
    assert told(requests)[24] == [(745, 0, 500)]
    assert delay_slots(result) == 29


def test_a_subscriber_whose_report_is_given_up_asks_again(upload):
    # The report of slot 9 is lost. It asks again in slot 29, and is granted slot 34.
    values = {"link.harq_resends": 0, "uplink.report_retry_seconds": 0.02}
    result, requests = upload([data(1, 99, 126), data(1, 99, 100)], values, dead_slots=[9])
    assert list(requests) == [9, 34]
    assert (result.types[0].lost, delay_slots(result)) == (1, 34)


def test_a_subscriber_fills_a_grant_by_its_own_priorities(upload):
    # The grant of slot 14 is for the bulk, but the urgent packet takes it. With two groups the
    # report is long: 5 bytes, and 3,000 - 126 - 95 = 2,779 bytes left, which it gives as 2,873.
    result, requests = upload([bulk(1, 99, 3000), data(12, 99, 400, priority=2)])
    assert delay_slots(result) == 15 - 12
    assert told(requests)[19] == [(2873, 0, 500)]


def test_a_late_packet_is_discarded_without_the_stations_knowledge(upload):
    result, requests = upload([data(1, 12, 1200), data(50, 99, 10)])
    assert list(requests) == [9, 14, 59]  # the block of slot 14 is padding, with a report of 0
    assert (result.types[0].lost, result.types[0].on_time) == (1, 1)


def test_a_request_stands_until_it_is_granted(upload):
    result, requests = upload([data(1, 99, 100)], deaf_until=20)
    assert list(requests) == [9, 14, 19, 24]
    assert result.longest_unserved_seconds == pytest.approx(0.023)


def test_a_report_that_a_resend_delays_allows_for_the_blocks_that_overtook_it():
    estimate = Estimate()
    for slot in (1, 2, 3, 4):
        estimate.grant(slot, {0: 100})
    estimate.hear_block(3, Contents(payload_bytes={0: 90}))
    estimate.hear_block(2, Contents(report={0: 1038}))
    estimate.hear_block(1, Contents(report={0: 1446}))
    assert (estimate.queued(), estimate.granted(0)) == ({0: 948}, 100)


def test_power_control():
    # At 30 kHz a PRB is asked for -80 + 3.01 + 0.8 x loss dBm, of 23 in all.
    scenario = CELL.with_values({"carrier.numerology": 1, "carrier.prbs": 273})
    power = control_power(scenario, np.array([80.0, 110.0, 130.0]))
    assert power.prb_dbm == pytest.approx([-12.99, 11.01, 23], abs=0.01)
    assert power.full_power_prbs.tolist() == [273, 15, 1]


def test_a_block_wider_than_the_power_allows_has_a_lower_sinr():
    # Full compensation: a PRB arrives at -100 dBm, over noise of -174 + 52.55 + 7 dBm. The loss at
    # 100 m is 107.72 dB, so a PRB takes 7.72 dBm, and 11 dBm is enough for two.
    values = {"uplink.alpha": 1, "uplink.p0_dbm": -100, "uplink.max_power_dbm": 11}
    still = {"subscribers.distances_m": [100], "channel.shadowing_db": 0, "channel.fading": "none"}
    scenario = CELL.with_values(values | still)
    link = Link(scenario, 1, ModelChannel(scenario, 1))
    assert link.at(4)[0].sinr_db[4, 0] == pytest.approx(14.45, abs=0.01)
    assert link.full_power_prbs == [2]
    snr = 10**1.445
    assert link.true_bits(4, 0, [0, 1]) == pytest.approx(288 * np.log2(1 + snr), rel=1e-3)
    assert link.true_bits(4, 0, [0, 1, 2, 3]) == pytest.approx(576 * np.log2(1 + snr / 2), rel=1e-3)


@pytest.mark.parametrize(
    ("policy", "values"),
    [
        ("mrr-priced", {}),
        ("mrr-lp2", {"uplink.dft_spread": True, "link.layers": 1, "carrier.prbs_per_rb": 4}),
        ("qos-pf", {"stack.refused_share": 0.05, "link.harq_processes": 4, "link.subband_rbs": 0}),
    ],
)
def test_the_real_scheduler_carries_a_light_load_on_time(transport, policy, values):
    light = {"subscribers.groups.glasses": 2, "run.seconds": 0.3, "run.warmup_seconds": 0.1}
    scenario = load_scenario("nr-ar").with_values(light | values)
    result = simulation.simulate(scenario, policy, 1, Client(transport))
    pose, video, _ = result.types
    assert pose.on_time_share > 0.9 and video.on_time_share > 0.9
    assert video.bps == pytest.approx(20e6, rel=0.15)
    assert result.elastic_worst_bps > 1e6
