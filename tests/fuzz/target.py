"""What must hold for any bytes at all: a lawful plan, or a refusal that is the caller's fault."""

from grpc import StatusCode

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.check import check_plan
from mrr_server.errors import RequestError
from mrr_server.scheduler import Scheduler

SCHEDULER = Scheduler(max_solve_seconds=0.05)
REFUSALS = (StatusCode.INVALID_ARGUMENT, StatusCode.RESOURCE_EXHAUSTED)


def _reply(call, data):
    try:
        return call(data).reply
    except RequestError as error:
        assert error.code in REFUSALS
        assert ": " in error.message
        return None


def decide(data):
    """The plan, or None after a refusal. Its state must be good for the next slot."""
    reply = _reply(SCHEDULER.decide, data)
    if reply is None:
        return None
    snapshot, plan = pb.DecideRequest.FromString(data), pb.DecideResponse.FromString(reply)
    check_plan(snapshot, plan)
    snapshot.state.CopyFrom(plan.state)
    snapshot.slot = min(snapshot.slot + 1, 2**53)
    reply = SCHEDULER.decide(snapshot.SerializeToString()).reply
    check_plan(snapshot, pb.DecideResponse.FromString(reply))
    return plan


def preempt(data):
    reply = _reply(SCHEDULER.preempt, data)
    if reply is not None:
        change = pb.PreemptResponse.FromString(reply)
        assert all(grant.bits > 0 for grant in (*change.grants, *change.punctures))
