"""The rules of `ranking`. Its order is the policy's, and is not checked."""

import math
from collections import Counter

from mrr.v1.scheduler_pb2 import Candidate, DecideResponse
from mrr_client.check.shapes import Shape
from mrr_client.check.view import BrokenPlan, SlotView


def check_ranking(view: SlotView, response: DecideResponse, shapes: dict[int, Shape]) -> None:
    runners_up = view.rules.runners_up
    if not runners_up:
        if response.ranking:
            raise BrokenPlan("ranking", "ranking", "needs whole slots and policy.runners_up")
        return
    ids = [candidate.subscriber for candidate in response.ranking]
    if set(ids[: len(shapes)]) != shapes.keys():
        detail = f"must start with the subscribers that have blocks, {sorted(shapes)}"
        raise BrokenPlan("ranking", "ranking", detail)
    if len(ids) > len(shapes) + runners_up:
        detail = f"has {len(ids) - len(shapes)} runners-up, and {runners_up} were asked for"
        raise BrokenPlan("ranking", "ranking", detail)

    backlog_bytes = _backlog_bytes(view)
    for index, candidate in enumerate(response.ranking):
        subscriber = candidate.subscriber
        fault: str | None = "is listed twice"
        if subscriber not in ids[:index]:
            fault = _fault(view, candidate, shapes.get(subscriber), backlog_bytes[subscriber])
        if fault:
            raise BrokenPlan("ranking", f"ranking[{index}]", f"subscriber {subscriber} {fault}")


def _fault(view: SlotView, candidate: Candidate, shape: Shape | None, backlog: int) -> str | None:
    entries = shape.block.queues if shape else ()
    planned = sum(entry.payload_bytes + entry.header_bytes for entry in entries)
    if candidate.subscriber in view.blocked or view.lacks_harq_process(candidate.subscriber):
        return "can be sent no block in this slot"
    if not (shape or backlog):
        return "has nothing queued"
    if candidate.planned_bytes != planned:
        return f"has planned_bytes of {candidate.planned_bytes}, but its block holds {planned}"
    if not planned <= candidate.wanted_bytes <= max(planned, backlog):
        return f"wants {candidate.wanted_bytes} bytes, with {planned} planned and {backlog} queued"
    return None


def _backlog_bytes(view: SlotView) -> Counter[int]:
    """All that each subscriber could be sent, with a header for each packet and bearer."""
    payloads = [
        (packet.subscriber, math.ceil(packet.length_bytes - packet.sent_bits / 8))
        for packet in view.packets.values()
        if not packet.urllc
    ]
    payloads += [(subscriber, size) for (subscriber, _), size in (view.bearer_bytes or {}).items()]
    payloads += [(one, view.request_grant_bytes(one)) for one in view.subscribers or ()]
    backlog = Counter[int]()
    for subscriber, payload in payloads:
        if payload:
            backlog[subscriber] += payload + view.rules.header_bits // 8
    return backlog
