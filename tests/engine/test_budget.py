"""Time runs out, and the plan is still valid. How closely is measured by `make bench`."""

import threading

import pytest

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.check import check_plan
from mrr_server.scheduler import Scheduler
from tests.engine.build import SOLVERS, decide
from tests.engine.hard_requests import infeasible_pairs, partition, tiny_packets
from tests.servers import eventually

each_solver = pytest.mark.parametrize("solver", SOLVERS)


def check_degraded(snapshot, answer):
    plan = pb.DecideResponse.FromString(answer.reply)
    check_plan(snapshot, plan)
    assert plan.degraded
    assert answer.degraded
    assert plan.grants


@each_solver
@pytest.mark.parametrize("bound", ["request", "deadline", "ceiling"])
def test_each_bound_ends_a_partition_instance(solver, bound):
    snapshot = partition()
    snapshot.policy.solver = solver
    snapshot.time_budget_seconds = 0.02 if bound == "request" else 1e6
    scheduler = Scheduler(max_solve_seconds=0.02 if bound == "ceiling" else 1e6)
    seconds_left = 0.02 if bound == "deadline" else 1e6
    check_degraded(snapshot, scheduler.decide(snapshot.SerializeToString(), seconds_left))


@each_solver
def test_interrupt_ends_a_solve(solver):
    snapshot, scheduler, answers = partition(), Scheduler(max_solve_seconds=200), []
    snapshot.policy.solver = solver
    data = snapshot.SerializeToString()
    threading.Thread(target=lambda: answers.append(scheduler.decide(data)), daemon=True).start()
    eventually(lambda: scheduler.interrupt() or answers)
    check_degraded(snapshot, answers[0])


@each_solver
def test_a_search_through_pairs_stops(solver):
    snapshot = infeasible_pairs(600, 100)
    snapshot.policy.solver, snapshot.time_budget_seconds = solver, 0.005
    assert decide(snapshot).degraded


@pytest.mark.parametrize("cell", [{}, {"single_mcs": True}, {"keep_expired": True}])
def test_the_fallback_still_sends_every_tiny_packet(cell):
    plan = decide(tiny_packets(20, 30, 20_000, cell=cell, time_budget_seconds=1e-6))
    assert plan.degraded
    assert sum(grant.completes for grant in plan.grants) > (10_000 if cell else 19_999)
