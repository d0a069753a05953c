"""What the simulator's own channel makes of a plan."""

import itertools
from collections import defaultdict

from mrr.v1.scheduler_pb2 import DecideResponse
from mrr_client.check import CellRules, SlotView
from mrr_client.check.drops import urllc_minislots
from mrr_client.check.view import bit_tolerance
from mrr_sim.cell.packet import Packet
from mrr_sim.radio.link import Link

Failures = dict[tuple[int, int], float]  # by subscriber, and URLLC packet's id or 0
_LONGEST_URLLC_SLOTS = 1000
_ROUNDING = 1 + 1e-6  # the channel is in single precision


def failed_transmissions(view: SlotView, link: Link, plan: DecideResponse) -> Failures:
    """The transmissions that are not decoded, with the bits by which the channel fell short.

    A subscriber's grants in one slot are one transmission, and each URLLC packet is another.
    One is lost to a random block error, or if it was coded for more than its RBs truly carry.
    """
    block, index = link.at(view.slot)
    if block.true_bps is None and block.errors is None:
        return {}
    rules = view.rules
    excess_bits: Failures = defaultdict(float)

    def excess(subscriber: int, rbs: list[int], fraction: float, coded_bits: float) -> float:
        return coded_bits - link.true_bits(view.slot, subscriber, rbs) * fraction * _ROUNDING

    for grant in itertools.chain(plan.punctures, () if rules.whole_slots else plan.grants):
        packet, rbs = view.packets[grant.packet_id], grant.rbs[:]
        rate_bps = rules.rate_bps(view.rates_bps[packet.subscriber], rbs)
        coded_bits = rate_bps * grant.fraction * rules.slot_seconds
        key = packet.subscriber, grant.packet_id if packet.urllc else 0
        excess_bits[key] += excess(packet.subscriber, rbs, grant.fraction, coded_bits)
    for sent in plan.transport_blocks:
        coded_bits = 8 * sent.size_bytes
        excess_bits[sent.subscriber, 0] = excess(sent.subscriber, sent.rbs[:], 1.0, coded_bits)
    return {
        key: bits
        for key, bits in excess_bits.items()
        if bits > 0 or (block.errors is not None and block.errors[index, key[0]])
    }


def band_could_carry(rules: CellRules, link: Link, packet: Packet) -> bool:
    """Whether a URLLC packet, alone on all RBs for all its whole mini-slots, would be on time."""
    first_slot, minislots = int(packet.arrival), rules.minislots
    window = urllc_minislots(packet.arrival - first_slot, packet.expiry - first_slot, minislots)
    needed = 8 * packet.length_bytes - bit_tolerance(8 * packet.length_bytes)
    for offset in range(_LONGEST_URLLC_SLOTS):
        if offset * minislots >= window.stop:
            return False
        usable = min(window.stop, (offset + 1) * minislots) - max(window.start, offset * minislots)
        block, index = link.at(first_slot + offset)
        if block.blocked is None or not block.blocked[index, packet.subscriber]:
            band_bps = rules.band_bps(block.rates_bps[index, packet.subscriber].tolist())
            needed -= max(0, band_bps * rules.slot_seconds * usable / minislots - rules.header_bits)
        if needed <= 0:
            return True
    return True  # in doubt, the loss is held against the scheduler
