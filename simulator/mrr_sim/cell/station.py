"""What a base station does in either direction: resend, ask for a plan, and carry it out."""

import abc
from typing import Any

import numpy as np

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.check import CellRules, SlotView
from mrr_sim.cell.buffers import Buffers
from mrr_sim.cell.harq import Harq, Resends
from mrr_sim.cell.ledger import Ledger
from mrr_sim.cell.queues import PacketQueues
from mrr_sim.radio.link import Link, LinkBlock
from mrr_sim.scenario import Scenario


class Station(abc.ABC):
    """For each slot call `begin`. If a plan is then needed, call `request` and `transmit`."""

    def __init__(
        self, scenario: Scenario, rules: CellRules, queues: PacketQueues, link: Link, ledger: Ledger
    ) -> None:
        self._scenario, self._rules, self._link = scenario, rules, link
        self.buffers = Buffers(scenario, queues, rules, link, ledger)
        self._harq = Harq(scenario, link) if scenario.link.harq_slots else None
        self._resends = Resends()
        self._free_processes: list[int] | None = None
        self._state = pb.State()
        self._refused_blocks = 0
        self._lost_replies = 0

    @property
    def idle(self) -> bool:
        """Whether nothing can happen until the next arrival."""
        return self.buffers.empty and not (self._harq and self._harq.processes)

    @property
    @abc.abstractmethod
    def needs_plan(self) -> bool: ...

    def begin(self, slot: int) -> bool:
        """Sends the slot's resends. Returns whether it has any symbols in this direction."""
        block, index = self._link.at(slot)
        if not block.symbols[index]:
            return False
        if self._harq:
            self._free_processes = self._harq.free_processes(slot)
            if self._harq.processes or self._resends.rbs:
                self._resends = self._harq.resend(slot)
                self.buffers.settle(self._resends.released, slot + 1)
        return True

    @abc.abstractmethod
    def request(self, slot: int) -> tuple[bytes, SlotView]:
        """The slot's request, serialized and as the checker sees it."""

    def transmit(self, view: SlotView, plan: pb.DecideResponse) -> None:
        """Carries out as much of the plan as reaches the stack and is not refused."""
        block, index = self._link.at(view.slot)
        if block.reply_lost[index]:
            self._lost_replies += 1
            return
        self._state = plan.state
        refused = {
            sent.subscriber
            for sent in plan.transport_blocks
            if self._refuses(block, index, sent.subscriber)
        }
        self._refused_blocks += len(refused)
        self._carry_out(view, plan, refused)

    def totals(self) -> dict[str, Any]:
        """The fields of `RunResult` that say what the stack did not do."""
        return {"refused_blocks": self._refused_blocks, "lost_replies": self._lost_replies}

    @abc.abstractmethod
    def _carry_out(self, view: SlotView, plan: pb.DecideResponse, refused: set[int]) -> None:
        """Sends all but the blocks of the `refused` subscribers."""

    def _refuses(self, block: LinkBlock, index: int, subscriber: int) -> bool:
        if self._free_processes and not self._free_processes[subscriber]:
            return True
        return block.refused is not None and bool(block.refused[index, subscriber])

    def _blocked(self, block: LinkBlock, index: int) -> list[int]:
        """The subscribers that can have no new block in this slot."""
        absent = [] if block.blocked is None else np.flatnonzero(block.blocked[index]).tolist()
        return [*absent, *self._resends.subscribers]
