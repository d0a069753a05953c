"""Works out the bursts in a bearer and their ages, and presents each as a packet.

What is queued now, plus what has been taken, less what was queued before, is what has arrived.
So a stack that reports only byte counts still shows the planner its video frames.
"""

from mrr_engine.accounts.averages import ARRIVAL_WINDOW_SECONDS, add_to_average
from mrr_engine.snapshot.tables import (
    MAX_BURSTS,
    MAX_STATE_COUNT,
    Flow,
    Kind,
    Snapshot,
    first_burst,
)
from mrr_engine.support.compiled import inner

_MOST_FRAMES = 4
"""A bearer with more bursts than this is a stream of packets, rather than a few frames."""
_MOST_OVERHEAD = 1 / 16
"""Of the bytes just taken. A queue that holds this much more than expected has had no arrival: its
block had headers, or its report is rounded up."""


@inner
def _age_of_new_bytes(snapshot: Snapshot) -> int:
    """They may have come in any of the slots just gone in which nothing could be sent."""
    sums = snapshot.cell.airtime_sums
    period = len(snapshot.cell.data_res)
    age_slots = 0
    while age_slots + 1 < min(snapshot.elapsed_slots, period):
        phase = (snapshot.number - age_slots - 1) % period
        if sums[phase + 1] > sums[phase]:
            break
        age_slots += 1
    if snapshot.options.uplink:  # They waited for a slot in which to ask, and for a first grant.
        age_slots += period // 2 + snapshot.options.grant_delay_slots
    return age_slots


@inner
def _remove_burst(snapshot: Snapshot, f: int, at: int) -> None:
    flow = snapshot.flows[f]
    flow.burst_count -= 1
    for i in range(at, first_burst(f) + flow.burst_count):
        snapshot.bursts[i] = snapshot.bursts[i + 1]


@inner
def _take_from_front(snapshot: Snapshot, f: int, gone_bytes: int) -> None:
    while gone_bytes > 0:
        oldest = snapshot.bursts[first_burst(f)]
        taken_bytes = min(gone_bytes, oldest.left_bytes)
        oldest.left_bytes -= taken_bytes
        oldest.sent_bytes = min(oldest.sent_bytes + taken_bytes, MAX_STATE_COUNT)
        gone_bytes -= taken_bytes
        if oldest.left_bytes == 0:
            _remove_burst(snapshot, f, first_burst(f))


@inner
def _merge_closest(snapshot: Snapshot, f: int) -> None:
    """Join the two bursts that are closest in age, at the age of the older."""
    bursts = snapshot.bursts
    older = first_burst(f)
    for i in range(older + 1, older + snapshot.flows[f].burst_count - 1):
        gap_slots = bursts[i].age_slots - bursts[i + 1].age_slots
        if gap_slots < bursts[older].age_slots - bursts[older + 1].age_slots:
            older = i
    bursts[older].left_bytes += bursts[older + 1].left_bytes
    _remove_burst(snapshot, f, older + 1)


@inner
def _update_bursts(snapshot: Snapshot, f: int, new_age_slots: int) -> None:
    flow = snapshot.flows[f]
    first = first_burst(f)
    known_bytes = 0
    for i in range(first, first + flow.burst_count):
        burst = snapshot.bursts[i]
        burst.age_slots = min(burst.age_slots + flow.gap_slots, MAX_STATE_COUNT)
        known_bytes += burst.left_bytes
    # A queue that has shrunk by more than was taken has discarded its oldest bytes.
    taken_bytes = min(int(flow.taken_bits / 8), known_bytes)
    kept_bytes = min(known_bytes - taken_bytes, flow.queued_bytes)
    if flow.queued_bytes - kept_bytes <= _MOST_OVERHEAD * taken_bytes:
        kept_bytes = flow.queued_bytes
    _take_from_front(snapshot, f, known_bytes - kept_bytes)
    new_bytes = flow.queued_bytes - kept_bytes
    if new_bytes == 0:
        return
    newest = snapshot.bursts[first + flow.burst_count]
    newest.age_slots = new_age_slots
    newest.left_bytes = new_bytes
    newest.sent_bytes = 0
    flow.burst_count += 1
    flow.arrival_rate += add_to_average(snapshot, 8.0 * new_bytes, ARRIVAL_WINDOW_SECONDS)
    if flow.burst_count > MAX_BURSTS:
        _merge_closest(snapshot, f)


@inner
def _add_packet(
    snapshot: Snapshot, f: int, p: int, left_bytes: int, sent_bytes: int, age_slots: float
) -> None:
    flow = snapshot.flows[f]
    packet = snapshot.packets[p]
    packet.subscriber = packet.row = flow.subscriber
    packet.queue_id = flow.queue_id
    packet.flow = f
    packet.of_bearer = True
    packet.arrival = -age_slots - snapshot.options.grant_delay_slots
    packet.expiry = packet.arrival + flow.budget_slots
    packet.reward = flow.reward_per_byte * (left_bytes + sent_bytes)
    packet.length_bits = 8.0 * (left_bytes + sent_bytes)
    packet.payload_bits = 8.0 * left_bytes
    packet.priority = flow.reward_per_byte / 8


@inner
def _needs_bursts(snapshot: Snapshot, flow: Flow) -> bool:
    """Only the baselines read the deadlines of an elastic queue."""
    is_elastic = flow.kind == Kind.ELASTIC.value and snapshot.options.has_tiers
    return not (is_elastic or flow.asks_for_grant)


@inner
def _add_bursts(snapshot: Snapshot, f: int, count: int) -> None:
    """A head delay that the stack reports overrides what has been worked out."""
    flow = snapshot.flows[f]
    for i in range(flow.burst_count):
        burst = snapshot.bursts[first_burst(f) + i]
        age_slots = float(burst.age_slots)
        if flow.head_delay_slots > 0 and (i == 0 or age_slots > flow.head_delay_slots):
            age_slots = flow.head_delay_slots
            burst.age_slots = int(min(age_slots, MAX_STATE_COUNT))
        _add_packet(snapshot, f, count + i, burst.left_bytes, burst.sent_bytes, age_slots)
        snapshot.packets[count + i].is_stream = flow.burst_count > _MOST_FRAMES


@inner
def add_bearer_packets(snapshot: Snapshot, packet_count: int) -> int:
    """Write each bearer's bursts after the request's own packets. Returns how many all are."""
    count = packet_count
    new_age_slots = _age_of_new_bytes(snapshot)
    for f in range(len(snapshot.flows)):
        flow = snapshot.flows[f]
        if not flow.is_bearer:
            continue
        if flow.queued_bytes == 0:
            flow.burst_count = 0
            continue
        head = count
        if _needs_bursts(snapshot, flow):
            _update_bursts(snapshot, f, new_age_slots)
            _add_bursts(snapshot, f, count)
            count += flow.burst_count
        else:
            flow.burst_count = 0
            age_slots = max(flow.head_delay_slots, flow.unserved_slots)
            _add_packet(snapshot, f, count, flow.queued_bytes, 0, age_slots)
            count += 1
        snapshot.packets[head].header_bits = snapshot.options.header_bits  # It is paid once.
    return count
