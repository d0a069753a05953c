import json
import subprocess
import tempfile
import time
import urllib.error

import numpy as np
import pytest
from prometheus_client import CollectorRegistry
from prometheus_client.parser import text_string_to_metric_families

from mrr.v1 import scheduler_pb2 as pb
from mrr_engine.support.tally import Tally, TrafficClass
from mrr_server.monitoring.counters import CLASSES, MAX_SLICES, Layout, Reader, Writer
from mrr_server.monitoring.live import quantile_seconds
from mrr_server.monitoring.metrics import FleetCollector
from mrr_server.monitoring.totals import Fleet
from mrr_server.scheduler import Answer
from tests.server.calls import Stream, connect, refused, sliced, snapshot
from tests.servers import eventually, fetch, needs, serve

LAYOUT = Layout((("edf", "native"),), tuple(tally.name for tally in Tally))
EDF = {"policy": "edf", "solver": "native"}


def answer(solve_seconds=1e-4, reply=b"", slice_use=(), uplink=False, **counts):
    tally = np.zeros(len(Tally))
    for name, count in {"rb_slots_offered": 2, **counts}.items():
        tally[Tally[name.upper()]] = count
    return Answer(reply, "edf", "native", 0.001, uplink, solve_seconds, False, 2, tally, slice_use)


def scrape(*readers):
    """A function that gives a sample's value."""
    fleet, registry = Fleet(), CollectorRegistry()
    for index, reader in enumerate(readers):
        fleet.join(index, 1, reader)
    registry.register(FleetCollector(fleet))
    return registry.get_sample_value


def new_counters():
    with tempfile.TemporaryFile() as file:
        return Writer(file.fileno(), LAYOUT), Reader(file.fileno(), LAYOUT)


@pytest.fixture
def counters():
    return new_counters()


def test_a_call_of_exactly_one_slot_is_inside_its_bucket_and_no_overrun(counters):
    writer, reader = counters
    for seconds in (25e-6, 0.001, 0.0010001, 99):
        writer.count_answer("Decide", answer(seconds), seconds)
    value = scrape(reader)
    for name, labels in [("mrr_solve_seconds", EDF), ("mrr_call_seconds", {"method": "Decide"})]:
        edges = ("2.5e-05", "0.00075", "0.001", "0.0015", "10.0", "+Inf")
        assert [value(f"{name}_bucket", labels | {"le": le}) for le in edges] == [1, 1, 2, 3, 3, 4]
        assert value(f"{name}_sum", labels) == pytest.approx(99.0020251)
    assert value("mrr_slot_overruns_total", EDF) == 2


def test_the_pages_percentiles_are_close_to_the_exact_ones(counters):
    writer, reader = counters
    seconds = np.random.default_rng(1).lognormal(np.log(2e-4), 0.8, 20_000)
    for value in seconds:
        writer.count_answer("Decide", answer(), value)
    exact = np.quantile(seconds, [0.5, 0.99, 0.999])
    assert quantile_seconds(reader.methods["Decide"]) == pytest.approx(exact, rel=0.05)


def test_a_slot_is_late_once_if_it_was_missed_or_its_round_trip_outlasted_it(counters):
    writer, reader = counters
    # The slot is 1 ms. These are: no report, in time, slow, slow and said to be missed, two
    # missed before one in time, and three missed with no round trip.
    for seconds, missed in [(0, 0), (0.001, 0), (0.003, 0), (0.003, 1), (0.0004, 2), (0, 3)]:
        report = {"caller_round_trip_seconds": seconds, "caller_missed_slots": missed}
        writer.count_answer("Decide", answer(**report), 1e-4)
        writer.count_answer("Preempt", answer(**report), 1e-4)
    value, downlink = scrape(reader), {"direction": "downlink"}
    assert value("mrr_caller_slots_total", downlink) == 9
    assert value("mrr_caller_late_slots_total", downlink) == 7
    assert value("mrr_caller_missed_slots_total", downlink) == 6
    buckets = [downlink | {"le": le} for le in ("0.0003", "0.0004", "0.001", "0.003", "+Inf")]
    assert [value("mrr_caller_round_trip_seconds_bucket", at) for at in buckets] == [0, 1, 2, 4, 4]
    assert value("mrr_caller_round_trip_seconds_sum", downlink) == pytest.approx(0.0074)
    assert value("mrr_slot_overruns_total", EDF) == 0


def test_the_uplink_adds_to_the_servers_work_but_not_to_the_downlinks_figures(counters):
    writer, reader = counters
    down = answer(slice_use=[(5, 0.5)], rb_slots_used=1, elastic_sent_bits=800)
    up = answer(slice_use=[(5, 1)], uplink=True, rb_slots_used=2, deadline_late_bits=24)
    for one in (down, up, up):
        writer.count_answer("Decide", one, 1e-4)
    value = scrape(reader)
    assert value("mrr_solve_seconds_count", EDF) == 3
    assert value("mrr_planned_slots_total", {"direction": "uplink"}) == 2
    for name, labels in [("rb_slots_used", EDF), ("slice_rb_slots_used", {"slice": "5"})]:
        assert value(f"mrr_{name}_total", labels) == 1
        assert value(f"mrr_uplink_{name}_total", labels) == 4
    for name, kind, expected in [("served", "elastic", [100, 0]), ("late", "deadline", [0, 6])]:
        labels = [{"direction": direction, "class": kind} for direction in ("downlink", "uplink")]
        assert [value(f"mrr_{name}_bytes_total", one) for one in labels] == expected
    assert reader.last_slot().series == ("edf", "native", "uplink")


def test_the_longest_wait_is_a_maximum_over_calls_and_workers_and_is_forgotten(monkeypatch):
    assert tuple(kind.name.lower() for kind in TrafficClass) == CLASSES
    (first, first_reader), (second, second_reader) = new_counters(), new_counters()
    value = scrape(first_reader, second_reader)

    def longest_at(now, writer=first, wait=0.0, direction="downlink"):
        monkeypatch.setattr(time, "monotonic", lambda: now)
        writer.count_answer("Decide", answer(elastic_wait_seconds=wait), 1e-4)
        return value("mrr_longest_wait_seconds", {"direction": direction, "class": "elastic"})

    assert longest_at(100.1, wait=3) == 3
    assert longest_at(100.2, wait=2) == 3
    assert longest_at(110, second, wait=2.5) == 3
    assert longest_at(129, direction="uplink") == 0
    assert longest_at(130) == 3
    assert longest_at(132, wait=0.5) == 2.5  # this second takes over the row of second 100
    assert longest_at(150) == 0.5
    assert longest_at(999) == 0


def test_the_last_slot_is_kept_whole_or_not_at_all(counters):
    writer, reader = counters
    assert reader.last_slot() is None
    for reply, kept in [(b"longer", b"longer"), (bytes(1 << 20), None), (b"last", b"last")]:
        writer.count_answer("Decide", answer(reply=reply), 1e-4)
        assert reader.last_slot().reply == kept


def test_slices_have_few_labels_over_all_workers_and_lose_no_count():
    fleet, registry = Fleet(), CollectorRegistry()
    registry.register(FleetCollector(fleet))
    for worker in range(3):  # each meets 50 slices of its own, after the same large id
        writer, reader = new_counters()
        shares = [(2**32 - 1, 0.25), *((100 * worker + index, 0.01) for index in range(50))]
        writer.count_answer("Socket", answer(slice_use=shares), 1e-4)
        fleet.join(worker, 1, reader)
    fleet.leave(0)
    samples = [sample for family in registry.collect() for sample in family.samples]
    used, offered = (
        {
            s.labels["slice"]: s.value
            for s in samples
            if s.name == f"mrr_slice_rb_slots_{name}_total"
        }
        for name in ("used", "offered")
    )
    assert len(used) == len(offered) == MAX_SLICES + 1
    assert (used["4294967295"], offered["4294967295"]) == (3 * 2 * 0.25, 3 * 2)
    assert (used["0"], offered["0"]) == (2 * 0.01, 2)
    assert sum(used.values()) == pytest.approx(3 * 2 * 0.75)


def test_a_worked_example_is_counted():
    request = snapshot(slot=4, policy="edf", solver="native", slot_seconds=10)
    request.subscribers[0].rates_bps[:] = [80, 80]  # so the packet still takes half of the slot
    request.packets.add(id=1, arrival=0, expiry=3, length_bytes=1, reward=1)
    request.packets.add(id=2, arrival=4, expiry=5, length_bytes=9999, urllc=True)
    with serve() as server, connect(server) as stub:
        stream = Stream(stub)
        stream.ask(request)
        stream.ask(snapshot(policy="nope"))
        stream.close()
        stub.Decide(request)
        stub.Decide(snapshot(policy="pf", slot_seconds=1e-6))
        assert stub.Decide(snapshot(policy="mrr-ilp", time_budget_seconds=1e-9)).degraded
        stub.Preempt(pb.PreemptRequest(snapshot=snapshot(policy="rr")))
        with refused("INVALID_ARGUMENT"):
            stub.Decide(snapshot(solver="nope"))

        for name, labels, expected in [
            ("mrr_solve_seconds_count", EDF, 2),
            ("mrr_solve_seconds_count", {}, 4),
            ("mrr_call_seconds_count", {"method": "Decide"}, 3),
            ("mrr_call_seconds_count", {"method": "DecideStream"}, 1),
            ("mrr_call_seconds_count", {"method": "Preempt"}, 1),
            ("mrr_slot_overruns_total", EDF, 0),
            ("mrr_slot_overruns_total", {"policy": "pf", "solver": "ortools"}, 1),
            ("mrr_degraded_replies_total", {}, 1),
            ("mrr_rb_slots_offered_total", EDF, 4),
            ("mrr_rb_slots_used_total", EDF, 2),
            ("mrr_packets_granted_total", EDF, 2),
            ("mrr_packets_completed_total", EDF, 2),
            ("mrr_packets_dropped_total", EDF, 2),
            ("mrr_urllc_packets_total", {"outcome": "exceeds_band"}, 2),
            ("mrr_urllc_packets_total", {"outcome": "served"}, 0),
            ("mrr_errors_total", {"code": "INVALID_ARGUMENT"}, 2),
        ]:
            assert server.metric(name, **labels) == pytest.approx(expected), (name, labels)

        def window():
            return json.loads(fetch(server.page_url + "live.json"))["window"] or {"errors": 0}

        eventually(lambda: window()["errors"] == 2)
        assert (window()["calls"], window()["dropped"], window()["degraded"]) == (5, 2, 1)


def test_slices_shortfalls_and_states_from_later_slots_are_counted(server, stub):
    def counts():
        stub.Decide(sliced())
        return np.array(
            [
                server.metric("mrr_slice_rb_slots_used_total", slice="1"),
                server.metric("mrr_slice_rb_slots_used_total", slice="70"),
                server.metric("mrr_slice_rb_slots_offered_total", slice="70"),
                server.metric("mrr_guarantee_shortfalls_total"),
                server.metric("mrr_states_from_later_slots_total"),
            ]
        )

    before = counts()
    stub.Decide(snapshot(slot=3, state=pb.State(slot=9)))
    assert counts() - before == pytest.approx([1, 2, 4, 1, 1])


def test_no_policy_name_adds_a_series(server, stub):
    def series():
        families = text_string_to_metric_families(fetch(server.metrics_url))
        return {(s.name, *s.labels.values()) for family in families for s in family.samples}

    stub.Decide(snapshot())
    before = series()
    for index in range(5):
        stub.Decide(snapshot(index, "mud", "native"))
        with refused("INVALID_ARGUMENT"):
            stub.Decide(snapshot(policy=f"policy-{index}"))
    assert series() == before


@needs("promtool")
def test_promtool_finds_no_fault(server):
    text = fetch(server.metrics_url)
    subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=True)


@pytest.mark.parametrize("path", ["nothing", "../web.py", "page/index.html"])
def test_only_the_pages_own_files_are_served(server, path):
    with pytest.raises(urllib.error.HTTPError, match="404"):
        fetch(server.page_url + path)
