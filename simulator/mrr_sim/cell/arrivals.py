"""Hands a run's packets to the cell as they arrive."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from mrr_sim.cell.ledger import Ledger
from mrr_sim.cell.packet import Packet
from mrr_sim.scenario import Scenario


class SlotArrivals(NamedTuple):
    known: list[Packet]  # when the slot is planned
    sudden: list[Packet]  # URLLC that arrives inside the slot, and goes to `Preempt`
    later: list[Packet]  # others that arrive inside it, and wait for the next


class Arrivals:
    def __init__(self, scenario: Scenario, packets: Iterator[Packet], ledger: Ledger) -> None:
        self._scenario = scenario
        self._packets = packets
        self._ledger = ledger
        self.coming = self._draw()

    def up_to_end_of(self, slot: int) -> SlotArrivals:
        arrivals = SlotArrivals([], [], [])
        by_preempt = self._scenario.cell.urllc_by_preempt
        while (packet := self.coming) and packet.arrival < slot + 1:
            self._ledger.arrive(packet)
            if packet.arrival <= slot or (packet.urllc and not by_preempt):
                arrivals.known.append(packet)
            elif packet.urllc:
                arrivals.sudden.append(packet)
            else:
                arrivals.later.append(packet)
            self.coming = self._draw()
        return arrivals

    def _draw(self) -> Packet | None:
        packet = next(self._packets, None)
        if packet is None:
            self._ledger.close_arrivals(self._senders_end())
        return packet

    def _senders_end(self) -> float:
        """When elastic senders stop, in slots. Zero stops them with the last packet's arrival."""
        run = self._scenario.run
        ended_by_packets = run.packets and (self._ledger.arrived == run.packets or not run.seconds)
        if not self._scenario.has_elastic or ended_by_packets:
            return 0.0
        return run.seconds / self._scenario.slot_seconds or math.inf
