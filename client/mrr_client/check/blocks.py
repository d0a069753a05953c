"""The rules of what transport blocks hold, and the cap on subscribers."""

from collections import defaultdict
from itertools import combinations

from mrr.v1.scheduler_pb2 import QueueBytes
from mrr_client.check.grants import Piece, Served, place_of
from mrr_client.check.shapes import Shape
from mrr_client.check.view import TIME_TOLERANCE, BrokenPlan, SlotView, bit_tolerance

_REQUEST_QUEUE = 0  # where the grant for a scheduling request is listed


def check_blocks(
    view: SlotView, shapes: dict[int, Shape], punctures: list[Piece], served: dict[int, Served]
) -> None:
    rules = view.rules
    if not rules.whole_slots and not rules.max_subscribers:
        return
    by_subscriber: dict[int, list[Served]] = defaultdict(list)
    for total in served.values():
        if not total.packet.urllc:
            by_subscriber[total.packet.subscriber].append(total)
    count = len(shapes) if rules.whole_slots else len(by_subscriber)
    if 0 < rules.max_subscribers < count:
        detail = f"serve {count} subscribers, and the cap is {rules.max_subscribers}"
        raise BrokenPlan("cap", "grants", detail)
    if not rules.whole_slots:
        return

    for subscriber, shape in shapes.items():
        totals = by_subscriber.pop(subscriber, [])
        cuts = [piece for piece in punctures if piece[2] & shape.mask]
        _check_layout(shape.mask, totals, cuts)
        bearer_bits = _check_queues(view, shape, totals)
        packet_bits = sum(total.bits + rules.header_bits for total in totals)
        _check_room(view, shape, packet_bits + bearer_bits, cuts)
    for subscriber, totals in by_subscriber.items():
        detail = f"subscriber {subscriber} has a grant but no transport block"
        raise BrokenPlan("block", place_of(totals[0].pieces[0]), detail)


def _check_layout(mask: int, totals: list[Served], cuts: list[Piece]) -> None:
    """A block's packets follow one another on all of its RBs that no puncture touches."""
    untouched = mask
    for cut in cuts:
        untouched &= ~cut[2]
    for total in totals:
        used = 0
        for piece in total.pieces:
            used |= piece[2]
            if piece[2] & ~mask or (not cuts and piece[2] != mask):
                raise BrokenPlan("block layout", place_of(piece), "is not on its block's RBs")
        if untouched & ~used:
            raise BrokenPlan("block layout", place_of(piece), "is not on all of its block's RBs")
    if not cuts:
        return  # the packets share all their RBs, so the overlap rule has kept them apart
    for one, other in combinations([piece for total in totals for piece in total.pieces], 2):
        if one[5] != other[5] and min(one[1], other[1]) - max(one[0], other[0]) > TIME_TOLERANCE:
            raise BrokenPlan("block layout", place_of(other), f"runs beside {place_of(one)}")


def _check_queues(view: SlotView, shape: Shape, totals: list[Served]) -> int:
    """Returns the bits listed for bearers, with their headers."""
    block = shape.block
    granted: dict[int, list[float]] = defaultdict(list)
    for total in totals:
        granted[total.packet.queue].append(total.bits)
    bearer_bits, seen = 0, set[int]()
    for index, entry in enumerate(block.queues):
        queue = entry.queue
        queued = view.bearer_bytes.get((block.subscriber, queue)) if view.bearer_bytes else None
        if view.rules.uplink and queue == _REQUEST_QUEUE and not totals:
            queued = view.request_grant_bytes(block.subscriber) or queued
        fault = _queue_fault(view, entry, queued, granted.pop(queue, []))
        if queue in seen:
            fault = "is listed twice"
        if fault:
            place = f"{shape.place}.queues[{index}]"
            raise BrokenPlan("block queue", place, f"queue {queue} {fault}")
        seen.add(queue)
        if queued is not None:
            bearer_bits += 8 * (entry.payload_bytes + entry.header_bytes)
    for queue, bits in granted.items():
        if sum(bits) >= 8 * len(bits):
            detail = f"queue {queue} has grants but is not listed"
            raise BrokenPlan("block queue", shape.place, detail)
    return bearer_bits


def _queue_fault(
    view: SlotView, entry: QueueBytes, bearer_bytes: int | None, packet_bits: list[float]
) -> str | None:
    payload = entry.payload_bytes
    if bearer_bytes is not None and payload > bearer_bytes:
        return f"is sent {payload} bytes but may be sent only {bearer_bytes}"
    # Each packet's bits may be rounded to whole bytes.
    if bearer_bytes is None and abs(payload - sum(packet_bits) / 8) > len(packet_bits):
        return f"is sent {payload} bytes, but its grants carry {sum(packet_bits) / 8}"
    if payload and 8 * entry.header_bytes < view.rules.header_bits * max(1, len(packet_bits)):
        return f"has only {entry.header_bytes} bytes for headers"
    return None


def _check_room(view: SlotView, shape: Shape, used_bits: float, cuts: list[Piece]) -> None:
    rules, block = view.rules, shape.block
    listed_bytes = sum([entry.payload_bytes + entry.header_bytes for entry in block.queues])
    rates, room = view.rates_bps[block.subscriber], shape.carried_bits
    for start, end, _, rbs, *_ in cuts:
        for rb in rbs:
            if shape.mask >> rb & 1:
                rb_bps = rates[rb] if shape.prb_bps is None else shape.prb_bps * rules.rb_sizes[rb]
                room -= rb_bps * (end - start) * rules.slot_seconds
    if used_bits > room + bit_tolerance(8 * block.size_bytes) or listed_bytes > block.size_bytes:
        detail = f"holds {max(used_bits / 8, listed_bytes)} bytes and has room for {room / 8}"
        raise BrokenPlan("block size", shape.place, detail)
