"""Brings the accounts up to this slot: first what was really sent, then what time has earned."""

from mrr_engine.accounts.averages import (
    ARRIVAL_WINDOW_SECONDS,
    CHANNEL_WINDOW_SLOTS,
    FAIRNESS_WINDOW_SECONDS,
    SERVED_WINDOW_SLOTS,
    decay,
    window_slots,
)
from mrr_engine.accounts.buckets import earn_tokens, excess_after, rescaled
from mrr_engine.accounts.charges import charge_flow, charge_slice, charge_subscriber
from mrr_engine.snapshot.tables import (
    MAX_STATE_COUNT,
    NOT_GIVEN,
    Flow,
    Snapshot,
    Subscriber,
    slots_in,
)
from mrr_engine.support.compiled import inner
from mrr_engine.support.tables import NOBODY

_LEAST_SLEEP_SECONDS = 0.02
"""A shorter pause fits in a ceiling's burst, and is not taken for DRX."""
_MOST_SLEEP_SECONDS = 1.28
"""The longest DRX cycle in common use."""


@inner
def _start_clean(flow: Flow) -> None:
    """A `sent_bytes` that falls means a new bearer under an old name."""
    flow.has_balance = False
    flow.excess_bits = flow.behind_bits = 0.0
    flow.served_rate = flow.arrival_rate = flow.floor_deficit_slots = 0.0
    flow.unserved_slots = flow.demoted_slots = flow.burst_count = 0


@inner
def _share_per_bit(snapshot: Snapshot, flow: Flow) -> float:
    """The part of a slot's PRBs that a bit took: as planned, or else by the mean channel."""
    if flow.planned_bits > 0:
        return flow.planned_share / flow.planned_bits
    if flow.subscriber == NOBODY:
        return 0.0
    band_rate = snapshot.subscribers[flow.subscriber].mean_band_rate
    return 1 / band_rate if band_rate >= 1 else 0.0


@inner
def _follow_stack(snapshot: Snapshot, f: int) -> None:
    """Charge what the stack sent beyond the last plan, or refund what it did not send."""
    flow = snapshot.flows[f]
    flow.taken_bits = flow.planned_bits
    if flow.sent_bytes == NOT_GIVEN or flow.last_sent_bytes == NOT_GIVEN:
        return
    if flow.sent_bytes < flow.last_sent_bytes:
        _start_clean(flow)
        return
    flow.taken_bits = 8.0 * (flow.sent_bytes - flow.last_sent_bytes)
    unplanned_bits = flow.taken_bits - flow.planned_bits
    if unplanned_bits == 0:
        return
    # The stack cannot have used more than the whole band in the slots since.
    share = min(unplanned_bits * _share_per_bit(snapshot, flow), float(flow.gap_slots))
    charge_flow(snapshot, flow, unplanned_bits, share)
    if len(snapshot.slice_accounts):
        charge_slice(snapshot, flow.slice, share)
    if flow.subscriber != NOBODY:
        charge_subscriber(snapshot, flow.subscriber, f, unplanned_bits)
        subscriber = snapshot.subscribers[flow.subscriber]
        served_rate = subscriber.served_rate + unplanned_bits / SERVED_WINDOW_SLOTS
        subscriber.served_rate = max(served_rate, 0.0)


@inner
def confirm_sends(snapshot: Snapshot) -> None:
    """A flow that is left out stands still until it is listed again."""
    fairness_window = window_slots(snapshot, FAIRNESS_WINDOW_SECONDS)
    arrival_window = window_slots(snapshot, ARRIVAL_WINDOW_SECONDS)
    for f in range(len(snapshot.flows)):
        flow = snapshot.flows[f]
        flow.absent_slots += snapshot.elapsed_slots
        flow.balance_absent_slots += snapshot.elapsed_slots
        if not flow.is_listed:
            continue
        flow.gap_slots = flow.absent_slots
        _follow_stack(snapshot, f)
        flow.served_rate = max(flow.served_rate, 0.0) * decay(fairness_window, flow.gap_slots)
        flow.arrival_rate *= decay(arrival_window, flow.gap_slots)
        flow.demoted_slots = max(flow.demoted_slots - flow.gap_slots, 0)
        flow.last_sent_bytes = flow.sent_bytes
        flow.planned_bits = flow.planned_share = 0.0
        flow.absent_slots = 0
        if flow.taken_bits > 0:
            flow.unserved_slots = 0


@inner
def recall_band(snapshot: Snapshot) -> None:
    """Resends take many RBs in some slots and none in others. Later slots will be like the mean."""
    snapshot.usual_band_ratio = 1.0
    prbs = 0
    reserved_prbs = 0
    for rb in snapshot.rbs:
        prbs += rb.prbs
        reserved_prbs += rb.prbs if rb.reserved else 0
    if prbs == 0 or snapshot.airtime_share == 0 or not snapshot.options.whole_slots:
        return
    reserved_share = reserved_prbs / prbs
    weight = 1.0 if snapshot.is_fresh else 1 / SERVED_WINDOW_SLOTS
    snapshot.mean_reserved_share += weight * (reserved_share - snapshot.mean_reserved_share)
    if reserved_prbs < prbs:
        snapshot.usual_band_ratio = (1 - snapshot.mean_reserved_share) / (1 - reserved_share)


@inner
def _note_sleep(snapshot: Snapshot, subscriber: Subscriber) -> None:
    """A sleep counts as DRX if one came before it. Slots with no call count as sleep too."""
    asleep_slots = min(subscriber.asleep_slots + snapshot.elapsed_slots, MAX_STATE_COUNT)
    is_long = asleep_slots > slots_in(snapshot, _LEAST_SLEEP_SECONDS)
    subscriber.drx_slots = subscriber.last_sleep_slots if is_long else 0
    if not subscriber.listed or subscriber.blocked or snapshot.airtime_share == 0:
        subscriber.asleep_slots = asleep_slots
        return
    subscriber.asleep_slots = 0
    if is_long:
        most_slots = int(slots_in(snapshot, _MOST_SLEEP_SECONDS))
        subscriber.last_sleep_slots = min(asleep_slots, most_slots)


@inner
def _earn_ambr(snapshot: Snapshot, subscriber: Subscriber) -> None:
    slots = subscriber.absent_slots + snapshot.elapsed_slots
    max_rate = subscriber.max_rate
    excess_bits = rescaled(subscriber.excess_bits, subscriber.last_max_rate, max_rate)
    subscriber.excess_bits = excess_after(
        snapshot, max_rate, excess_bits, slots, subscriber.drx_slots
    )
    subscriber.last_max_rate = max_rate


@inner
def recall_subscribers(snapshot: Snapshot) -> None:
    kept = decay(SERVED_WINDOW_SLOTS, snapshot.elapsed_slots)
    whole_slots = snapshot.options.whole_slots
    for subscriber in snapshot.subscribers:
        subscriber.served_rate *= kept
        if whole_slots:
            _note_sleep(snapshot, subscriber)
        if not subscriber.listed:
            subscriber.absent_slots += snapshot.elapsed_slots
            continue
        if subscriber.max_rate > 0 or subscriber.last_max_rate > 0:
            _earn_ambr(snapshot, subscriber)
        subscriber.absent_slots = 0
        # An outage says nothing of the rate that a block will have after it.
        is_out = whole_slots and subscriber.band_rate == 0
        if not subscriber.blocked and snapshot.airtime_share > 0 and not is_out:
            subscriber.seen_slots = min(subscriber.seen_slots + 1, CHANNEL_WINDOW_SLOTS)
            error = subscriber.band_rate / snapshot.airtime_share - subscriber.mean_band_rate
            subscriber.mean_band_rate += error / subscriber.seen_slots


@inner
def _count_waiting(snapshot: Snapshot, flow: Flow) -> None:
    """Count the slots for which a queue has had bytes and no service."""
    if flow.queue == NOBODY or snapshot.queues[flow.queue].payload_bits == 0:
        idle_slots = flow.idle_slots + flow.gap_slots if flow.has_history else MAX_STATE_COUNT
        flow.idle_slots = min(idle_slots, MAX_STATE_COUNT)
        flow.unserved_slots = 0
        flow.behind_bits = 0.0
        flow.floor_deficit_slots = min(flow.floor_deficit_slots, 0.0)
        return
    flow.idle_slots = 0
    head = snapshot.packets[snapshot.queued[snapshot.queues[flow.queue].first]]
    waited_slots = min(float(flow.gap_slots), 1 - head.arrival)
    behind_bits = max(flow.behind_bits, 0.0) + flow.guaranteed_rate * waited_slots
    flow.behind_bits = max(min(behind_bits, flow.credit_bits), 0.0)
    subscriber = snapshot.subscribers[flow.subscriber]
    is_out = subscriber.band_rate == 0 and snapshot.airtime_share > 0
    if is_out or subscriber.blocked:
        flow.unserved_slots = 0
    else:
        flow.unserved_slots = min(flow.unserved_slots + int(waited_slots), MAX_STATE_COUNT)


@inner
def recall_flows(snapshot: Snapshot) -> None:
    for flow in snapshot.flows:
        if flow.has_terms:
            earn_tokens(snapshot, flow)
        if flow.is_listed:
            _count_waiting(snapshot, flow)
