"""Elastic traffic. Whole runs have a band of 1,000 bytes a slot, which is 8 Mbit/s."""

import pytest

from mrr.v1 import scheduler_pb2 as pb
from mrr_sim.cell.sender import Sender
from mrr_sim.scenario.traffic_types import TrafficType
from tests.sim.scripted import data

DOWNLOAD = {"name": "download", "elastic": True, "length_bytes": 100, "five_qi": 9}
DATA = {"name": "data", "share": 1, "length_bytes": 1, "deadline_seconds": 1}


def sender(**keys):
    return Sender(TrafficType(**DOWNLOAD, round_trip_seconds=0.01, **keys), 0, 0, 0.001)


def cell(seconds, *others, **keys):
    types = [*others, DOWNLOAD | keys]
    return {"run.packets": 0, "run.seconds": seconds, "traffic.types": types}


def test_slow_start_doubles_the_window_each_round_trip():
    source, sent = sender(), {}
    for slot in range(40):
        if burst := source.send(slot, 0):
            sent[slot] = burst.length_bytes
            source.settle(burst, slot + 1)
    assert sent == {0: 1000, 11: 2000, 22: 4000, 33: 8000}


def test_a_windows_losses_halve_it_once_and_it_then_grows_a_segment_a_round_trip():
    source = sender(buffer_bytes=850)
    burst = source.send(0, 0)
    assert burst.length_bytes == 800  # the buffer holds 8 of the first 10 segments
    spoilt = burst.part(300)
    spoilt.spoilt = True
    source.settle(spoilt, 1)
    source.settle(burst.part(500), 2)
    assert source.send(10, 0) is None  # the window is 500, and 800 are in flight
    burst = source.send(12, 0)
    assert burst.length_bytes == 500
    source.settle(burst, 13)
    assert source.send(23, 0).length_bytes == 600


def test_a_buffer_of_the_bandwidth_delay_product_keeps_the_band_full(play):
    requests = []
    values = cell(0.6, buffer_bytes=25_000) | {"run.warmup_seconds": 0.3}
    result = play([], values, on_request=requests.append)
    assert result.elastic_bps == pytest.approx(8e6, rel=0.002)
    assert result.subscriber_bps == [result.elastic_bps] == [result.types[0].bps]
    assert (result.utility, result.complete, result.last_arrival_seconds) == (None, True, 0.6)
    bearers = [pb.DecideRequest.FromString(request).bearers[0] for request in requests]
    assert 24_000 < max(bearer.queued_bytes for bearer in bearers) <= 25_000
    assert {(one.kind, one.delay_budget_seconds) for one in bearers} == {(pb.QUEUE_KIND_ELASTIC, 0)}


def test_elastic_bytes_earn_reward_but_are_in_no_utility(play):
    # The download sends only its first window, of 1,000 bytes, within the run.
    values = cell(0.01, DATA, priority=2)
    result = play([data(0, 5, 400, priority=3)], values)
    assert (result.utility, result.arrived_reward) == (1, 1200)
    assert result.reward_per_second == pytest.approx((1200 + 2 * 1000) / 0.01)
    assert [kind.bps for kind in result.types] == pytest.approx([320e3, 800e3])


def test_a_starved_sender_shows_in_the_results(play):
    values = cell(0.05) | {"subscribers.count": 2}
    result = play([], values, dead_slots=range(50))
    assert (result.elastic_worst_bps, result.elastic_geometric_mean_bps) == (0, 0)
    assert result.subscriber_longest_unserved_seconds == pytest.approx([0.05, 0.05])


def test_the_geometric_mean_is_over_the_senders(play):
    # Neither gets past its first window, of ten segments, within the round trip.
    values = cell(0.01, DOWNLOAD | {"name": "large", "length_bytes": 400})
    result = play([], values)
    assert result.elastic_worst_bps == pytest.approx(800e3)
    assert result.elastic_geometric_mean_bps == pytest.approx(1600e3)
    assert result.elastic_bps == pytest.approx(4000e3)
