"""The rules of `dropped` and `losses`: each reason is true, and nothing due goes unanswered."""

import math

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.check.grants import Served
from mrr_client.check.rules import SYMBOLS
from mrr_client.check.view import TIME_TOLERANCE, BrokenPlan, PacketFacts, SlotView, bit_tolerance

_LONGEST_WINDOW_SLOTS = 1000  # looking no further can only let a drop pass


def check_drops(view: SlotView, response: pb.DecideResponse, served: dict[int, Served]) -> None:
    dropped: set[int] = set()
    for index, drop in enumerate(response.dropped):
        packet_id = drop.packet_id
        packet = view.packets.get(packet_id)
        fault: str | None
        if packet is None:
            fault = "is not in the request"
        elif packet_id in dropped:
            fault = "is dropped twice"
        elif packet_id in served and (packet.urllc or served[packet_id].completes_at is not None):
            fault = "is both served and dropped"
        else:
            fault = _false_reason(view, packet, drop.reason)
        if fault:
            raise BrokenPlan("drop", f"dropped[{index}]", f"packet {packet_id} {fault}")
        dropped.add(packet_id)

    for packet_id in view.urgent:
        if packet_id in dropped or (packet_id in served and served[packet_id].completes_at):
            continue
        packet = view.packets[packet_id]
        slots_left = packet.expiry - view.slot
        if slots_left <= 1 if packet.urllc else slots_left <= 0 and not view.rules.keep_expired:
            detail = f"packet {packet_id} expires at {packet.expiry}, neither whole nor dropped"
            raise BrokenPlan("unanswered", "dropped", detail)

    for index, loss in enumerate(response.losses):
        packet = view.packets.get(loss.packet_id)
        if packet is None or packet.urllc or not loss.bits > 0 or not response.punctures:
            detail = f"packet {loss.packet_id} cannot have lost {loss.bits} bits to a puncture"
            raise BrokenPlan("loss", f"losses[{index}]", detail)


def urllc_minislots(arrival: float, expiry: float, minislots: int) -> range:
    """The whole mini-slots between two times, all counted from the start of one slot."""
    first = max(0, math.ceil((arrival - TIME_TOLERANCE) * minislots))
    return range(first, math.floor(min(expiry + TIME_TOLERANCE, 1e15) * minislots))


def _false_reason(view: SlotView, packet: PacketFacts, reason: int) -> str | None:
    rules = view.rules
    left = 8 * packet.length_bytes - packet.sent_bits
    tolerance = bit_tolerance(8 * packet.length_bytes)
    if reason == pb.DROP_REASON_ALREADY_SENT:
        return f"is not whole: {left} bits are left" if left > tolerance else None
    if not packet.urllc:
        if reason != pb.DROP_REASON_EXPIRED:
            return "is not URLLC, so it can only expire"
        if rules.keep_expired:
            return "is in a queue that cannot discard"
        next_step = 1 / rules.steps - TIME_TOLERANCE if rules.steps else TIME_TOLERANCE
        has_time = packet.expiry - view.slot > _slots_to_symbols(view, 1) + next_step
        return f"has time left, until {packet.expiry}" if has_time else None

    window = urllc_minislots(packet.arrival - view.slot, packet.expiry - view.slot, rules.minislots)
    if reason == pb.DROP_REASON_EXPIRED:
        first_slot = _slots_to_symbols(view, window.start // rules.minislots)
        has_time = bool(window) and first_slot * rules.minislots < window.stop
        return f"has time left, until {packet.expiry}" if has_time else None
    if reason == pb.DROP_REASON_URLLC_EXCEEDS_BAND:
        room = _sure_room_bits(view, packet, window)
        fits = room > left + tolerance
        return f"has {left} bits left and the band carries {room} in time" if fits else None
    if reason == pb.DROP_REASON_URLLC_CROWDED_OUT:
        now_bps, later_bps = _band_bps(view, packet)
        if _full_slot_rates_bps(view, packet) is None:
            # Rates are this slot's, and a later one may have more downlink symbols.
            cell_res = rules.res_per_prb(rules.symbols(view.slot))
            res = max(1, min(cell_res, view.res_per_prb(packet.subscriber)))
            later_bps *= rules.res_per_prb(SYMBOLS) / res
        room = max(now_bps, later_bps) * rules.slot_seconds * len(window) / rules.minislots
        if room - rules.header_bits < left - tolerance:
            return "would not fit alone either"
        rivals = any(other.urllc and other is not packet for other in view.packets.values())
        return None if rivals else "is the only URLLC packet, so nothing crowded it out"
    return "has no reason"


def _slots_to_symbols(view: SlotView, at_least: int) -> float:
    """From this slot to the first with symbols in our direction that is `at_least` slots on."""
    ahead = range(at_least, at_least + len(view.rules.tdd_symbols))
    return next((slots for slots in ahead if view.rules.symbols(view.slot + slots)), math.inf)


def _band_bps(view: SlotView, packet: PacketFacts) -> tuple[float, float]:
    """The most for a packet in this slot, and in a later one that is all free and all downlink."""
    rules, subscriber = view.rules, packet.subscriber
    if subscriber in view.blocked:
        return 0.0, 0.0
    rates = packet.rates_bps or view.rates_bps[subscriber]
    later = _full_slot_rates_bps(view, packet) or rates
    now_bps = rules.band_bps(rates) if rules.symbols(view.slot) else 0.0
    return now_bps, rules.with_reserved(()).band_bps(later)


def _full_slot_rates_bps(view: SlotView, packet: PacketFacts) -> list[float] | None:
    """A packet's rates in a slot of 14 symbols, unless its channel came as this slot's rates."""
    if packet.rates_bps:
        return None
    subscriber = view.subscriber(packet.subscriber)
    layers = view.layers.get(packet.subscriber, 0) if view.layers else 0
    res = max(view.rules.data_res_per_prb, subscriber.data_res_per_prb)
    if view.cqis and (cqis := view.cqis.get(packet.subscriber)):
        return view.rules.cqi_rates_bps(cqis, layers, SYMBOLS, res)
    if subscriber.HasField("mcs"):
        return view.rules.mcs_rates_bps(subscriber.mcs, layers, SYMBOLS, res)
    return None


def _sure_room_bits(view: SlotView, packet: PacketFacts, window: range) -> float:
    """Payload that a URLLC packet alone is sure to get in `window`, if its channel stays."""
    rules, minislots = view.rules, view.rules.minislots
    now_bps, later_bps = _band_bps(view, packet)
    if view.lacks_harq_process(packet.subscriber):
        return 0.0
    if view.subscriber(packet.subscriber).data_res_per_prb:
        later_bps = 0.0  # its resource elements are known for this slot alone
    room = 0.0
    slots = range(window.start // minislots, math.ceil(window.stop / minislots))
    for ahead in slots[:_LONGEST_WINDOW_SLOTS]:
        usable = min(window.stop, (ahead + 1) * minislots) - max(window.start, ahead * minislots)
        downlink = rules.res_per_prb(rules.symbols(view.slot + ahead)) / rules.res_per_prb(SYMBOLS)
        band_bps = later_bps * downlink if ahead else now_bps
        room += max(0.0, band_bps * rules.slot_seconds * usable / minislots - rules.header_bits)
    return room
