"""The service without a transport: request bytes in, reply bytes out."""

import functools
from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import version
from typing import NamedTuple

import numpy as np
from google.protobuf.message import DecodeError, Message
from grpc import StatusCode

from mrr.v1 import scheduler_pb2 as pb
from mrr_engine.plan.tables import Plan
from mrr_engine.planner import plan_punctures, plan_slot
from mrr_engine.policies.plugin import PolicyError
from mrr_engine.policies.registry import SOLVERS, load_policies
from mrr_engine.support.budget import Budget
from mrr_engine.support.compiled import Floats, Ints, clock_seconds
from mrr_server import limits
from mrr_server.compiling import Progress, load_kernels, print_progress
from mrr_server.errors import RequestError, invalid, too_many
from mrr_server.warm_up import POLICIES, warm_up
from mrr_server.wire.faults import Fault, error_of
from mrr_server.wire.reply import slice_shares, write_change, write_plan
from mrr_server.wire.settings import Setup, setup_of
from mrr_server.wire.snapshot import blank_notes, read_outline, read_plan
from mrr_server.wire.standing import find_snapshot, read_standing


class Answer(NamedTuple):
    """A reply, and what the metrics need to know of it."""

    reply: bytes
    policy: str
    solver: str
    slot_seconds: float
    uplink: bool
    solve_seconds: float
    degraded: bool
    rb_count: int
    tally: Floats
    slice_use: Sequence[tuple[int, float]] = ()
    """The reply's `slice_use`, as ids and shares."""


class _Irregular(Exception):
    """The compiled reader leaves this request to protobuf."""


class Scheduler:
    """Keeps nothing about a cell, and serves any number of threads."""

    def __init__(
        self,
        default_solver: str = "ortools",
        max_solve_seconds: float = 1.0,
        policies: Mapping[str, object] | None = None,
    ) -> None:
        if default_solver not in SOLVERS:
            raise ValueError(f"unknown solver {default_solver!r}; known: {', '.join(SOLVERS)}")
        self._default_solver = default_solver
        self._max_solve_seconds = max_solve_seconds
        self._policies = load_policies(policies)
        self._setup = functools.lru_cache(maxsize=256)(self._parse_setup)
        self._running: set[Budget] = set()

    def warm_up(self, progress: Progress = print_progress) -> None:
        """Compile or load every kernel and solver, so that no call pays for that."""
        load_kernels(progress)
        # Once glibc has freed a block this large, it keeps twice as much between calls. Until
        # then a wide cell's tables are given back and faulted in again in every slot.
        np.empty(8 << 20, np.uint8)
        patient = Scheduler(max_solve_seconds=1e6)
        patient._policies = POLICIES
        warm_up(patient.decide, patient.preempt)

    def decide(self, request: bytes, seconds_left: float = 1e9) -> Answer:
        """Answer a DecideRequest, or raise RequestError."""
        try:
            return self._decide(request, seconds_left)
        except _Irregular:
            return _again(self._decide, pb.DecideRequest, request, seconds_left)

    def preempt(self, request: bytes, seconds_left: float = 1e9) -> Answer:
        """Answer a PreemptRequest, or raise RequestError."""
        try:
            return self._preempt(request, seconds_left)
        except _Irregular:
            return _again(self._preempt, pb.PreemptRequest, request, seconds_left)

    def describe(self) -> pb.DescribeResponse:
        return pb.DescribeResponse(
            version=version("mrr-scheduler"),
            ortools_version=version("ortools"),
            policies=[
                pb.PolicyInfo(
                    name=name,
                    summary=entry.summary,
                    queue_order=f"QUEUE_ORDER_{entry.queue_order.name}",
                    passes_over=entry.passes_over,
                    reads_whole_queue=entry.price is not None,
                    version=entry.version,
                    uses_solver=entry.ortools is not None,
                )
                for name, entry in self._policies.items()
            ],
            solvers=SOLVERS,
            default_solver=self._default_solver,
            limits=pb.Limits(
                max_subscribers=limits.MAX_SUBSCRIBERS,
                max_rbs=limits.MAX_RBS,
                max_packets=limits.MAX_PACKETS,
                max_queues=limits.MAX_QUEUES,
                max_message_bytes=limits.MAX_MESSAGE_BYTES,
                max_solve_seconds=self._max_solve_seconds,
            ),
        )

    def interrupt(self) -> None:
        """Make the running calls answer now, with degraded plans."""
        for budget in self._running.copy():
            budget.interrupt()

    def _decide(self, request: bytes, seconds_left: float) -> Answer:
        plan, setup, budget, rb_count, started = self._read(request, seconds_left, "")
        self._running.add(budget)
        try:
            degraded = plan_slot(plan, budget, setup.whole_slots, setup.rule, setup.place_urllc)
        except PolicyError as error:
            raise RequestError(StatusCode.FAILED_PRECONDITION, str(error)) from error
        finally:
            self._running.discard(budget)
        seconds = clock_seconds() - started
        reply, ids = write_plan(plan, setup.solver, seconds), setup.slice_ids
        use = [*zip(ids, slice_shares(plan).tolist(), strict=True)] if ids else ()
        return Answer(reply, *setup.labels, seconds, degraded, rb_count, budget.tally, use)

    def _preempt(self, request: bytes, seconds_left: float) -> Answer:
        fault = blank_notes()
        cells, start, end = find_snapshot(request, fault)
        if fault[0]:
            raise _refusal(fault, "")
        plan, setup, budget, rb_count, _ = self._read(request[start:end], seconds_left, "snapshot.")
        read_standing(plan, request, cells, fault)
        if fault[0]:
            raise _refusal(fault, "snapshot." if fault[0] == Fault.PREEMPT_IN_UPLINK else "")
        self._running.add(budget)
        started = clock_seconds()
        try:
            degraded = plan_punctures(plan, budget, setup.rule, setup.place_urllc)
        except PolicyError as error:
            raise RequestError(StatusCode.FAILED_PRECONDITION, str(error)) from error
        finally:
            self._running.discard(budget)
        seconds = clock_seconds() - started
        reply = write_change(plan, seconds)
        return Answer(reply, *setup.labels, seconds, degraded, rb_count, budget.tally)

    def _read(
        self, data: bytes, seconds_left: float, path: str
    ) -> tuple[Plan, Setup, Budget, int, float]:
        notes = blank_notes()
        outline, seconds = read_outline(data, notes)
        if not outline:
            raise _refusal(notes, path)
        budget = Budget(min(seconds or seconds_left, seconds_left, self._max_solve_seconds))
        setup = self._setup(outline, path)
        plan, rb_count, started = read_plan(
            data, notes, setup.cell, budget.deadline_seconds, budget.tally
        )
        if not started:
            raise _refusal(notes, path)
        return plan, setup, budget, rb_count, started

    def _parse_setup(self, outline: bytes, path: str) -> Setup:
        try:
            request = pb.DecideRequest.FromString(outline)
            return setup_of(request, self._policies, self._default_solver)
        except DecodeError:
            raise _Irregular from None
        except RequestError as error:
            raise RequestError(error.code, path + error.message) from None


def _refusal(fault: Ints, snapshot_path: str) -> Exception:
    return _Irregular() if fault[0] == Fault.IRREGULAR else error_of(fault, snapshot_path)


def _again(
    answer: Callable[[bytes, float], Answer], kind: type[Message], data: bytes, seconds_left: float
) -> Answer:
    """Let protobuf rewrite a request that has unpacked lists, split messages or groups."""
    if len(data) > limits.MAX_IRREGULAR_BYTES:
        what = "bytes that are malformed or have unpacked lists"
        raise too_many("request", len(data), limits.MAX_IRREGULAR_BYTES, what)
    try:
        request = kind.FromString(data)
    except DecodeError:
        raise invalid("request", f"is not a well-formed {kind.DESCRIPTOR.full_name}") from None
    request.DiscardUnknownFields()
    return answer(request.SerializeToString(), seconds_left)
