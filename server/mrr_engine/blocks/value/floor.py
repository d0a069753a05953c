"""The floor: claims that keep a FIFO queue from starving, however little it would earn.

Each backlogged queue has a deficit counter, as in deficit round robin, that counts PRBs.
"""

from mrr_engine.accounts.averages import ARRIVAL_WINDOW_SECONDS, LEAST_SERVED_RATE, window_slots
from mrr_engine.blocks.slices import save_for_an_rb
from mrr_engine.blocks.value.backlogs import is_out_of_patience
from mrr_engine.blocks.value.capacity import mean_block_rate
from mrr_engine.blocks.work import Work, add_claim, least_block_share
from mrr_engine.snapshot.options import duty_cycle
from mrr_engine.snapshot.tables import slots_in
from mrr_engine.support.compiled import inner
from mrr_engine.support.ordering import filled, sort_descending
from mrr_engine.support.tables import NOBODY

_SLACK_SECONDS = 0.04
"""A queue may be this far behind its floor, or ahead of it. The gaps between video frames then
serve most floors, at no cost to the frames."""
_ACTIVE_SECONDS = 0.1
"""An equal share is among the queues that have had bytes this lately."""
_HEADROOM = 1.12
"""The counter earns this much more than the floor, so that any second has its floor in spite of
that slack and of whole RBs."""


@inner
def _has_floor(work: Work, q: int) -> bool:
    queue = work.snapshot.queues[q]
    return queue.fifo and queue.flow != NOBODY and work.backlogs[q].sendable_bits > 0


@inner
def _slack_slots(work: Work, q: int, share: float) -> float:
    snapshot = work.snapshot
    flow = snapshot.flows[snapshot.queues[q].flow]
    calls_in_slack = slots_in(snapshot, _SLACK_SECONDS) * duty_cycle(snapshot.cell)
    return float(share * max(calls_in_slack / max(flow.gap_slots, 1), 1.0))


@inner
def _earn(work: Work, q: int, share: float, slack_slots: float) -> float:
    """Count this slot. Returns how far the queue is past its slack, in slots of the whole band."""
    snapshot = work.snapshot
    flow = snapshot.flows[snapshot.queues[q].flow]
    deficit_slots = max(flow.floor_deficit_slots, -max(slack_slots, least_block_share(work)))
    if snapshot.elapsed_slots > 0:
        deficit_slots += share
    flow.floor_deficit_slots = min(deficit_slots, 2 * slack_slots + 1)
    return flow.floor_deficit_slots - slack_slots


@inner
def _bits_of_share(work: Work, q: int, owed_share: float) -> float:
    s = work.snapshot.queues[q].subscriber
    rb_share = work.band.largest_rb_prbs / work.band.open_prbs
    # Half an RB less, so that a block's rounding and its header do not take one more.
    share = max(owed_share, least_block_share(work) - rb_share / 2)
    return float(share * work.prices.block_bits[s] / work.prices.block_shares[s])


@inner
def _turn_key(work: Work, q: int) -> float:
    """Its wait, over the part of the band that it has lately had. The highest goes first."""
    queue = work.snapshot.queues[q]
    flow = work.snapshot.flows[queue.flow]
    recent_share = max(flow.served_rate, LEAST_SERVED_RATE) / mean_block_rate(
        work, queue.subscriber
    )
    return flow.unserved_slots / recent_share


@inner
def _claim_shares(work: Work, share: float) -> None:
    """Each queue that is past its slack claims enough to be worth a block.

    Where DCIs or a slice's PRBs run out, they take turns.
    """
    is_urgent = filled(len(work.backlogs), 0)
    count = 0
    for q in range(len(work.backlogs)):
        if not _has_floor(work, q):
            continue
        slack_slots = _slack_slots(work, q, share)
        owed_share = _earn(work, q, share, slack_slots)
        if owed_share > 0:
            work.backlogs[q].floor_bits = _bits_of_share(work, q, owed_share)
            is_urgent[q] = owed_share > slack_slots
            work.queue_order[count] = q
            work.queue_keys[count] = _turn_key(work, q)
            count += 1
    sort_descending(work.queue_order, work.queue_keys, 0, count)
    for q in work.queue_order[:count]:
        add_claim(work, q, NOBODY, work.backlogs[q].floor_bits, is_urgent[q] > 0)
        if is_urgent[q]:
            save_for_an_rb(work, q)


@inner
def _is_message(work: Work, q: int) -> bool:
    """One slot could carry all that the queue holds, and all that it has lately received."""
    snapshot = work.snapshot
    queue = snapshot.queues[q]
    flow = snapshot.flows[queue.flow]
    recent_bits = flow.arrival_rate * window_slots(snapshot, ARRIVAL_WINDOW_SECONDS)
    slot_bits = work.prices.block_bits[queue.subscriber] / snapshot.airtime_share
    if not flow.is_bearer or work.prices.is_elastic[q]:  # These count no arrivals.
        recent_bits = flow.served_rate * window_slots(snapshot, ARRIVAL_WINDOW_SECONDS)
    return bool(max(queue.payload_bits, recent_bits) <= slot_bits)


@inner
def _claim_messages(work: Work) -> None:
    """A message that is still waiting when half of its budget has gone is sent whole."""
    snapshot = work.snapshot
    count = 0
    for q in range(len(work.backlogs)):
        if not _has_floor(work, q):
            continue
        head = snapshot.packets[snapshot.queued[snapshot.queues[q].first]]
        if is_out_of_patience(head) and _is_message(work, q):
            work.queue_order[count] = q
            work.queue_keys[count] = -head.expiry
            count += 1
    sort_descending(work.queue_order, work.queue_keys, 0, count)
    for i in range(count):
        q = work.queue_order[i]
        add_claim(work, q, NOBODY, work.backlogs[q].sendable_bits, True)


@inner
def _count_active(work: Work) -> int:
    snapshot = work.snapshot
    count = 0
    for backlog in work.backlogs:
        count += backlog.sendable_bits > 0
    for flow in snapshot.flows:
        is_recent = flow.idle_slots + flow.absent_slots < slots_in(snapshot, _ACTIVE_SECONDS)
        count += flow.queue == NOBODY and flow.has_history and is_recent
    return count


@inner
def claim_floors(work: Work) -> None:
    if len(work.band.bidders):
        floor_share = min(_HEADROOM * work.snapshot.options.floor_share, 1.0)
        _claim_shares(work, floor_share / max(_count_active(work), 1))
        _claim_messages(work)
