"""Writes the reply's `state`. The numbers are the .proto's."""

from mrr_engine.plan.tables import Plan, served_rate
from mrr_engine.snapshot.tables import MAX_STATE_COUNT, NOT_GIVEN, Flow, Snapshot, first_burst
from mrr_engine.support.compiled import Ints, inner
from mrr_engine.support.tables import NOBODY
from mrr_server.limits import MAX_BAND_BPS, MAX_RATE_BPS, MAX_STATE_BITS, MAX_STATE_SLOTS
from mrr_server.wire.encoding import begin, end, put_double, put_int, put_optional, put_varint
from mrr_server.wire.memory import Buffer

_ENTRY_BYTES = 128
"""More than any message of a state takes, its bursts aside."""
_FLOW_ENTRIES = 3
"""A balance, a history and its bursts."""


@inner
def state_bytes(plan: Plan) -> int:
    """The most that the state can take."""
    snapshot = plan.snapshot
    entries = 1 + len(plan.holds) + len(snapshot.subscribers) + len(snapshot.slice_accounts)
    return _ENTRY_BYTES * (entries + _FLOW_ENTRIES * len(snapshot.flows))


@inner(inline=True)
def _put_bits(out: Buffer, at: int, field: int, bits: float) -> int:
    """No number in a request is negative, so a balance has a field for each sign."""
    return put_double(out, at, field, min(max(bits, 0.0), MAX_STATE_BITS))


@inner(inline=True)
def _put_slots(out: Buffer, at: int, field: int, slots: float) -> int:
    return put_double(out, at, field, min(max(slots, 0.0), MAX_STATE_SLOTS))


@inner
def _put_holds(plan: Plan, out: Buffer, at: int) -> int:
    packets = plan.snapshot.packets
    for k in range(len(plan.holds)):
        hold = plan.holds[k]
        if hold.first == NOBODY:
            continue
        begun = begin(out, at, 2)
        at = put_int(out, begun, 1, k)
        at = put_int(out, at, 2, packets[hold.first].id)
        if hold.second != NOBODY:
            at = put_double(out, at, 3, hold.share)
            at = put_int(out, at, 4, packets[hold.second].id)
            at = put_double(out, at, 5, max(0.0, hold.turn_end - 1))
        at = put_int(out, at, 6, int(hold.first_short))
        at = put_int(out, at, 7, int(hold.second_short))
        at = end(out, begun, at)
    return at


@inner
def _put_history(plan: Plan, out: Buffer, at: int, s: int) -> int:
    subscriber = plan.snapshot.subscribers[s]
    seconds = plan.snapshot.options.slot_seconds
    begun = begin(out, at, 3)
    at = put_int(out, begun, 1, subscriber.id)
    at = put_double(out, at, 2, min(served_rate(plan, s) / seconds, MAX_BAND_BPS))
    at = put_double(out, at, 3, min(subscriber.mean_band_rate / seconds, MAX_BAND_BPS))
    at = put_int(out, at, 4, plan.services[s].turn)
    at = put_int(out, at, 5, subscriber.absent_slots)
    at = put_int(out, at, 6, subscriber.seen_slots)
    at = put_int(out, at, 8, subscriber.asleep_slots)
    at = put_int(out, at, 9, subscriber.last_sleep_slots)
    if subscriber.last_max_rate > 0:
        at = _put_bits(out, at, 10, subscriber.excess_bits)
        at = _put_bits(out, at, 11, -subscriber.excess_bits)
        at = put_double(out, at, 12, _bps_of(subscriber.last_max_rate, seconds))
    return end(out, begun, at)


@inner(inline=True)
def _bps_of(rate: float, slot_seconds: float) -> float:
    return min(rate / slot_seconds, MAX_RATE_BPS)


@inner
def _put_balance(snapshot: Snapshot, out: Buffer, at: int, flow: Flow) -> int:
    seconds = snapshot.options.slot_seconds
    begun = begin(out, at, 4)
    at = put_int(out, begun, 1, flow.subscriber_id)
    at = put_int(out, at, 2, flow.queue_id)
    at = _put_bits(out, at, 3, flow.credit_bits)
    at = _put_bits(out, at, 4, flow.excess_bits)
    at = _put_bits(out, at, 5, -flow.credit_bits)
    at = _put_bits(out, at, 6, flow.behind_bits)
    at = _put_bits(out, at, 7, -flow.excess_bits)
    at = put_double(out, at, 8, _bps_of(flow.last_guaranteed_rate, seconds))
    at = put_double(out, at, 9, _bps_of(flow.last_max_rate, seconds))
    at = put_int(out, at, 10, min(flow.balance_absent_slots, MAX_STATE_COUNT))
    return end(out, begun, at)


@inner
def _put_bursts(snapshot: Snapshot, out: Buffer, at: int, f: int) -> int:
    if snapshot.flows[f].burst_count == 0:
        return at
    begun = at = begin(out, at, 13)
    for i in range(first_burst(f), first_burst(f) + snapshot.flows[f].burst_count):
        at = put_varint(out, at, snapshot.bursts[i].age_slots)
        at = put_varint(out, at, snapshot.bursts[i].left_bytes)
        at = put_varint(out, at, snapshot.bursts[i].sent_bytes)
    return end(out, begun, at)


@inner
def _put_queue_history(snapshot: Snapshot, out: Buffer, at: int, f: int) -> int:
    flow = snapshot.flows[f]
    seconds = snapshot.options.slot_seconds
    begun = begin(out, at, 5)
    at = put_int(out, begun, 1, flow.subscriber_id)
    at = put_int(out, at, 2, flow.queue_id)
    at = put_int(out, at, 3, min(flow.absent_slots, MAX_STATE_COUNT))
    at = put_optional(out, at, 4, flow.last_sent_bytes)
    at = put_int(out, at, 5, int(flow.planned_bits / 8))
    at = put_double(out, at, 6, flow.planned_share)
    at = _put_bits(out, at, 7, flow.served_rate / seconds)
    at = _put_bits(out, at, 8, flow.arrival_rate / seconds)
    at = _put_slots(out, at, 9, flow.floor_deficit_slots)
    at = _put_slots(out, at, 10, -flow.floor_deficit_slots)
    at = put_int(out, at, 11, flow.unserved_slots)
    at = put_int(out, at, 12, flow.demoted_slots)
    at = _put_bursts(snapshot, out, at, f)
    return end(out, begun, put_int(out, at, 14, flow.idle_slots))


@inner
def _keeps_history(snapshot: Snapshot, flow: Flow) -> bool:
    """A queue of packets that may be dropped needs one only to follow its `sent_bytes`."""
    if not flow.is_listed:
        return flow.has_history
    is_fifo = flow.is_bearer or snapshot.options.keep_expired
    return is_fifo or flow.last_sent_bytes != NOT_GIVEN or flow.has_history


@inner
def _put_accounts(snapshot: Snapshot, out: Buffer, at: int, flows: Ints) -> int:
    for f in flows:
        if snapshot.flows[f].has_balance:
            at = _put_balance(snapshot, out, at, snapshot.flows[f])
    for f in flows:
        if _keeps_history(snapshot, snapshot.flows[f]):
            at = _put_queue_history(snapshot, out, at, f)
    for i in range(len(snapshot.slice_accounts)):
        account = snapshot.slice_accounts[i]
        if account.is_known:
            begun = begin(out, at, 6)
            at = put_int(out, begun, 1, snapshot.cell.slices[i].id)
            at = _put_slots(out, at, 2, account.deficit_slots)
            at = _put_slots(out, at, 3, -account.deficit_slots)
            at = _put_slots(out, at, 4, account.excess_slots)
            at = end(out, begun, at)
    at = _put_slots(out, at, 7, snapshot.trespass_share)
    return put_double(out, at, 8, snapshot.mean_reserved_share)


@inner
def put_state(plan: Plan, out: Buffer, at: int, subscribers: Ints, flows: Ints) -> int:
    """`subscribers` and `flows` give the order, which is by id."""
    begun = begin(out, at, 5)
    at = put_int(out, begun, 1, plan.snapshot.number)
    at = _put_holds(plan, out, at)
    for s in subscribers:
        at = _put_history(plan, out, at, s)
    if plan.snapshot.options.whole_slots:
        at = _put_accounts(plan.snapshot, out, at, flows)
    return end(out, begun, at)
