"""HARQ: a transport block that was not decoded is sent again, ahead of all new data.

A resend takes the block's own RBs, in the first slot from `harq_slots` on that has as many
symbols, and in which those RBs and the subscriber are free. What its tries truly carry
adds up, as with incremental redundancy. Each try may still meet a random block error.

A block holds one of its subscriber's processes until `harq_slots` after its last try.
"""

from collections import deque
from dataclasses import dataclass, field

from mrr.v1.scheduler_pb2 import TransportBlock
from mrr_sim.cell.packet import Packet
from mrr_sim.radio.link import Link
from mrr_sim.scenario import Scenario


@dataclass(slots=True)
class _Process:
    subscriber: int
    rbs: list[int]
    symbols: int
    packets: list[Packet]
    missing_bits: float  # coded, but beyond what the channel has carried so far
    first_slot: int
    due_slot: int
    resends: int = 0


@dataclass(slots=True)
class Resends:
    """What one slot's resends take, and the packets of the blocks that end with them."""

    rbs: set[int] = field(default_factory=set)
    subscribers: set[int] = field(default_factory=set)
    released: list[Packet] = field(default_factory=list)
    # Whether each of those blocks was decoded, by its subscriber and the slot of its first try.
    outcomes: dict[tuple[int, int], bool] = field(default_factory=dict)


class Harq:
    def __init__(self, scenario: Scenario, link: Link) -> None:
        self._options, self._link = scenario.link, link
        self.processes: list[_Process] = []  # those that await a resend, oldest first
        self._free = [self._options.harq_processes] * scenario.subscribers.count
        self._ending: deque[tuple[int, int]] = deque()  # the slot that frees one, and whose it is

    def free_processes(self, slot: int) -> list[int] | None:
        """For each subscriber, or None if there are always enough."""
        if not self._options.harq_processes:
            return None
        while self._ending and self._ending[0][0] <= slot:
            self._free[self._ending.popleft()[1]] += 1
        return self._free

    def send(
        self,
        slot: int,
        symbols: int,
        sent: TransportBlock,
        packets: list[Packet],
        missing: float | None,
    ) -> None:
        """A block's first try, with bits of `packets`. It failed unless `missing` is None."""
        self._free[sent.subscriber] -= 1
        if missing is None or not self._options.harq_resends:
            self._end(slot, sent.subscriber)
            if missing is not None:
                _spoil(packets)
            return
        for packet in packets:
            packet.undecoded_blocks += 1
        due_slot = slot + self._options.harq_slots
        self.processes.append(
            _Process(sent.subscriber, sent.rbs[:], symbols, packets, missing, slot, due_slot)
        )

    def resend(self, slot: int) -> Resends:
        block, index = self._link.at(slot)
        resends, waiting = Resends(), []
        for process in self.processes:
            can_go = (
                process.due_slot <= slot
                and process.symbols <= block.symbols[index]
                and process.subscriber not in resends.subscribers
                and resends.rbs.isdisjoint(process.rbs)
                and (block.blocked is None or not block.blocked[index, process.subscriber])
            )
            if not can_go:
                waiting.append(process)
                continue
            resends.rbs.update(process.rbs)
            resends.subscribers.add(process.subscriber)
            process.resends += 1
            decoded = self._decodes(process, slot)
            if not decoded:
                if process.resends < self._options.harq_resends:
                    process.due_slot = slot + self._options.harq_slots
                    waiting.append(process)
                    continue
                _spoil(process.packets)
            for packet in process.packets:
                packet.undecoded_blocks -= 1
            resends.released += process.packets
            resends.outcomes[process.subscriber, process.first_slot] = decoded
            self._end(slot, process.subscriber)
        self.processes = waiting
        return resends

    def _end(self, slot: int, subscriber: int) -> None:
        if self._options.harq_processes:
            self._ending.append((slot + self._options.harq_slots, subscriber))

    def _decodes(self, process: _Process, slot: int) -> bool:
        block, index = self._link.at(slot)
        if process.missing_bits > 0:
            process.missing_bits -= self._link.true_bits(slot, process.subscriber, process.rbs)
        unlucky = block.errors is not None and block.errors[index, process.subscriber]
        return process.missing_bits <= 0 and not unlucky


def _spoil(packets: list[Packet]) -> None:
    """Nothing above HARQ resends, and the queue does not know: the rest of them is still sent."""
    for packet in packets:
        packet.spoilt = True
