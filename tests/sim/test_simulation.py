"""Whole runs in process. The worked cases have one subscriber and a band of 1,000 bytes a slot."""

import gc
import sys
import threading
import time

import pytest

from mrr.v1.scheduler_pb2 import DecideRequest, DecideResponse
from mrr_client import Client
from mrr_client.check import BrokenPlan
from mrr_sim.results.run import RunResult
from mrr_sim.results.summary import summary
from mrr_sim.scenario import Scenario, ScenarioError
from mrr_sim.scenario_file import BUILT_IN, load_scenario
from mrr_sim.simulation import simulate
from tests.sim.scripted import bulk, data, urllc
from tests.sim.test_trimming import Tape

SHORT = Scenario().with_values({"run.packets": 400})


def test_the_three_utilities(play):
    # The first ends at 1.5. The second is hopeless and expires at 4. The third ends at 6.9.
    packets = [data(0.2, 3, 500, 4), data(1.5, 4, 3000), data(5.5, 9, 900, subscriber=1)]
    result = play(packets, {"subscribers.count": 3})
    assert result.utility == pytest.approx(2000 / 5900)
    assert result.utility_after_drain == pytest.approx(2900 / 5900)
    assert result.utility_steady_state == pytest.approx(2000 / 5000)
    assert (result.arrived_bytes, result.delivered_bytes) == (4400, 1400)
    assert result.delivered_bytes_at_last_arrival == 500
    assert result.subscriber_utilities == [pytest.approx(0.4), 1, None]
    assert result.fairness == pytest.approx(1.4**2 / (2 * 1.16))
    kind = result.types[0]
    assert (kind.on_time, kind.lost) == (2, 1)
    assert (kind.delay.mean_seconds, kind.delay.max_seconds) == pytest.approx((1.35e-3, 1.4e-3))


def test_who_is_satisfied_and_what_is_late_in_steady_state(play):
    # Subscriber 0 loses 1 of 100 and subscriber 1 loses 1 of 50. Subscriber 2 has only bulk.
    packets = [data(k, k + 1, 2000 if k == 7 else 100) for k in range(100)]
    packets += [data(k, k + 1, 2000 if k == 120 else 300, subscriber=1) for k in range(100, 150)]
    packets += [bulk(150, 151, 2000), bulk(160, 170, 100, subscriber=2)]
    result = play(packets, {"subscribers.count": 3, "run.warmup_seconds": 0.1001})
    assert result.subscriber_on_time_shares == [0.99, 0.98, None]
    assert result.satisfied_share == 0.5
    assert result.late_share_steady_state == 1 / 50
    assert result.mean_delay_steady_state_seconds == pytest.approx(0.3e-3)


@pytest.mark.parametrize(("length_bytes", "on_time"), [(1999, 1), (2001, 0)])
def test_a_packet_counts_only_if_its_last_byte_is_on_time(play, length_bytes, on_time):
    assert play([data(0, 3, length_bytes)], dead_slots=[1]).types[0].on_time == on_time


def test_urllc_losses_are_told_apart(play):
    # Three mini-slots of the band carry 428 bytes: 400 fit, 500 do not, and nor do two of 300.
    packets = [urllc(0, 400), urllc(2, 500), urllc(4, 300), urllc(4, 300)]
    result = play(packets)
    assert (result.urllc.arrived, result.urllc.lost, result.utility) == (4, 2, None)
    assert (result.urllc.lost_beyond_band, result.urllc.lost_within_band) == (1, 1)
    assert play(packets[:1], {"link.block_error_rate": 1}).urllc.lost_to_block_errors == 1


def test_what_a_stale_report_promises_is_lost(play):
    # Slot 2 is reported alive and is dead, and slot 3 the reverse, so the last half goes in slot 4.
    result = play([data(1, 9, 1500)], {"link.cqi_delay_slots": 1}, dead_slots=[2])
    assert result.types[0].delay.max_seconds == pytest.approx(3.5e-3)


@pytest.mark.parametrize(
    ("values", "delay_slots"),
    [
        ({}, 2.5),
        ({"cell.keep_expired": True}, 4.0),
        ({"cell.bearers": True}, 3),
        ({"cell.bearers": True, "cell.keep_expired": True}, 4),
    ],
)
def test_a_late_head_is_discarded_or_sent_for_nothing(play, values, delay_slots):
    result = play([data(0, 2, 3490), data(0, 20, 500)], values)
    assert (result.types[0].on_time, result.delivered_bytes) == (1, 500)
    assert result.types[0].delay.max_seconds == pytest.approx(delay_slots / 1000, rel=0.01)


def test_a_full_buffer_loses_arrivals_but_not_urllc(play):
    result = play([data(0, 9, 10)] * 5 + [urllc(0, 10)], {"cell.buffer_packets": 3})
    assert (result.overflowed_packets, result.types[0].on_time, result.urllc.lost) == (2, 3, 0)


def test_idle_slots_are_skipped(play):
    result = play([data(0, 9, 100), data(10**10 + 0.5, 10**10 + 9, 100)])
    assert (result.planned_slots, result.utility_after_drain) == (2, 1)


def test_no_packets(play):
    result = play([])
    assert (result.complete, result.utility, result.planned_slots) == (True, None, 0)


def test_a_paced_run_is_never_ahead_of_the_clock(play):
    times = []
    start = time.monotonic()
    packets = [data(0, 9, 100), data(100, 109, 100)]
    play(packets, pace=0.5, on_request=lambda _: times.append(time.monotonic()))
    assert times[1] - start >= 0.2


def test_a_paced_run_that_cannot_keep_up_says_by_how_much(play):
    packets = [data(0, 9, 100), data(1, 9, 100)]
    result = play(packets, pace=1, on_request=lambda _: time.sleep(0.1))
    assert result.timing.behind_pace_seconds >= 0.099


def test_a_reply_that_claims_more_than_the_channel_carries_ends_the_run(transport):
    class Boastful:
        describe, preempt, close = transport.describe, transport.preempt, transport.close

        def decide(self, request, timeout_seconds):
            flattered = DecideRequest.FromString(request)
            for subscriber in flattered.subscribers:
                subscriber.rates_bps[:] = [1.01 * rate for rate in subscriber.rates_bps]
            return transport.decide(flattered.SerializeToString(), timeout_seconds)

    with pytest.raises(BrokenPlan, match=r"slot \d+, grants\[\d+\].*rule: capacity"):
        simulate(SHORT, "edf", 1, Client(Boastful()))


def test_a_seed_fixes_the_run_and_every_policy_sees_the_same_cell(transport):
    def run(policy, seed):
        requests = []
        result = simulate(
            SHORT, policy, seed, Client(transport), trim=False, on_request=requests.append
        )
        requests = list(map(DecideRequest.FromString, requests))
        channel = {x.slot: x.subscribers for x in requests if x.slot < 45}
        traffic = {
            p.id: (p.arrival, p.expiry, p.subscriber, p.length_bytes, p.reward)
            for request in requests
            for p in request.packets
        }
        assert len(traffic) == 400
        return result.model_dump(exclude={"timing"}), channel, traffic

    first, other_policy, other_seed = run("mrr-lp2", 1), run("pf", 1), run("mrr-lp2", 2)
    assert run("mrr-lp2", 1) == first
    assert other_policy[1:] == first[1:]
    assert other_policy[0]["utility"] != first[0]["utility"]
    assert all(one != other for one, other in zip(first, other_seed, strict=True))


def test_the_accounts_agree_with_a_count_of_the_replies(transport):
    requests = []
    scenario = Scenario().with_values({"run.packets": 1000, "traffic.rate_per_second": 16_000})
    result = simulate(scenario, "mud", 1, Client(transport), trim=False, on_request=requests.append)
    rewards, whole = {}, set()
    for request in requests:
        packets = DecideRequest.FromString(request).packets
        rewards |= {packet.id: packet.reward for packet in packets if not packet.urllc}
        plan = DecideResponse.FromString(transport.decide(request, 10))
        whole |= {grant.packet_id for grant in plan.grants if grant.completes}
    expected = sum(rewards[id] for id in whole) / sum(rewards.values())
    assert 0.5 < expected < 1
    assert result.utility_after_drain == pytest.approx(expected)


def test_memory_does_not_grow_with_an_endless_run(transport):
    scenario = Scenario().with_values({"run.packets": 0, "traffic.rate_per_second": 3000})
    stop, blocks = threading.Event(), []

    def count(progress):
        if progress.arrived_packets >= 8192 * (len(blocks) + 1):
            gc.collect()
            blocks.append(sys.getallocatedblocks())
        if len(blocks) == 4:
            stop.set()

    result = simulate(scenario, "mud", 1, Client(transport), stop=stop, on_progress=count)
    assert not result.complete and result.utility_after_drain is None
    # Batches come and go, but one object kept for each packet would add 24,576 or more.
    assert blocks[-1] - blocks[0] < 15_000


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_scenario_runs_and_its_result_reads_back(transport, name):
    scenario = load_scenario(name).with_values({"run.packets": 500})
    result = simulate(scenario, "mrr-lp2", 1, Client(transport))
    assert sum(kind.on_time + kind.lost for kind in result.types) == 500
    assert all(kind.bps if kind.elastic else kind.on_time for kind in result.types)
    assert RunResult.model_validate_json(result.model_dump_json()) == result


def test_each_request_gives_the_last_calls_round_trip(transport):
    tape = Tape(transport)
    result = simulate(SHORT.with_values({"run.packets": 20}), "edf", 1, Client(tape))
    first, *others = (request.caller.round_trip_seconds for request in tape.requests)
    assert first == 0 < min(others) <= max(others) <= result.timing.round_trip.max_seconds


def test_a_summary_has_no_empty_or_repeated_row(play):
    text = summary(play([data(0, 9, 500), data(1, 9, 500), data(2.5, 2.6, 1000, priority=2)]))
    assert "urllc" not in text.lower() and "All" not in text and " - " not in text
    assert "0.333 at the last arrival, and once the queues had drained" in text
    assert summary(play([])) == "edf, seed 1: no traffic in 0.000 s"


def test_unknown_policy_is_named(transport):
    with pytest.raises(ScenarioError, match=r"no policy 'mlwfd'; it has .*Did you mean mlwdf\?"):
        simulate(SHORT, "mlwfd", 1, Client(transport))
