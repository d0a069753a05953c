"""Counts a settled plan by class of traffic, for the metrics."""

from mrr_engine.plan.tables import Plan
from mrr_engine.snapshot.tables import Drop, Kind, Packet, Snapshot
from mrr_engine.support.compiled import inner
from mrr_engine.support.tables import NOBODY
from mrr_engine.support.tally import Tally, TrafficClass


@inner
def _class_of(snapshot: Snapshot, packet: Packet) -> int:
    if packet.urllc:
        return TrafficClass.URLLC.value
    if packet.flow != NOBODY:
        flow = snapshot.flows[packet.flow]
        if flow.guaranteed_rate > 0:
            return TrafficClass.GUARANTEED.value
        if flow.kind == Kind.ELASTIC.value and packet.kept:
            return TrafficClass.ELASTIC.value
    return TrafficClass.DEADLINE.value


@inner
def _is_elastic(snapshot: Snapshot, packet: Packet) -> bool:
    return packet.flow != NOBODY and snapshot.flows[packet.flow].kind == Kind.ELASTIC.value


@inner
def _count_waits(plan: Plan) -> None:
    snapshot = plan.snapshot
    for q in range(len(snapshot.queues)):
        queue = snapshot.queues[q]
        if queue.fifo and queue.flow != NOBODY and queue.first < queue.end:
            head = snapshot.packets[snapshot.queued[queue.first]]
            at = Tally.DEADLINE_WAIT_SECONDS.value + _class_of(snapshot, head)
            seconds = snapshot.flows[queue.flow].unserved_slots * snapshot.options.slot_seconds
            plan.tally[at] = max(plan.tally[at], seconds)


@inner
def count_traffic(plan: Plan) -> None:
    snapshot = plan.snapshot
    for g in range(plan.grant_count):
        grant = plan.grants[g]
        packet = snapshot.packets[grant.packet]
        own_class = _class_of(snapshot, packet)
        plan.tally[Tally.DEADLINE_SENT_BITS.value + own_class] += grant.bits
        if packet.kept and packet.expiry <= grant.start and not _is_elastic(snapshot, packet):
            plan.tally[Tally.DEADLINE_LATE_BITS.value + own_class] += grant.bits
    for p in range(len(plan.outcomes)):
        drop = plan.outcomes[p].drop
        if drop > 0 and drop != Drop.ALREADY_SENT.value:
            packet = snapshot.packets[p]
            late_at = Tally.DEADLINE_LATE_BITS.value + _class_of(snapshot, packet)
            plan.tally[late_at] += packet.payload_bits
    _count_waits(plan)
