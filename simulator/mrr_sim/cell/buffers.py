"""All the traffic that waits in a cell: how it joins its queue, and each way that it leaves."""

import heapq
from collections import defaultdict
from collections.abc import Iterable

from mrr_client.check import CellRules
from mrr_sim.cell.bearers import BearerQueues
from mrr_sim.cell.block_errors import band_could_carry
from mrr_sim.cell.ledger import Ledger
from mrr_sim.cell.packet import Packet, QueueKey
from mrr_sim.cell.queues import PacketQueues
from mrr_sim.cell.sender import Sender
from mrr_sim.cell.waits import Waits
from mrr_sim.radio.link import Link
from mrr_sim.scenario import Scenario


class Buffers:
    """It keeps the ledger, the waits and the senders informed. Times count slots."""

    def __init__(
        self, scenario: Scenario, queues: PacketQueues, rules: CellRules, link: Link, ledger: Ledger
    ) -> None:
        self._options, self._ledger = scenario.cell, ledger
        self._rules, self._link = rules, link
        self._uses_bearers = scenario.uses_bearers
        self.queues = queues
        self.bearers = BearerQueues(scenario)
        self.waits = Waits(scenario)
        self.senders = {
            (subscriber, queue): Sender(kind, queue, subscriber, scenario.slot_seconds)
            for queue, kind in enumerate(scenario.types)
            if kind.elastic
            for subscriber in scenario.subscribers_of(kind)
        }
        self.urllc: set[int] = set()  # the ids of those that are not yet on time or lost
        self.sent_bits: dict[QueueKey, float] = defaultdict(float)  # from each queue of packets
        self._expiries: list[tuple[float, int, Packet]] = []  # a heap, settled packets among them

    @property
    def empty(self) -> bool:
        return not (self.queues.packets or self.bearers.backlog_bytes)

    def add(self, packet: Packet) -> bool:
        """Returns whether the buffer had room."""
        # URLLC has a queue of its own, which a backlog of other packets cannot fill.
        held = len(self.queues.packets) + self.bearers.packet_count
        if (len(self.urllc) if packet.urllc else held) >= self._options.buffer_packets:
            self._ledger.overflowed += 1
            self._lose(packet, packet.arrival)
            return False
        if packet.urllc:
            self.urllc.add(packet.id)
        else:
            self.waits.begin((packet.subscriber, packet.queue), packet.arrival)
        if self._uses_bearers and not packet.urllc:
            self.bearers.add(packet)
        else:
            self.queues.add(packet)
        heapq.heappush(self._expiries, (packet.expiry, packet.id, packet))
        if len(self._expiries) > 8 * self._ledger.unsettled + 4096:
            self._expiries = sorted(entry for entry in self._expiries if not entry[2].settled)
        return True

    def feed(self, slot: int) -> None:
        """Lets each elastic sender send, until the run's arrivals end."""
        if slot >= self._ledger.drain_start:
            return
        for key, sender in self.senders.items():
            if burst := sender.send(slot, self.bearers.backlog_bytes.get(key, 0)):
                self.bearers.add(burst)
                self.waits.begin(key, slot)

    def expire(self, time: float) -> list[int]:
        """Counts the expired as lost, and returns those that the scheduler has yet to drop."""
        expired = []
        while self._expiries and self._expiries[0][0] <= time:
            packet = heapq.heappop(self._expiries)[2]
            self._lose(packet, packet.expiry)
            if packet.row >= 0:
                expired.append(packet.id)
            elif self._uses_bearers and not (packet.urllc or self._options.keep_expired):
                self.bearers.discard(packet)
                self._end_wait_if_empty(packet, packet.expiry)
        return expired

    def send(self, packet: Packet, bits: float, slot: int, *, completes: bool) -> None:
        """Takes bits of a packet that the scheduler sees."""
        if completes:
            self.queues.remove(packet)
            packet.sent_bits = 8 * packet.length_bytes
        else:
            self.queues.credit(packet, bits)
        if not packet.urllc:
            key = packet.subscriber, packet.queue
            self.sent_bits[key] += bits
            self.waits.end(key, slot)
            if self.queues.lengths[key]:
                self.waits.begin(key, slot + 1)
        elif completes:
            self.urllc.discard(packet.id)

    def drain(self, key: QueueKey, payload_bytes: int, slot: int) -> list[Packet]:
        """Takes bytes from a bearer, and returns the packets that they are from."""
        packets = self.bearers.drain(key, payload_bytes)
        self.waits.end(key, slot)
        if key in self.bearers.backlog_bytes:
            self.waits.begin(key, slot + 1)
        return packets

    def drop(self, packet_id: int, slot: int) -> None:
        packet = self.queues.packets[packet_id]
        time = min(packet.expiry, slot + 1)
        self.queues.remove(packet)
        self._lose(packet, time)
        self._end_wait_if_empty(packet, time)

    def settle(self, packets: Iterable[Packet], time: float) -> None:
        """Counts those that have been sent whole, and have no block left to resend."""
        for packet in packets:
            if packet.sent_bits != 8 * packet.length_bytes or packet.undecoded_blocks:
                continue
            if packet.elastic:
                self.senders[packet.subscriber, packet.queue].settle(packet, time)
                if not packet.spoilt:
                    self._ledger.deliver_elastic(packet, time)
            elif packet.spoilt:
                self._ledger.lose(packet, min(time, packet.expiry))
            else:
                self._ledger.deliver(packet, time)

    def _end_wait_if_empty(self, packet: Packet, time: float) -> None:
        key = packet.subscriber, packet.queue
        if not (self.queues.lengths[key] or key in self.bearers.backlog_bytes):
            self.waits.end(key, time)

    def _lose(self, packet: Packet, time: float) -> None:
        if packet.settled:
            return
        self.urllc.discard(packet.id)
        beyond_band = packet.urllc and not band_could_carry(self._rules, self._link, packet)
        self._ledger.lose(packet, time, beyond_band=beyond_band)
