"""Reads the packets."""

from typing import Any

from mrr_engine.snapshot.tables import Snapshot
from mrr_engine.support.compiled import IntMatrix, Ints, inner
from mrr_engine.support.ordering import filled
from mrr_engine.support.tables import NOBODY, Table
from mrr_server.wire.channel import has_channel, read_rates
from mrr_server.wire.faults import Fault, bits_of, fail
from mrr_server.wire.ids import add, find
from mrr_server.wire.rows import size_of
from mrr_server.wire.schema import Part

_FAR_SLOTS = 1e15
"""A later expiry counts as this one, so that no product of times overflows."""
_SENT_TOLERANCE_BITS = 1e-6


@inner
def read_packets(
    snapshot: Snapshot,
    data: bytes,
    rows: Table[Any],
    owners: IntMatrix,
    ids: IntMatrix,
    fault: Ints,
) -> bool:
    """`owners` has the subscribers' ids. The packets' own go into `ids`."""
    packets, channel, options = snapshot.packets, snapshot.channel, snapshot.options
    part = Part.PACKET
    now, free_row, s = float(snapshot.number), len(channel), NOBODY
    for p in range(len(rows)):
        row, packet = rows[p], packets[p]
        if p == 0 or row.subscriber != rows[p - 1].subscriber:
            s = find(owners, row.subscriber)
        length_bits = 8 * row.length_bytes
        other = add(ids, row.id, p)
        if other != NOBODY:
            return fail(fault, Fault.SAME_ID, part, p, row.id, other)
        if s == NOBODY:
            return fail(fault, Fault.UNKNOWN_SUBSCRIBER, part, p, row.subscriber, 0)
        if length_bits == 0:
            return fail(fault, Fault.NO_LENGTH, part, p, 0, 0)
        if row.arrival - now >= 1:
            return fail(fault, Fault.ARRIVAL, part, p, bits_of(row.arrival), snapshot.number)
        if row.sent_bits > length_bits + _SENT_TOLERANCE_BITS:
            return fail(fault, Fault.OVERSENT, part, p, bits_of(row.sent_bits), length_bits)
        if row.urllc and options.uplink:
            return fail(fault, Fault.URLLC_IN_UPLINK, part, p, 0, 0)
        packet.id, packet.subscriber, packet.row, packet.queue_id = row.id, s, s, row.queue
        packet.flow = NOBODY
        packet.arrival, packet.expiry = row.arrival - now, min(row.expiry - now, _FAR_SLOTS)
        packet.reward, packet.urllc = row.reward, row.urllc != 0
        packet.length_bits, packet.priority = length_bits, row.reward / length_bits
        packet.payload_bits, packet.header_bits = length_bits - row.sent_bits, options.header_bits
        if size_of(row.rates_bps):
            if options.whole_slots and not packet.urllc:
                return fail(fault, Fault.OWN_RATES, part, p, 0, 0)
            packet.row = free_row = free_row - 1
            rates = channel[free_row]
            if not read_rates(data, row.rates_bps, options.slot_seconds, rates, part, p, fault):
                return False
    return True


@inner
def check_channels(snapshot: Snapshot, rows: Table[Any], packets: int, fault: Ints) -> bool:
    """A subscriber may lack a channel if it is blocked, or if its packets bring their own."""
    given = 0
    for row in rows:
        given += has_channel(row)
    if given == len(rows):
        return True
    needed = filled(len(rows), int(given > 0))
    for packet in snapshot.packets[:packets]:
        needed[packet.subscriber] = 0
    for packet in snapshot.packets[:packets]:
        needed[packet.subscriber] |= packet.row == packet.subscriber
    for flow in snapshot.flows:
        if flow.queued_bytes:
            needed[flow.subscriber] = 1
    for s in range(len(rows)):
        if needed[s] and not (has_channel(rows[s]) or rows[s].blocked):
            what = Fault.NO_SINR if snapshot.options.uplink else Fault.NO_CHANNEL
            return fail(fault, what, Part.SUBSCRIBER, s, 0, 0)
    return True
