"""What the stack tells the scheduler, and the plans that it does not follow."""

from itertools import pairwise

import pytest

from mrr.v1 import scheduler_pb2 as pb
from mrr_client import Client
from mrr_sim.scenario import Scenario
from mrr_sim.scenario_file import load_scenario
from mrr_sim.simulation import simulate
from tests.sim.scripted import data

BEARERS = {"cell.bearers": True}
FLOWS = {"cell.granularity": "slot", "traffic.types[0].urllc": False, "traffic.types[0].five_qi": 7}
BOTH_QUEUES = pytest.mark.parametrize("queues", [BEARERS, FLOWS], ids=["bearers", "flows"])


def played(play, *arguments):
    requests = []
    result = play(*arguments, on_request=requests.append)
    return result, [pb.DecideRequest.FromString(request) for request in requests]


def first_request(transport, name, values):
    requests = []
    scenario = load_scenario(name).with_values({"run.packets": 30} | values)
    simulate(scenario, "pf", 1, Client(transport), drain=False, on_request=requests.append)
    return max(map(pb.DecideRequest.FromString, requests), key=lambda one: len(one.bearers))


@BOTH_QUEUES
def test_sent_bytes_count_only_what_the_stack_sent(play, queues):
    result, requests = played(play, [data(0, 999, 200_000)], queues | {"stack.refused_share": 0.25})
    totals = [(request.bearers or request.flows)[0].sent_bytes for request in requests]
    steps = [after - before for before, after in pairwise(totals)]
    assert steps.count(0) == result.refused_blocks
    assert all(step in (0, 999, 1000) for step in steps)
    assert result.refused_blocks / result.planned_slots == pytest.approx(0.25, abs=0.08)
    assert result.types[0].on_time == 1


@BOTH_QUEUES
def test_a_stack_may_give_neither_sent_bytes_nor_a_head_delay(play, queues):
    silent = {"stack.sent_bytes": False, "stack.head_delay": False}
    _, requests = played(play, [data(0, 9, 2500)], queues | silent)
    (entry,) = requests[-1].bearers or requests[-1].flows
    assert not entry.HasField("sent_bytes")
    assert not any(bearer.head_delay_seconds for bearer in requests[-1].bearers)


def test_after_a_lost_reply_nothing_is_sent_and_the_old_state_goes_back(play):
    result, requests = played(play, [data(0, 999, 99_500)], {"stack.lost_reply_share": 0.5})
    assert result.planned_slots - result.lost_replies == 100
    assert result.lost_replies == pytest.approx(100, abs=35)
    for before, after in pairwise(requests):
        was_lost = after.packets[0].sent_bits == before.packets[0].sent_bits
        assert after.state.slot == (before.state.slot if was_lost else before.slot)


def test_a_block_holds_its_harq_process_until_its_last_try_is_answered(play):
    # Blocks go in slots 0 and 1. The second is lost, and is decoded in slot 5.
    values = {"link.harq_slots": 4, "link.harq_processes": 2, "link.cqi_delay_slots": 1}
    result, requests = played(play, [data(0, 99, 9000)], BEARERS | values, [1])
    free = [request.subscribers[0].free_harq_processes for request in requests[:10]]
    assert free == [2, 1, 0, 0, 1, 0, 0, 0, 1, 1]
    assert result.refused_blocks == 0  # the scheduler plans no block without a process


@BOTH_QUEUES
def test_the_longest_wait_runs_on_while_a_queue_discards(play, queues):
    # The queue is never empty from slot 2 to slot 9, though no packet waits that long.
    packets = [data(0, 9, 500), data(2, 6, 500), data(5, 20, 500), data(30, 40, 500, subscriber=1)]
    result = play(packets, queues | {"subscribers.count": 2}, dead_slots=range(2, 9))
    assert result.subscriber_longest_unserved_seconds == pytest.approx([0.007, 0])
    assert result.longest_unserved_seconds == pytest.approx(0.007)


def test_a_rate_counts_late_packets_and_leaves_out_the_warm_up(play):
    packets = [data(0, 9, 700), data(10, 11, 2500), data(20, 29, 100, subscriber=1)]
    values = {"subscribers.count": 2, "run.warmup_seconds": 0.01, "cell.keep_expired": True}
    result = play(packets, values)
    assert result.subscriber_bps == pytest.approx([8 * 2500 / 0.01, 0])
    assert result.reward_per_second == 0


def test_a_5qi_reaches_the_scheduler_on_a_bearer_or_on_a_flow(transport):
    values = {"traffic.types[0].late_probability": 0.05, "subscribers.max_bps": 5e7}
    request = first_request(transport, "nr-xr", values)
    flows = {(flow.queue, flow.five_qi, flow.late_probability, flow.kind) for flow in request.flows}
    assert flows == {(0, 89, 0.05, 0), (1, 9, 0, 0)}
    assert {one.max_bps for one in request.subscribers} == {5e7}
    request = first_request(transport, "nr-xr", BEARERS | {"policy.floor_share": 0})
    assert {(one.five_qi, one.reward_per_byte, one.kind) for one in request.bearers} == {
        (89, 4, pb.QUEUE_KIND_DEADLINE),
        (9, 1, pb.QUEUE_KIND_ELASTIC),
    }
    assert request.policy.HasField("floor_share") and request.policy.floor_share == 0


@pytest.mark.parametrize(("choice", "kind"), [("auto", pb.QUEUE_KIND_ELASTIC), ("deadline", 0)])
def test_best_effort_packets_in_a_fifo_are_declared_elastic(transport, choice, kind):
    values = {"cell.keep_expired": True, "traffic.types[1].queue_kind": choice}
    flows = first_request(transport, "nr-xr", values).flows
    assert {flow.kind for flow in flows if flow.queue == 1} == {kind}


def test_a_5qi_alone_leaves_time_continuous(transport):
    request = first_request(transport, "paper", {"traffic.types[1].five_qi": 7})
    assert (request.cell.granularity, len(request.flows)) == (pb.GRANULARITY_CONTINUOUS, 24)


@pytest.mark.parametrize("scenario", [Scenario(), load_scenario("nr-xr")], ids=["paper", "nr-xr"])
def test_the_time_savers_change_no_steady_state_figure(transport, scenario):
    scenario = scenario.with_values({"run.seconds": 0.06, "run.warmup_seconds": 0.02})
    whole = simulate(scenario, "pf", 1, Client(transport))
    quick = simulate(scenario, "pf", 1, Client(transport), check=False, drain=False)
    assert quick.planned_slots < whole.planned_slots and not quick.complete
    for key in ("utility", "utility_steady_state", "late_share_steady_state", "subscriber_bps"):
        assert getattr(quick, key) == getattr(whole, key)
