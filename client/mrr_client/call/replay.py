"""Sends a recording's requests again and compares the replies.

Each request carries its recorded queues and `state`, so every call is judged on its own: one
different plan does not lead to the next.
"""

import copy
import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from google.protobuf.message import DecodeError
from grpc import StatusCode

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.base import parse_plan
from mrr_client.errors import SchedulerError
from mrr_client.recording import Method, Record, Recording
from mrr_client.transport import Transport

_Outcome = pb.DecideResponse | pb.PreemptResponse | SchedulerError
# These are a server's answer to one request. Any other failure would spoil the whole replay.
_REFUSALS = (
    StatusCode.INVALID_ARGUMENT,
    StatusCode.FAILED_PRECONDITION,
    StatusCode.RESOURCE_EXHAUSTED,
    StatusCode.DEADLINE_EXCEEDED,
)


@dataclass
class Totals:
    """Over all the calls of one side. Bits and packets are those of `Decide` calls."""

    bits: float = 0.0
    completed_packets: int = 0
    dropped_packets: int = 0
    degraded_calls: int = 0
    failed_calls: int = 0
    solve_seconds: float = 0.0

    def add(self, outcome: _Outcome) -> None:
        if isinstance(outcome, SchedulerError):
            self.failed_calls += 1
            return
        self.degraded_calls += outcome.degraded
        self.solve_seconds += outcome.solve_seconds
        if isinstance(outcome, pb.DecideResponse):
            grants = [*outcome.grants, *outcome.punctures]
            in_blocks = sum(q.payload_bytes for b in outcome.transport_blocks for q in b.queues)
            self.bits += max(sum(grant.bits for grant in outcome.grants), 8 * in_blocks)
            self.bits += sum(grant.bits for grant in outcome.punctures)
            self.completed_packets += sum(grant.completes for grant in grants)
            self.dropped_packets += len(outcome.dropped)


@dataclass
class Difference:
    call: int
    slot: int | None
    change: str


@dataclass(order=True)
class SlowCall:
    solve_seconds: float
    call: int
    slot: int | None
    packets: int
    recorded_solve_seconds: float | None


@dataclass
class Report:
    calls: int = 0
    different_calls: int = 0
    unread_bytes: int = 0
    recorded: Totals = field(default_factory=Totals)
    replayed: Totals = field(default_factory=Totals)
    first_differences: list[Difference] = field(default_factory=list)
    slowest_calls: list[SlowCall] = field(default_factory=list)


def replay(
    recording: Recording, transport: Transport, policy: pb.Policy, timeout_seconds: float, top: int
) -> Report:
    """The fields that are set in `policy` replace the recorded ones. Lists keep `top` entries."""
    report = Report()
    for report.calls, record in enumerate(recording, start=1):
        request, snapshot = _as_replayed(record, policy)
        slot = snapshot.slot if snapshot else None
        before = _recorded_outcome(record)
        after = _call(transport, record.method, request, timeout_seconds)
        report.recorded.add(before)
        report.replayed.add(after)
        if change := next(_changes(before, after), None):
            report.different_calls += 1
            if len(report.first_differences) < top:
                report.first_differences.append(Difference(report.calls, slot, change))
        if snapshot and not isinstance(after, SchedulerError):
            then = None if isinstance(before, SchedulerError) else before.solve_seconds
            call = SlowCall(after.solve_seconds, report.calls, slot, len(snapshot.packets), then)
            keep = heapq.heappush if len(report.slowest_calls) < top else heapq.heappushpop
            keep(report.slowest_calls, call)
    report.slowest_calls.sort(reverse=True)
    report.unread_bytes = recording.unread_bytes
    return report


def format_report(report: Report) -> str:
    same = report.calls - report.different_calls
    lines = [f"{report.calls:,} calls: {same:,} the same, {report.different_calls:,} different"]
    if report.unread_bytes:
        lines.append(f"The recording is cut short: {report.unread_bytes:,} bytes were not read.")
    lines.append(f"\n{'':18}{'recorded':>16}{'replayed':>16}")
    for name, before in vars(report.recorded).items():
        after = getattr(report.replayed, name)
        style = ">16.6f" if name == "solve_seconds" else ">16,.0f"
        lines.append(f"{name.replace('_', ' '):18}{before:{style}}{after:{style}}")
    if report.first_differences:
        lines.append("\nFirst differences")
        lines += [f"  call {d.call}, slot {d.slot}: {d.change}" for d in report.first_differences]
    if report.slowest_calls:
        lines.append("\nSlowest slots")
    for slow in report.slowest_calls:
        seconds = slow.recorded_solve_seconds
        then = "failed" if seconds is None else f"{seconds * 1e3:.3f} ms"
        lines.append(
            f"  call {slow.call}, slot {slow.slot}: {slow.solve_seconds * 1e3:.3f} ms for "
            f"{slow.packets} packets (recorded: {then})"
        )
    return "\n".join(lines)


def _as_replayed(record: Record, policy: pb.Policy) -> tuple[bytes, pb.DecideRequest | None]:
    request = pb.DecideRequest() if record.method is Method.DECIDE else pb.PreemptRequest()
    try:
        request.ParseFromString(record.request)
    except DecodeError:
        return record.request, None
    snapshot = request if isinstance(request, pb.DecideRequest) else request.snapshot
    # The recorded caller's report must not enter this server's metrics. A refusal may be of it.
    drops_report = snapshot.HasField("caller") and not record.code
    if not (policy.ByteSize() or drops_report):
        return record.request, snapshot
    if drops_report:
        snapshot.ClearField("caller")
    snapshot.policy.MergeFrom(policy)
    return request.SerializeToString(), snapshot


def _parsed(method: Method, reply: bytes) -> _Outcome:
    try:
        return (
            parse_plan(reply) if method is Method.DECIDE else pb.PreemptResponse.FromString(reply)
        )
    except SchedulerError as error:
        return error
    except DecodeError:
        return SchedulerError(StatusCode.DATA_LOSS, "the reply cannot be decoded")


def _recorded_outcome(record: Record) -> _Outcome:
    if record.code:
        return SchedulerError.from_number(record.code, record.reply.decode(errors="replace"))
    return _parsed(record.method, record.reply)


def _call(transport: Transport, method: Method, request: bytes, timeout_seconds: float) -> _Outcome:
    send = transport.decide if method is Method.DECIDE else transport.preempt
    try:
        return _parsed(method, send(request, timeout_seconds))
    except SchedulerError as error:
        if error.code in _REFUSALS:
            return error
        raise


def _changes(before: _Outcome, after: _Outcome) -> Iterator[str]:
    """How two outcomes differ beyond rounding, the plainest change first."""
    if isinstance(before, SchedulerError) or isinstance(after, SchedulerError):
        if getattr(before, "code", None) != getattr(after, "code", None):
            was, now = (o if isinstance(o, SchedulerError) else "a plan" for o in (before, after))
            yield f"was {was}, now {now}"
        return
    old, new = ([*plan.grants, *plan.punctures] for plan in (before, after))
    old_bits, new_bits = _bits_by_packet(old), _bits_by_packet(new)
    for packet_id in sorted(old_bits.keys() | new_bits.keys()):
        if not _close(old_bits[packet_id], new_bits[packet_id]):
            yield (
                f"packet {packet_id} got {old_bits[packet_id]:,.1f} bits, "
                f"now {new_bits[packet_id]:,.1f}"
            )
    old_drops, new_drops = ({(d.packet_id, d.reason) for d in p.dropped} for p in (before, after))
    for packet_id, _ in sorted(old_drops ^ new_drops):
        yield f"whether or why packet {packet_id} is dropped"
    if len(old) != len(new) or not all(map(_same_place, old, new)):
        yield "the same bits on other RBs or at other times"
    if isinstance(before, pb.DecideResponse) and isinstance(after, pb.DecideResponse):
        if _blocks(before) != _blocks(after):
            yield "other transport blocks"
        if before.shortfalls != after.shortfalls:
            yield "other shortfalls"
        if before.ranking != after.ranking:
            yield "another ranking"


def _blocks(plan: pb.DecideResponse) -> list[pb.TransportBlock]:
    """Without the DCI fields, which follow from the RBs and which older recordings lack."""
    blocks = [copy.copy(block) for block in plan.transport_blocks]
    for block in blocks:
        block.ClearField("dci_rbg_bitmap")
        block.ClearField("dci_riv")
    return blocks


def _bits_by_packet(grants: Sequence[pb.Grant]) -> defaultdict[int, float]:
    bits = defaultdict[int, float](float)
    for grant in grants:
        bits[grant.packet_id] += grant.bits
    return bits


def _same_place(old: pb.Grant, new: pb.Grant) -> bool:
    same_time = _close(old.start, new.start) and _close(old.fraction, new.fraction)
    return same_time and old.packet_id == new.packet_id and old.rbs == new.rbs


def _close(old: float, new: float) -> bool:
    return math.isclose(old, new, rel_tol=1e-6, abs_tol=1e-6)
