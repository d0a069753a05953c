"""A plan drawn in text, with a row for each RB and time running to the right."""

import itertools
import math
import string
from collections import defaultdict
from collections.abc import Iterable, Iterator

from mrr.v1 import scheduler_pb2 as pb

_COLUMNS = 56  # four for each symbol
_IDLE, _RESERVED = ".", "#"


def draw_plan(request: pb.DecideRequest, plan: pb.DecideResponse) -> str:
    """Small letters are grants and capitals are punctures. A cell shows who holds its middle."""
    rows = [[_IDLE] * _COLUMNS for _ in range(_rb_count(request, plan))]
    legend = []
    small = itertools.cycle(string.ascii_lowercase + string.digits)
    for rb in request.reserved_rbs:
        rows[rb] = [_RESERVED] * _COLUMNS
    for block in plan.transport_blocks if _draws_blocks(request) else ():
        letter = next(small)
        _paint(rows, pb.Grant(rbs=block.rbs, fraction=1), letter)
        legend.append(f"{letter}  {_block_line(request, block)}")
    subscribers = {packet.id: packet.subscriber for packet in request.packets}
    for noun, grants, letters in (
        ("packet", plan.grants, small),
        ("URLLC packet", plan.punctures, itertools.cycle(string.ascii_uppercase)),
    ):
        for (packet_id, own), letter in zip(_by_packet(grants), letters, strict=False):
            for grant in own:
                _paint(rows, grant, letter)
            end = ", complete" if any(grant.completes for grant in own) else ""
            owner = f"{_direction(request)} subscriber {subscribers.get(packet_id)}"
            bits = sum(grant.bits for grant in own)
            legend.append(f"{letter}  {noun} {packet_id} {owner}: {bits:,.0f} bits{end}")
    legend += [f"   {note}" for note in _notes(request, plan)]
    legend.append(f"{_IDLE}  idle" + (f"\n{_RESERVED}  reserved" if request.reserved_rbs else ""))
    axis = " RB  0" + "0.5".center(_COLUMNS - 2) + "1"
    drawn = (f"{rb:3}  {''.join(row)}" for rb, row in enumerate(rows))
    return "\n".join([_title(request, plan), axis, *drawn, "", *legend])


def _draws_blocks(request: pb.DecideRequest) -> bool:
    """Bearers and scheduling requests have no grants, so their blocks stand in."""
    return bool(request.bearers) or any(one.scheduling_request for one in request.subscribers)


def _direction(request: pb.DecideRequest) -> str:
    return "from" if request.cell.uplink else "to"


def _title(request: pb.DecideRequest, plan: pb.DecideResponse) -> str:
    cell = request.cell
    title = f"uplink slot {plan.slot}" if cell.uplink else f"slot {plan.slot}"
    if plan.degraded:
        title += " (degraded)"
    if pattern := cell.uplink_symbols or cell.downlink_symbols:
        link = "uplink" if cell.uplink else "downlink"
        title += f", {pattern[request.slot % len(pattern)]} {link} symbols"
    return title


def _block_line(request: pb.DecideRequest, block: pb.TransportBlock) -> str:
    line = f"subscriber {block.subscriber}: {block.size_bytes:,} bytes"
    line += f", MCS {block.mcs}" if request.cell.nr_mcs_table or request.cell.uplink else ""
    line += f", {block.layers} layers" if block.layers > 1 else ""
    return line + (f", RIV {block.dci_riv}" if block.HasField("dci_riv") else "")


def _notes(request: pb.DecideRequest, plan: pb.DecideResponse) -> Iterator[str]:
    """What has no letter in the drawing."""
    for block in () if _draws_blocks(request) else plan.transport_blocks:
        yield f"block {_direction(request)} {_block_line(request, block)}"
    for drop in plan.dropped:
        reason = pb.DropReason.Name(drop.reason).removeprefix("DROP_REASON_")
        yield f"packet {drop.packet_id} dropped: {reason.lower().replace('_', ' ')}"
    for short in plan.shortfalls:
        flow = f"queue {short.queue} of subscriber {short.subscriber}"
        yield f"{flow} is {short.owed_bytes:,} bytes behind its guarantee"
    for use in plan.slice_use:
        yield f"slice {use.id} has {use.share:.0%} of the band"
    if plan.ranking:
        yield "ranking: subscribers " + ", ".join(str(one.subscriber) for one in plan.ranking)


def _by_packet(grants: Iterable[pb.Grant]) -> Iterator[tuple[int, list[pb.Grant]]]:
    grouped = defaultdict(list)
    for grant in sorted(grants, key=lambda grant: (grant.start, list(grant.rbs))):
        grouped[grant.packet_id].append(grant)
    return iter(grouped.items())


def _paint(rows: list[list[str]], grant: pb.Grant, letter: str) -> None:
    first, end = (
        min(math.ceil(time * _COLUMNS - 0.5), _COLUMNS)
        for time in (grant.start, grant.start + grant.fraction)
    )
    for rb in grant.rbs:
        rows[rb][first:end] = letter * (end - first)


def _rb_count(request: pb.DecideRequest, plan: pb.DecideResponse) -> int:
    named = itertools.chain(
        request.reserved_rbs,
        *(grant.rbs for grant in (*plan.grants, *plan.punctures)),
        *(block.rbs for block in plan.transport_blocks),
    )
    return max(
        len(request.cell.rb_sizes),
        max(named, default=-1) + 1,
        *(max(len(one.rates_bps), len(one.cqi), len(one.sinr_db)) for one in request.subscribers),
        *(len(packet.rates_bps) for packet in request.packets),
    )
