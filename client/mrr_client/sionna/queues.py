"""Packets with deadlines, which Sionna lacks, drained by the bits that Sionna decodes."""

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray

from mrr.v1.scheduler_pb2 import Grant, Packet


def as_array(values: "torch.Tensor | ArrayLike") -> NDArray[np.float64]:
    plain = values.detach().cpu() if isinstance(values, torch.Tensor) else values
    return np.asarray(plain, np.float64)


class PacketQueues:
    """A queue for each user of each cell. `shape` is Sionna's [batch_size, num_ut].

    `on_time` and `late` count each user's packets. `delivered_bits` is the running total that has
    left its queue decoded, and `queued_bits` is what still waits.
    """

    def __init__(self, shape: Sequence[int]) -> None:
        self.shape = tuple(shape)
        self.on_time = np.zeros(self.shape, np.int64)
        self.late = np.zeros(self.shape, np.int64)
        self.delivered_bits = np.zeros(self.shape)
        self._users = self.shape[-1]
        self._queues: list[dict[int, Packet]] = [{} for _ in range(math.prod(self.shape))]
        self._planned: dict[int, list[Grant]] = {}  # by queue, for the slot on the air
        self._ids = itertools.count()
        self._next_slot = 0

    def add(
        self,
        length_bytes: "torch.Tensor | ArrayLike",
        budget_slots: "torch.Tensor | ArrayLike",
        reward_per_byte: "torch.Tensor | ArrayLike" = 1.0,
    ) -> None:
        """Queues a packet for each user whose length is above zero, in time for the next slot.

        Each argument broadcasts to `shape`. A budget of 1 allows that slot alone.
        """
        lengths = np.ceil(self._for_each_user("length_bytes", length_bytes))
        budgets = np.floor(self._for_each_user("budget_slots", budget_slots))
        rewards = self._for_each_user("reward_per_byte", reward_per_byte) * lengths
        for index in np.flatnonzero(lengths).tolist():
            packet = Packet(
                id=next(self._ids),
                subscriber=index % self._users,
                arrival=self._next_slot,
                expiry=self._next_slot + budgets[index],
                length_bytes=int(lengths[index]),
                reward=rewards[index],
            )
            self._queues[index][packet.id] = packet

    def start_slot(self, num_decoded_bits: "torch.Tensor | ArrayLike") -> None:
        """Settles the last slot. `MrrScheduler` calls it; under another scheduler, you do.

        The bits go where the plan put them, and any others to the oldest packets.
        """
        decoded = self._for_each_user("num_decoded_bits", num_decoded_bits)
        for index, queue in enumerate(self._queues):
            if decoded[index]:
                self._credit(index, decoded[index])
            for packet in list(queue.values()):
                whole = packet.sent_bits >= 8 * packet.length_bytes
                if whole or packet.expiry <= self._next_slot:
                    (self.on_time if whole else self.late).flat[index] += 1
                    del queue[packet.id]
        self._planned.clear()
        self._next_slot += 1

    @property
    def queued_bits(self) -> NDArray[np.float64]:
        left = [sum(map(_bits_left, queue.values())) for queue in self._queues]
        return np.reshape(left, self.shape)

    def packets(self, cell: int) -> list[Packet]:
        """All that waits in one cell, by its index in the flattened batch."""
        queues = self._queues[cell * self._users : (cell + 1) * self._users]
        return [packet for queue in queues for packet in queue.values()]

    def expect(self, cell: int, grants: Iterable[Grant]) -> None:
        """Notes what a cell's blocks hold in this slot."""
        users = {packet.id: packet.subscriber for packet in self.packets(cell)}
        for grant in grants:
            self._planned.setdefault(cell * self._users + users[grant.packet_id], []).append(grant)

    def _credit(self, index: int, bits: float) -> None:
        queue = self._queues[index]
        planned = [(queue[one.packet_id], round(one.bits)) for one in self._planned.get(index, ())]
        others = [(one, math.inf) for one in queue.values() if one.arrival < self._next_slot]
        for packet, most_bits in (*planned, *others):
            taken = min(bits, most_bits, _bits_left(packet))
            packet.sent_bits += taken
            self.delivered_bits.flat[index] += taken
            bits -= taken

    def _for_each_user(self, name: str, values: "torch.Tensor | ArrayLike") -> NDArray[np.float64]:
        array = as_array(values)
        if not (valid := np.isfinite(array) & (array >= 0)).all():
            raise ValueError(f"{name}: must be finite and at least 0, not {array[~valid].flat[0]}")
        try:
            return np.broadcast_to(array, self.shape).ravel()
        except ValueError:
            raise ValueError(f"{name}: expected shape {self.shape}, got {array.shape}") from None


def _bits_left(packet: Packet) -> float:
    return 8 * packet.length_bytes - packet.sent_bits
