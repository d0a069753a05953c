import os
import signal

import pytest

from mrr_client import Client
from mrr_sim.scenario_file import load_scenario
from mrr_sim.simulation import simulate
from tests.servers import serve

SCENARIO = load_scenario("paper").with_values(
    {"run.packets": 1500, "traffic.rate_per_second": 8000, "policy.solver": "native"}
)
SLOTS_BEFORE = 100  # about half of the arrivals


# M-LWDF depends on the served rates in `state`, and MRR on the RBs that it says are held.
@pytest.mark.parametrize(
    ("policy", "how"), [("mrr-lp2", signal.SIGKILL), ("mlwdf", signal.SIGTERM)]
)
def test_a_run_that_loses_its_server_ends_on_the_other_with_the_same_result(server, policy, how):
    with Client(server.address) as client:
        undisturbed = simulate(SCENARIO, policy, 1, client)
    before = server.metric("mrr_solve_seconds_count")

    with serve() as doomed, Client([doomed.address, server.address]) as client:
        requests = []

        def kill_in_mid_run(request):
            if len(requests) == SLOTS_BEFORE:
                assert doomed.metric("mrr_solve_seconds_count") == SLOTS_BEFORE
                os.killpg(doomed.process.pid, how)
                doomed.process.wait(30)
            requests.append(request)

        result = simulate(SCENARIO, policy, 1, client, on_request=kill_in_mid_run)

    assert 0 < result.utility == undisturbed.utility < 1
    assert result.model_dump(exclude={"timing"}) == undisturbed.model_dump(exclude={"timing"})
    assert server.metric("mrr_solve_seconds_count") - before == len(requests) - SLOTS_BEFORE
