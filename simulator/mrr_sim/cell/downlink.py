"""The downlink: the base station holds the queues, so it knows them exactly."""

import itertools
from collections import defaultdict

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.check import CellRules, SlotView
from mrr_sim.cell.block_errors import failed_transmissions
from mrr_sim.cell.ledger import Ledger
from mrr_sim.cell.packet import Packet
from mrr_sim.cell.queues import PacketQueues
from mrr_sim.cell.reports import Reports
from mrr_sim.cell.station import Station
from mrr_sim.radio.link import Link
from mrr_sim.scenario import Scenario


class DownlinkStation(Station):
    def __init__(
        self,
        scenario: Scenario,
        settings: pb.DecideRequest,
        policy: pb.PolicyInfo,
        link: Link,
        ledger: Ledger,
        *,
        trim: bool,
    ) -> None:
        rules = CellRules(settings, scenario.rb_count)
        order = settings.policy.queue_order or policy.queue_order
        queues = PacketQueues(
            rules,
            order if order and not rules.keep_expired else pb.QUEUE_ORDER_LISTED,
            trims=trim and bool(order) and not policy.reads_whole_queue and _heads_decide(scenario),
            passes_over=policy.passes_over,
        )
        super().__init__(scenario, rules, queues, link, ledger)
        self._settings = pb.DecideRequest()
        self._settings.CopyFrom(settings)
        # The flows that say how much their queues of packets have sent.
        self._counting_flows = {
            (flow.subscriber, flow.queue): flow
            for flow in self._settings.flows
            if scenario.stack.sent_bytes
            and scenario.whole_slots
            and not scenario.has_bearer(scenario.types[flow.queue])
        }
        for flow in self._counting_flows.values():
            flow.sent_bytes = 0
        self._reports = Reports(scenario, link.at(0)[0])
        self._layers = dict.fromkeys(range(scenario.subscribers.count), self._reports.layers)

    @property
    def needs_plan(self) -> bool:
        return not self.buffers.empty

    def request(self, slot: int) -> tuple[bytes, SlotView]:
        queues, bearers = self.buffers.queues, self.buffers.bearers
        urgent = [*self.buffers.urllc, *self.buffers.expire(slot)]
        block, index = self._link.at(slot)
        rates_bps = block.rates_bps[index]
        blocked = self._blocked(block, index)
        resent_rbs = sorted(self._resends.rbs)
        cqis = None
        if block.cqi is not None:
            cqis = dict(enumerate(block.cqi[index].take(self._link.subband_of_rb, 1).tolist()))
        head = pb.DecideRequest(slot=slot, state=self._state, reserved_rbs=resent_rbs)
        pieces = [
            head.SerializeToString(),
            self._settings.SerializeToString(),
            self._reports.encode(block, index, blocked, self._free_processes),
        ]
        if queues.packets:
            pieces.append(queues.encode(slot, rates_bps, self._state))
        if bearers.backlog_bytes:
            pieces.append(bearers.encode(slot))
        view = SlotView(
            self._rules.with_reserved(resent_rbs) if resent_rbs else self._rules,
            slot,
            queues.packets,
            rates_bps.tolist(),
            urgent,
            cqis,
            blocked,
            bearers.backlog_bytes,
            self._layers,
        )
        return b"".join(pieces), view

    def _carry_out(self, view: SlotView, plan: pb.DecideResponse, refused: set[int]) -> None:
        slot, buffers = view.slot, self.buffers
        block, index = self._link.at(slot)
        failed = failed_transmissions(view, self._link, plan)
        in_blocks: dict[int, list[Packet]] = defaultdict(list)  # by subscriber
        granted_bits, ends = _read_grants(plan)
        for packet_id, bits in granted_bits.items():
            packet, end = buffers.queues.packets[packet_id], ends.get(packet_id)
            if packet.subscriber in refused and not packet.urllc:
                continue
            if self._harq and not packet.urllc:
                self._send(packet, bits, slot, completes=end is not None)
                in_blocks[packet.subscriber].append(packet)
            elif failed and (packet.subscriber, packet_id if packet.urllc else 0) in failed:
                packet.had_block_error = True
            else:
                self._send(packet, bits, slot, completes=end is not None)
                if end is not None:
                    buffers.settle([packet], slot + end)
        for sent in plan.transport_blocks:
            if sent.subscriber not in refused:
                packets, missing_bits = in_blocks[sent.subscriber], failed.get((sent.subscriber, 0))
                self._send_block(slot, block.symbols[index], sent, packets, missing_bits)
        for drop in plan.dropped:
            buffers.drop(drop.packet_id, slot)

    def _send(self, packet: Packet, bits: float, slot: int, *, completes: bool) -> None:
        self.buffers.send(packet, bits, slot, completes=completes)
        key = packet.subscriber, packet.queue
        if key in self._counting_flows:
            self._counting_flows[key].sent_bytes = round(self.buffers.sent_bits[key] / 8)

    def _send_block(
        self,
        slot: int,
        symbols: int,
        sent: pb.TransportBlock,
        packets: list[Packet],
        missing_bits: float | None,
    ) -> None:
        """A transport block is decoded whole, so its packets count from the end of the slot."""
        if missing_bits is not None and not self._harq:
            return  # its bytes stay queued
        for part in sent.queues:
            key = sent.subscriber, part.queue
            if part.payload_bytes and key in self.buffers.bearers.backlog_bytes:
                packets += self.buffers.drain(key, part.payload_bytes, slot)
        if self._harq:
            self._harq.send(slot, symbols, sent, packets, missing_bits)
        self.buffers.settle(packets, slot + 1)


def _read_grants(plan: pb.DecideResponse) -> tuple[dict[int, float], dict[int, float]]:
    """By packet id: the bits that it is sent, and for one that completes, when in the slot."""
    bits: dict[int, float] = defaultdict(float)
    ends = {}
    for grant in itertools.chain(plan.punctures, plan.grants):
        bits[grant.packet_id] += grant.bits
        if grant.completes:
            ends[grant.packet_id] = grant.start + grant.fraction
    return bits, ends


def _heads_decide(scenario: Scenario) -> bool:
    """Whether only packets that become heads can change a plan, which trimming relies on.

    A transport block takes any packet that fits in it, and TDD changes a packet's minimum rate.
    """
    return not (
        scenario.whole_slots or scenario.cell.keep_expired or scenario.carrier.downlink_symbols
    )
