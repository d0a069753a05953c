"""The simulator's own record of a packet, and the stream of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from mrr_sim.traffic import Traffic

QueueKey = tuple[int, int]  # a subscriber, and one of its queues


@dataclass(slots=True, eq=False)
class Packet:
    id: int
    arrival: float
    expiry: float
    subscriber: int
    length_bytes: int
    reward: float
    type: int
    urllc: bool
    queue: int
    sent_bits: float = 0.0
    elastic: bool = False  # a stretch of a sender's bytes, which has no deadline
    settled: bool = False  # it has been counted as on time or lost
    had_block_error: bool = False
    undecoded_blocks: int = 0  # that hold some of its bits, and that HARQ has yet to resend
    spoilt: bool = False  # HARQ gave one of them up
    row: int = -1  # in `PacketQueues`, while it is there
    rates_bps: ClassVar[tuple[float, ...]] = ()  # its subscriber's

    def part(self, length_bytes: int) -> Packet:
        """So many of its bytes, as a packet that has been sent whole."""
        return Packet(
            self.id,
            self.arrival,
            self.expiry,
            self.subscriber,
            length_bytes,
            self.reward * length_bytes / self.length_bytes,
            self.type,
            self.urllc,
            self.queue,
            sent_bits=8 * length_bytes,
            elastic=self.elastic,
        )


def packets_of(traffic: Traffic, queue_per_type: bool) -> Iterator[Packet]:
    """Numbers the packets from 1, since 0 stands for none in `Hold.partner_id`."""
    packet_id = 0
    for block in traffic.blocks():
        urllc = [kind.urllc for kind in traffic.types]
        for arrival, expiry, subscriber, length, reward, kind in zip(
            *(field.tolist() for field in block), strict=True
        ):
            packet_id += 1
            queue = kind if queue_per_type else 0
            yield Packet(
                packet_id, arrival, expiry, subscriber, length, reward, kind, urllc[kind], queue
            )
