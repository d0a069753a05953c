"""Compiled loops over the table of queued packets: which to send, and their bytes on the wire."""

import numpy as np
from numpy.typing import NDArray

from mrr_compiler.lazy import compiled

# The table has a row for each packet. A column's index + 1 is its field number in `Packet`,
# and HELD, the last slot at whose start it held an RB, stands in the place of `rates_bps`.
ID, ARRIVAL, EXPIRY, SUBSCRIBER, LENGTH_BYTES, REWARD, URLLC, HELD, SENT_BITS, QUEUE = range(10)
COLUMNS = 10
MAX_PACKET_BYTES = 80
_PACKETS_KEY = 5 << 3 | 2
# A minimum rate is reckoned from up to a slot later, to an expiry rounded down by up to a slot,
# less a margin of up to two.
_SLACK_SLOTS = 4.0

Table = NDArray[np.float64]
Rows = NDArray[np.int64]


@compiled
def band_and_worst_rb(rates_bps: Table, slot_seconds: float) -> tuple[Table, Table]:
    """The bits a slot that each subscriber gets on all RBs, and on its worst usable one."""
    band, worst = np.zeros(len(rates_bps)), np.full(len(rates_bps), np.inf)
    for subscriber in range(len(rates_bps)):
        for rate in rates_bps[subscriber]:
            if rate > 0:
                band[subscriber] += rate * slot_seconds
                worst[subscriber] = min(worst[subscriber], rate * slot_seconds)
    return band, worst


@compiled
def trim(
    table: Table,
    order: Rows,
    slot: int,
    band_bits: Table,
    sure_bits: Table,
    rb_count: int,
    header_bits: int,
) -> Rows:
    """The rows of `order`, which lists each queue in turn, that can change this slot's plan.

    A packet becomes a head only once its blockers are admitted: the packets before it that last
    the slot and are never passed over while it is not. Of those admitted, at most one for each RB
    is in flight and the rest are whole. So if even the smallest of them overfill the subscriber's
    band, the packet stays behind them, and so does any later one with a higher minimum rate.

    `band_bits` is the most that each subscriber gets in a slot. A packet that needs no more than
    its subscriber's `sure_bits` a slot is never passed over.
    """
    kept, count = np.empty(len(order), np.int64), 0
    bits, needs = np.empty(len(order)), np.empty(len(order))  # of the blockers, smallest first
    subscriber, queue, blockers, threshold = -1, -1.0, 0, np.inf
    for row in order:
        if table[row, SUBSCRIBER] != subscriber or table[row, QUEUE] != queue:
            subscriber, queue = int(table[row, SUBSCRIBER]), table[row, QUEUE]
            blockers, threshold = 0, np.inf
        left = 8 * table[row, LENGTH_BYTES] - table[row, SENT_BITS]
        slots_left = table[row, EXPIRY] - slot
        ordinary = table[row, URLLC] == 0 and slots_left > _SLACK_SLOTS + 1
        untouched = table[row, SENT_BITS] == 0 and table[row, HELD] != slot
        if ordinary and untouched and left >= threshold * slots_left:
            continue
        kept[count] = row
        count += 1
        if not ordinary:
            continue
        need = (left + header_bits) / (slots_left - _SLACK_SLOTS)
        if need <= sure_bits[subscriber]:
            need = 0.0
        if need >= threshold:
            continue
        at = blockers
        while at and bits[at - 1] > left:
            bits[at], needs[at] = bits[at - 1], needs[at - 1]
            at -= 1
        bits[at], needs[at] = left, need
        blockers += 1
        # Let go of the neediest blockers for as long as the rest still overfill the band.
        spare = -1
        while _overfill(bits, blockers, spare, rb_count, band_bits[subscriber]):
            if spare >= 0:
                blockers -= 1
                for at in range(spare, blockers):
                    bits[at], needs[at] = bits[at + 1], needs[at + 1]
            spare = 0
            for at in range(blockers):
                if needs[at] > needs[spare]:
                    spare = at
            threshold = needs[spare]
    return kept[:count]


@compiled
def _overfill(bits: Table, count: int, skipped: int, in_flight: int, band_bits: float) -> bool:
    """Whether the packets, but for one skipped and the largest `in_flight`, exceed the band."""
    total = 0.0
    for index in range(count - in_flight - (skipped >= 0)):
        total += bits[index + (0 <= skipped <= index)]
    return total > band_bits * (1 + 1e-6) + 1


@compiled
def encode(table: Table, table_bytes: NDArray[np.uint8], rows: Rows, out: NDArray[np.uint8]) -> int:
    """Writes the rows as `DecideRequest.packets`, just as protobuf would, and returns the size."""
    at = 0
    for row in rows:
        start = at
        at += 2
        for column in range(COLUMNS):
            if column == HELD or table[row, column] == 0:
                continue
            if column == ARRIVAL or column == EXPIRY or column == REWARD or column == SENT_BITS:  # noqa: SIM109
                out[at] = (column + 1) << 3 | 1
                for byte in range(8):
                    out[np.uint64(at + 1 + byte)] = table_bytes[row, 8 * column + byte]
                at += 9
                continue
            out[at] = (column + 1) << 3
            value = int(table[row, column])
            while value >= 0x80:
                at += 1
                out[at] = value & 0x7F | 0x80
                value >>= 7
            out[at + 1] = value
            at += 2
        out[start], out[start + 1] = _PACKETS_KEY, at - start - 2
    return at
