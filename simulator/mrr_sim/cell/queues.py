"""The queues whose packets the scheduler sees."""

import bisect
from array import array
from collections import defaultdict

import numpy as np

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.check import CellRules
from mrr_client.check.view import TIME_TOLERANCE
from mrr_sim.cell import packet_table
from mrr_sim.cell.packet import Packet, QueueKey
from mrr_sim.radio.channel import Floats

_Key = tuple[float, ...]


def _place(packet: Packet, order: int, rules: CellRules) -> _Key:
    """Where the scheduler puts a new packet in its queue.

    Being partly sent can only move it forward, and it is then always in the snapshot.
    """
    expiry = packet.expiry
    if steps := rules.steps or rules.whole_slots:
        expiry = expiry // 1 + (expiry % 1 * steps + TIME_TOLERANCE) // 1 / steps
    if order == pb.QUEUE_ORDER_REWARD:
        bits = 8 * packet.length_bytes + rules.header_bits
        return -packet.reward / bits, expiry, packet.arrival, packet.id
    if order == pb.QUEUE_ORDER_EXPIRY:
        return expiry, packet.arrival, packet.id
    if order == pb.QUEUE_ORDER_ARRIVAL:
        return packet.arrival, expiry, packet.id
    return (packet.id,)


class PacketQueues:
    """Packets in the scheduler's own order, mirrored in a table for the compiled loops."""

    def __init__(self, rules: CellRules, order: int, *, trims: bool, passes_over: bool) -> None:
        self._rules, self._queue_order = rules, order
        self._trims = trims
        # Free RBs give at least the worst one's rate, or with one MCS its rate on the smallest.
        self._sure_share = min(rules.rb_sizes) / max(rules.rb_sizes) if passes_over else np.inf
        self.packets: dict[int, Packet] = {}  # in order of arrival
        self.lengths: dict[QueueKey, int] = defaultdict(int)
        self._order = array("q")
        self._keys: list[_Key] = []  # sorted, and in step with `_order`
        self._row_keys: dict[int, _Key] = {}
        self._table = np.empty((0, packet_table.COLUMNS))
        self._free_rows: list[int] = []
        self._grow()

    def add(self, packet: Packet) -> None:
        if not self._free_rows:
            self._grow()
        p, row = packet, self._free_rows.pop()
        p.row = row
        self.packets[p.id] = p
        self.lengths[p.subscriber, p.queue] += not p.urllc
        paper_tuple = p.arrival, p.expiry, p.subscriber, p.length_bytes, p.reward, p.urllc
        self._table[row] = (p.id, *paper_tuple, -1, 0, p.queue)
        place = _place(p, self._queue_order, self._rules)
        key = self._row_keys[row] = (p.subscriber << 32 | p.queue, *place)
        at = bisect.bisect_left(self._keys, key)
        self._keys.insert(at, key)
        self._order.insert(at, row)

    def remove(self, packet: Packet) -> None:
        at = bisect.bisect_left(self._keys, self._row_keys[packet.row])
        del self._keys[at], self._order[at], self.packets[packet.id]
        self.lengths[packet.subscriber, packet.queue] -= not packet.urllc
        self._free_rows.append(packet.row)
        packet.row = -1

    def credit(self, packet: Packet, bits: float) -> None:
        packet.sent_bits += bits
        self._table[packet.row, packet_table.SENT_BITS] = packet.sent_bits

    def encode(self, slot: int, rates_bps: Floats, state: pb.State) -> bytes:
        """The `packets` field of this slot's request."""
        rows = np.array(self._order, np.int64)
        if self._trims:
            rows = self._trim(rows, slot, rates_bps, state)
        size = packet_table.encode(self._table, self._table_bytes, rows, self._wire)
        return self._wire[:size].tobytes()

    def _trim(
        self, rows: packet_table.Rows, slot: int, rates_bps: Floats, state: pb.State
    ) -> packet_table.Rows:
        holders = set()
        for hold in state.holds:
            holders.add(hold.packet_id)
            holders.add(hold.partner_id)
        for packet_id in holders & self.packets.keys():
            self._table[self.packets[packet_id].row, packet_table.HELD] = slot
        rules = self._rules
        band_bits, worst_bits = packet_table.band_and_worst_rb(
            np.asarray(rates_bps, np.float64), rules.slot_seconds
        )
        sure_bits = worst_bits * self._sure_share
        return packet_table.trim(
            self._table, rows, slot, band_bits, sure_bits, len(rules.rb_sizes), rules.header_bits
        )

    def _grow(self) -> None:
        used = len(self._table)
        self._table = np.concatenate(
            [self._table, np.empty((max(used, 256), packet_table.COLUMNS))]
        )
        self._table_bytes = self._table.view(np.uint8)
        self._wire = np.empty(len(self._table) * packet_table.MAX_PACKET_BYTES, np.uint8)
        self._free_rows += reversed(range(used, len(self._table)))
