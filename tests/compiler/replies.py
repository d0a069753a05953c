"""Both compilers must give the same replies. `make compilers` runs this file; `make test` does not.

This process has Numba's public API and the assertions. The other has what is shipped: the driver,
and no assertions. So the test also shows that no assertion changes a plan.
"""

import pickle
import random
import subprocess
import sys

import pytest

from mrr.v1 import scheduler_pb2 as pb
from mrr_client import Client
from mrr_engine.policies.registry import BUILT_IN, SOLVERS
from mrr_engine.support.compiler import COMPILER_NAME
from mrr_server.errors import RequestError
from mrr_server.local import LocalTransport
from mrr_server.scheduler import Scheduler
from mrr_sim.scenario_file import BUILT_IN as SCENARIOS
from mrr_sim.scenario_file import load_scenario
from mrr_sim.simulation import simulate
from tests.engine.random_cells import random_cell
from tests.servers import environment

CELLS_FOR_EACH_POLICY = 150
REPLIES = {"decide": pb.DecideResponse, "preempt": pb.PreemptResponse}

pytestmark = pytest.mark.timeout(1200)


def answer(scheduler, method, request):
    """The reply less its timing, or the text of the refusal."""
    try:
        reply = REPLIES[method].FromString(getattr(scheduler, method)(request).reply)
    except RequestError as error:
        return error.message
    reply.ClearField("solve_seconds")
    return reply.SerializeToString()


@pytest.fixture(scope="module")
def shipped():
    """Answers a list of calls in a process of its own."""
    assert COMPILER_NAME == "numba", "set MRR_COMPILER=numba"
    command = [sys.executable, "-m", "tests.compiler.replies"]
    env = environment({"MRR_COMPILER": "driver", "MRR_CHECKS": "0"})
    with subprocess.Popen(command, env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:

        def answer_all(calls):
            pickle.dump(calls, child.stdin)
            child.stdin.flush()
            return pickle.load(child.stdout)

        yield answer_all


def assert_same_replies(scheduler, shipped, calls):
    replies = shipped(calls)
    for (method, request), theirs in zip(calls, replies, strict=True):
        ours = answer(scheduler, method, request)
        if isinstance(ours, bytes) and isinstance(theirs, bytes):  # for a readable difference
            assert REPLIES[method].FromString(ours) == REPLIES[method].FromString(theirs)
        assert ours == theirs
    assert sum(isinstance(reply, bytes) for reply in replies) > len(calls) / 2


def calls_around(scheduler, snapshot, rng):
    """A slot, a URLLC packet within it, the next slot, and that with a byte spoilt."""
    yield "decide", snapshot.SerializeToString()
    plan = pb.DecideResponse.FromString(scheduler.decide(snapshot.SerializeToString()).reply)
    standing = pb.PreemptRequest(snapshot=snapshot, grants=plan.grants, punctures=plan.punctures)
    standing.snapshot.packets.add(
        subscriber=snapshot.subscribers[0].id,
        arrival=snapshot.slot + 0.25,
        expiry=snapshot.slot + 1,
        length_bytes=20,
        urllc=True,
    )
    yield "preempt", standing.SerializeToString()
    snapshot.slot += 1
    snapshot.state.CopyFrom(plan.state)
    request = bytearray(snapshot.SerializeToString())
    yield "decide", bytes(request)
    request[rng.randrange(len(request))] = rng.randrange(256)
    yield "decide", bytes(request)


@pytest.mark.parametrize("policy", BUILT_IN)
def test_random_cells_of_every_mode(scheduler, shipped, policy):
    rng, calls = random.Random(policy), []
    for _ in range(CELLS_FOR_EACH_POLICY):
        calls += calls_around(scheduler, random_cell(rng, policy, rng.choice(SOLVERS)), rng)
    assert_same_replies(scheduler, shipped, calls)


@pytest.mark.parametrize("policy", ["mrr-priced", "mrr-lp2", "pf"])
@pytest.mark.parametrize("name", SCENARIOS)
def test_the_slots_of_each_scenario(scheduler, shipped, name, policy):
    values = {"run.packets": 0, "run.seconds": 0.1, "run.warmup_seconds": 0}
    scenario, requests = load_scenario(name).with_values(values), []
    simulate(scenario, policy, 1, Client(LocalTransport("native")), on_request=requests.append)
    assert_same_replies(scheduler, shipped, [("decide", request) for request in requests])


if __name__ == "__main__":
    assert COMPILER_NAME == "driver", "this Numba is not one that the driver is tested with"
    own = Scheduler(max_solve_seconds=60)
    own.warm_up()
    while sys.stdin.buffer.peek(1):
        pickle.dump(
            [answer(own, *call) for call in pickle.load(sys.stdin.buffer)], sys.stdout.buffer
        )
        sys.stdout.buffer.flush()
