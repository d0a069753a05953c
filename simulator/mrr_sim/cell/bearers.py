"""The queues of which the scheduler sees only the size and age."""

from collections import OrderedDict
from dataclasses import dataclass, field

from mrr.v1 import scheduler_pb2 as pb
from mrr_sim.cell.packet import Packet, QueueKey
from mrr_sim.scenario import Scenario

MAX_QUEUED_BYTES = 2**32 - 1  # the most that a request can say
_NOT_ZERO = 1e-9  # the API reads zero as "not given"


@dataclass(slots=True)
class Bearer:
    """A FIFO of bytes. Its delay budget and reward are the means of its packets so far."""

    message: pb.Bearer  # kept between slots, since most of it stays the same
    slot_seconds: float
    packets: OrderedDict[int, Packet] = field(default_factory=OrderedDict)
    sent_bytes: int = 0
    _arrived: int = 0
    _arrived_bytes: int = 0
    _deadline_slots: float = 0.0
    _reward: float = 0.0

    @property
    def head(self) -> Packet:
        return next(iter(self.packets.values()))

    def add(self, packet: Packet) -> None:
        self.packets[packet.id] = packet
        self._arrived += 1
        self._arrived_bytes += packet.length_bytes
        self._reward += packet.reward
        self.message.reward_per_byte = max(self._reward / self._arrived_bytes, _NOT_ZERO)
        if not packet.elastic:
            self._deadline_slots += packet.expiry - packet.arrival
            budget_seconds = self._deadline_slots / self._arrived * self.slot_seconds
            self.message.delay_budget_seconds = max(budget_seconds, _NOT_ZERO)


class BearerQueues:
    """A bearer for each subscriber and type."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.bearers: dict[QueueKey, Bearer] = {}
        self.backlog_bytes: dict[QueueKey, int] = {}  # of those that are not empty
        self.packet_count = 0  # elastic bytes aside

    def add(self, packet: Packet) -> None:
        key = packet.subscriber, packet.queue
        if key not in self.bearers:
            self.bearers[key] = Bearer(self._declaration(*key), self._scenario.slot_seconds)
        self.bearers[key].add(packet)
        self.backlog_bytes[key] = self.backlog_bytes.get(key, 0) + packet.length_bytes
        self.packet_count += not packet.elastic

    def discard(self, packet: Packet) -> None:
        """Takes out what is left of a packet, if anything is."""
        key = packet.subscriber, packet.queue
        if self.bearers[key].packets.pop(packet.id, None):
            self.packet_count -= 1
            self._shrink(key, packet.length_bytes - int(packet.sent_bits) // 8)

    def drain(self, key: QueueKey, payload_bytes: int) -> list[Packet]:
        """Takes bytes from the head, and returns the packets that they are from.

        Elastic bytes count as they are decoded, so those taken become a packet of their own.
        """
        bearer, touched = self.bearers[key], []
        bearer.sent_bytes += payload_bytes
        self._shrink(key, payload_bytes)
        while payload_bytes:
            head = bearer.head
            taken = min(payload_bytes, head.length_bytes - int(head.sent_bits) // 8)
            payload_bytes -= taken
            head.sent_bits += 8 * taken
            if head.sent_bits == 8 * head.length_bytes:
                del bearer.packets[head.id]
                self.packet_count -= not head.elastic
            touched.append(head.part(taken) if head.elastic else head)
        return touched

    def encode(self, slot: int) -> bytes:
        """The `bearers` field of this slot's request."""
        stack, messages = self._scenario.stack, []
        for key, queued_bytes in self.backlog_bytes.items():
            bearer = self.bearers[key]
            message = bearer.message
            message.queued_bytes = min(queued_bytes, MAX_QUEUED_BYTES)
            if stack.head_delay:
                message.head_delay_seconds = (slot - bearer.head.arrival) * bearer.slot_seconds
            if stack.sent_bytes:
                message.sent_bytes = bearer.sent_bytes
            messages.append(message)
        return pb.DecideRequest(bearers=messages).SerializeToString()

    def _shrink(self, key: QueueKey, by_bytes: int) -> None:
        self.backlog_bytes[key] -= by_bytes
        if not self.backlog_bytes[key]:
            del self.backlog_bytes[key]

    def _declaration(self, subscriber: int, queue: int) -> pb.Bearer:
        message = pb.Bearer(subscriber=subscriber, queue=queue)
        if types := self._scenario.types:
            kind = types[queue]
            message.five_qi = kind.five_qi
            message.kind = (
                pb.QUEUE_KIND_ELASTIC if kind.declared_elastic else pb.QUEUE_KIND_DEADLINE
            )
        return message
