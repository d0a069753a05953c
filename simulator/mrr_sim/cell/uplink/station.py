"""The base station's side of the uplink.

A slot's blocks are granted `grant_delay_slots` before it. So its request holds only what the base
station had heard by then, and a transmission is heard at the end of its slot.
"""

import functools
from collections import defaultdict, deque
from collections.abc import Callable

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.check import CellRules, SlotView
from mrr_client.check.view import view_of
from mrr_sim.cell.block_errors import failed_transmissions
from mrr_sim.cell.ledger import Ledger
from mrr_sim.cell.queues import PacketQueues
from mrr_sim.cell.station import Station
from mrr_sim.cell.uplink.estimate import Estimate
from mrr_sim.cell.uplink.terminal import Contents, Terminal
from mrr_sim.radio.link import Link
from mrr_sim.scenario import Scenario


class UplinkStation(Station):
    def __init__(
        self, scenario: Scenario, settings: pb.DecideRequest, link: Link, ledger: Ledger
    ) -> None:
        rules = CellRules(settings, scenario.rb_count)
        no_packets = PacketQueues(rules, pb.QUEUE_ORDER_LISTED, trims=False, passes_over=False)
        super().__init__(scenario, rules, no_packets, link, ledger)
        self._settings = settings
        subscribers = range(scenario.subscribers.count)
        self._terminals = [Terminal(scenario, one, self.buffers) for one in subscribers]
        self._estimates = [Estimate() for _ in subscribers]
        self._in_harq: dict[tuple[int, int], Contents] = {}  # by subscriber and first slot
        self._unheard: deque[tuple[int, Callable[[], None]]] = deque()  # with the slot it was sent
        self._previous_slot = 0

    @property
    def idle(self) -> bool:
        return super().idle and not (self._unheard or self.needs_plan)

    @property
    def needs_plan(self) -> bool:
        return any(estimate.requests or estimate.queued() for estimate in self._estimates)

    def begin(self, slot: int) -> bool:
        if not super().begin(slot):
            return False
        # Only now is it known who sent no report in the last uplink slot.
        self._send_requests(self._previous_slot)
        self._previous_slot = slot
        grant_slot = slot - self._scenario.uplink.grant_delay_slots
        while self._unheard and self._unheard[0][0] < grant_slot:
            self._unheard.popleft()[1]()
        for (subscriber, first_slot), decoded in self._resends.outcomes.items():
            contents = self._in_harq.pop((subscriber, first_slot))
            self._end_block(slot, subscriber, first_slot, contents if decoded else None)
        self.buffers.expire(slot)
        backlogs: dict[int, dict[int, int]] = defaultdict(dict)
        for (subscriber, queue), size in self.buffers.bearers.backlog_bytes.items():
            backlogs[subscriber][queue] = size
        for subscriber, terminal in enumerate(self._terminals):
            terminal.look(slot, backlogs[subscriber])
        return True

    def request(self, slot: int) -> tuple[bytes, SlotView]:
        block, index = self._link.at(slot)
        assert block.sinr_db is not None
        blocked = self._blocked(block, index)
        request = pb.DecideRequest(slot=slot, state=self._state, reserved_rbs=self._resends.rbs)
        request.MergeFrom(self._settings)
        for subscriber, sinr_db in enumerate(block.sinr_db[index].tolist()):
            estimate = self._estimates[subscriber]
            request.subscribers.add(
                id=subscriber,
                sinr_db=sinr_db,
                full_power_prbs=self._link.full_power_prbs[subscriber],
                layers=self._scenario.link.layers,
                max_bps=self._scenario.subscribers.max_bps,
                blocked=subscriber in blocked,
                free_harq_processes=self._free_processes[subscriber]
                if self._free_processes
                else None,
                scheduling_request=estimate.requests,
            )
            for queue, queued_bytes in estimate.queued().items():
                bearer = request.bearers.add(
                    queued_bytes=queued_bytes, granted_bytes=estimate.granted(queue)
                )
                bearer.MergeFrom(self.buffers.bearers.bearers[subscriber, queue].message)
                if self._scenario.stack.sent_bytes:
                    bearer.sent_bytes = estimate.total_granted[queue]
        return request.SerializeToString(), view_of(request)

    def _carry_out(self, view: SlotView, plan: pb.DecideResponse, refused: set[int]) -> None:
        assert self._harq is not None and view.bearer_bytes is not None
        slot = view.slot
        block, index = self._link.at(slot)
        failed = failed_transmissions(view, self._link, plan)
        for sent in plan.transport_blocks:
            subscriber = sent.subscriber
            if subscriber in refused:
                continue
            # A scheduling request's grant is listed as queue 0, but belongs to no queue.
            granted = {
                part.queue: part.payload_bytes
                for part in sent.queues
                if view.bearer_bytes.get((subscriber, part.queue))
            }
            self._estimates[subscriber].grant(slot, granted)
            contents = self._terminals[subscriber].fill(slot, sent.size_bytes)
            missing_bits = failed.get((subscriber, 0))
            self._harq.send(slot, block.symbols[index], sent, contents.packets, missing_bits)
            self.buffers.settle(contents.packets, slot + 1)
            if missing_bits is None:
                self._end_block(slot, subscriber, slot, contents)
            elif self._scenario.link.harq_resends:
                self._in_harq[subscriber, slot] = contents
            else:
                self._end_block(slot, subscriber, slot, None)

    def _end_block(
        self, slot: int, subscriber: int, first_slot: int, contents: Contents | None
    ) -> None:
        hear = functools.partial(self._estimates[subscriber].hear_block, first_slot, contents)
        self._unheard.append((slot, hear))

    def _send_requests(self, slot: int) -> None:
        for subscriber, terminal in enumerate(self._terminals):
            if terminal.wants_grant and self._may_request(subscriber, slot):
                hear = functools.partial(self._estimates[subscriber].hear_request, slot)
                self._unheard.append((slot, hear))

    def _may_request(self, subscriber: int, slot: int) -> bool:
        """Its chance is the first uplink slot of each period, and periods are staggered."""
        pattern = self._scenario.tdd_symbols
        period_start = slot - (slot - subscriber) % self._scenario.uplink.request_period_slots
        return not any(pattern[earlier % len(pattern)] for earlier in range(period_start, slot))
