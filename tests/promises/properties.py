"""The promises, as properties of a finished closed loop.

Each property yields a `Finding` for everything that it applies to. What it passes over is an
exception to the promise, which it works out by itself. No plan can plead one.
"""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tests.promises import capacity
from tests.promises.capacity import FLOOR_SHARE, budget_seconds, is_elastic
from tests.promises.gnb import FADING_DEPTH, Presence

MRR_POLICIES = ["mrr-priced", "mrr-lp2", "mrr-ilp"]
RATE_TOLERANCE = 0.05
SHARE_TOLERANCE = 0.01
TWIN_TOLERANCE = 0.1
SURE_LOAD = 0.6
"""A load that surely fits: the floor may take a fifth of the band, and whole RBs waste some."""
ROUNDING = 1e-9


class Finding(NamedTuple):
    subject: str
    value: float
    least: float = -math.inf
    most: float = math.inf

    @property
    def holds(self):
        return self.least - ROUNDING <= self.value <= self.most + ROUNDING

    def __str__(self):
        bound = f"at most {self.most:.4g}" if self.most < math.inf else f"at least {self.least:.4g}"
        return f"{self.subject} is {self.value:.4g}, and must be {bound}"


def each_second(gnb, by_slot, start_seconds=0):
    """The sum over every stretch of one second that starts at that time or later."""
    totals = np.concatenate([[0], np.cumsum(by_slot[gnb.slots(start_seconds) :])])
    return totals[gnb.slots(1) :] - totals[: -gnb.slots(1)]


def _back_seconds(subscriber):
    """When it has joined, and its outage is over."""
    return max(subscriber.joins_seconds, subscriber.outage_seconds[1])


def _steady_seconds(queue):
    return max(_back_seconds(queue.subscriber), queue.earlier_rates[0])


def _has_drx(subscriber):
    return subscriber.drx_seconds[0] < subscriber.drx_seconds[1]


def _has_ceiling(queue):
    return bool(queue.max_bps or queue.subscriber.max_bps or queue.earlier_rates[2])


def _least_room(gnb):
    return min(capacity.slice_room(gnb, queue.slice) for queue in gnb.queues)


def _earlier_guarantees_end(gnb):
    return max(queue.earlier_rates[0] for queue in gnb.queues)


def _is_backlogged(gnb, queue):
    """It never runs out of bytes: its sender is endless, or faster than the band at its best."""
    if not queue.period_seconds:
        return True
    best_bps = capacity.band_bps(gnb.cell, gnb.slot_seconds, queue.subscriber, FADING_DEPTH)
    return 8 * queue.size_bytes / queue.period_seconds > best_bps / capacity.PAYLOAD_SHARE


def _takes_any_share(gnb, queue):
    """It can fill any RB in any slot."""
    subscriber = queue.subscriber
    is_limited = _has_ceiling(queue) or _has_drx(subscriber) or subscriber.full_power_prbs
    return not (queue.period_seconds or is_limited) and capacity.harq_duty(gnb) == 1


def _periodic_queues(gnb):
    """Those with deadlines that neither a ceiling nor DRX holds back."""
    for queue in gnb.queues:
        is_held_back = _has_ceiling(queue) or _has_drx(queue.subscriber)
        if queue.period_seconds and not is_elastic(queue) and not is_held_back:
            yield queue


def _catch_up_end(gnb):
    """When all that queued up in outages must have been sent, or None if the cell is too full."""
    spare = SURE_LOAD * _least_room(gnb) - capacity.urgent_load(gnb)
    if spare <= 0:
        return None
    backlog_seconds = 0.0
    end = _earlier_guarantees_end(gnb)
    for queue in gnb.queues:
        start, stop = queue.subscriber.outage_seconds
        if stop and not (is_elastic(queue) and not queue.guaranteed_bps):
            period = queue.period_seconds
            bits = 8 * queue.size_bytes * ((stop - start) / period + 1 if period else 0)
            bits += queue.guaranteed_bps * (stop - start)
            backlog_seconds += bits / capacity.sure_bps(gnb, queue.subscriber)
            end = max(end, stop + budget_seconds(queue))
    return end + backlog_seconds / (spare + (1 - SURE_LOAD - FLOOR_SHARE) * _least_room(gnb))


def deadlines(gnb):
    """Promise 1. Where deadline traffic surely fits, none of it is late, whatever else is queued.

    A refused block or a lost reply can make a burst late, so those cells are exceptions.
    """
    start = _catch_up_end(gnb)
    if start is None or capacity.carried_share(gnb) < 1:
        return
    for queue in _periodic_queues(gnb):
        arrivals, delays = gnb.bursts(queue)
        if (arrivals >= start).any():
            worst = delays[arrivals >= start].max()
            yield Finding(f"the worst delay of {queue}", worst, most=budget_seconds(queue))


def catching_up(gnb):
    """Promise 2. What queued up in an outage is sent in about the time that the band needs."""
    end = _catch_up_end(gnb)
    if end is None or end > gnb.slot * gnb.slot_seconds:
        return
    for queue in _periodic_queues(gnb):
        arrivals, delays = gnb.bursts(queue)
        stop = queue.subscriber.outage_seconds[1]
        is_late = arrivals + budget_seconds(queue) < stop
        if is_late.any():
            cleared = (arrivals + delays)[is_late].max()
            yield Finding(f"the time when {queue} has caught up", cleared, most=end)


def _description(gnb, queue):
    """All that tells one subscriber's queue from another's, once both are in range."""
    s = queue.subscriber
    own = [
        (q.number, q.five_qi, q.period_seconds, q.guaranteed_bps, q.max_bps, q.slice, q.kind)
        for q in gnb.queues
        if q.subscriber is s
    ]
    channel = (s.quality, s.layers, s.fading_seed, s.full_power_prbs)
    return (queue.number, *own, *channel, s.max_bps, s.drx_seconds)


def _settled_seconds(gnb):
    return 1 + max(_steady_seconds(queue) for queue in gnb.queues)


def twins(gnb):
    """Promise 3. Identical downloads are within 10%, from a second after a join or an outage.

    A second can always catch one twin a block ahead and another a block behind. So the exception
    is a second in which even the best served has the PRBs of only a few blocks, each of them one
    RB or the band divided among the DCIs. The floor is what protects such queues.
    """
    groups = defaultdict(list)
    for queue in gnb.queues:
        if is_elastic(queue) and not queue.period_seconds:
            groups[_description(gnb, queue)].append(queue)
    block_prbs = max(*gnb.rb_sizes, sum(gnb.rb_sizes) / capacity.blocks_per_slot(gnb.cell))
    for group in groups.values():
        start = 1 + max(map(_steady_seconds, group))
        sent = np.array([each_second(gnb, gnb.by_slot(queue)[0], start) for queue in group])
        prbs = np.array([each_second(gnb, gnb.by_slot(queue)[1], start) for queue in group])
        sent = sent[:, prbs.max(axis=0) >= capacity.STEADY_BLOCKS * block_prbs]
        if len(group) > 1 and sent.size:
            ratio = (sent.min(axis=0) / sent.max(axis=0)).min()
            subject = f"the least over the most of {len(group)} twins of {group[0]}"
            yield Finding(subject, ratio, least=1 - TWIN_TOLERANCE)


def proportional_fairness(gnb):
    """Promise 3. On steady channels, downloads get RBs in proportion to their reward per byte.

    It is tested where they have much more than the floor, which is the same for all.
    """
    if gnb.cell.slices or capacity.urgent_load(gnb) > SURE_LOAD / 2:
        return
    downloads = [
        queue
        for queue in gnb.queues
        if is_elastic(queue) and _takes_any_share(gnb, queue) and not queue.guaranteed_bps
        if queue.subscriber.fading_seed is None
        if sum(other.subscriber is queue.subscriber for other in gnb.queues) == 1
    ]
    if len(downloads) > 1:
        start = _settled_seconds(gnb)
        shares = [gnb.share(queue, start) / capacity.reward_per_byte(queue) for queue in downloads]
        ratio = min(shares) / (max(shares) or 1)
        subject = "the least over the most of the downloads' weighted shares"
        yield Finding(subject, ratio, least=1 - 2 * TWIN_TOLERANCE)


def floor(gnb):
    """Promise 4. A backlogged queue has a fifth of an equal share of the RBs in every second.

    It earns that while it is awake, on the RBs that its power, HARQ processes and slice allow.
    """
    for queue in gnb.queues:
        subscriber = queue.subscriber
        if not _is_backlogged(gnb, queue):
            continue
        in_slice = sum(other.slice == queue.slice for other in gnb.queues)
        equal_share = min(1 / len(gnb.queues), capacity.slice_room(gnb, queue.slice) / in_slice)
        widest_prbs = max(prbs for prbs, _ in capacity.widest_blocks(gnb.cell, subscriber))
        share = FLOOR_SHARE * equal_share * capacity.harq_duty(gnb)
        share *= widest_prbs / sum(gnb.rb_sizes)
        best_bits = max(b for _, b in capacity.widest_blocks(gnb.cell, subscriber, FADING_DEPTH))
        best_bps = best_bits * capacity.data_res(14) * sum(gnb.rb_sizes) / gnb.slot_seconds
        siblings = sum(other.subscriber is subscriber for other in gnb.queues)
        ceiling = min(queue.max_bps or math.inf, (subscriber.max_bps or math.inf) / siblings)
        if share == 0 or ceiling < share * best_bps:
            continue
        start = _steady_seconds(queue) + queue.phase_seconds
        is_awake = gnb.presence(subscriber) == Presence.AWAKE
        offered = each_second(gnb, gnb.offered_prbs() * is_awake, start)
        least = (each_second(gnb, gnb.by_slot(queue)[1], start) / offered).min()
        yield Finding(f"the least share of {queue}", least, least=share)


def messages(gnb):
    """Promise 4. A message that one slot could carry leaves within its budget, in any load.

    The exceptions are a message whose own block is refused, and one that meets an outage.
    """
    for queue in _periodic_queues(gnb):
        subscriber, budget = queue.subscriber, budget_seconds(queue)
        room_bytes = capacity.full_slot_bytes(gnb.cell, subscriber)
        room_bytes *= capacity.slice_room(gnb, queue.slice)
        if queue.period_seconds <= budget or queue.size_bytes > room_bytes:
            continue
        if capacity.sure_slots(gnb, budget) * FLOOR_SHARE < len(gnb.queues) / 4:
            continue  # A short budget among many queues is a matter for promise 1.
        arrivals, delays = gnb.bursts(queue)
        start, stop = subscriber.outage_seconds
        counts = (arrivals + budget < start) | (arrivals >= stop + (budget if stop else 0))
        for slot, subscriber_id in gnb.mishaps:
            if subscriber_id == subscriber.id:
                seconds = slot * gnb.slot_seconds
                counts &= (seconds < arrivals) | (seconds > arrivals + budget)
        if counts.any():
            yield Finding(f"the worst delay of {queue}", delays[counts].max(), most=budget)


def _gives_way_to(gnb, other, queue):
    """Whether the API says, by any reading, that the other's guarantee is the first to fail."""
    rewards = capacity.reward_per_byte(other), capacity.reward_per_byte(queue)
    if rewards[0] != rewards[1]:
        return rewards[0] < rewards[1]
    rates = [
        capacity.band_bps(gnb.cell, gnb.slot_seconds, each.subscriber, fade)
        for each, fade in ((other, FADING_DEPTH), (queue, -FADING_DEPTH))
    ]
    needs_more_in_all = other.guaranteed_bps / rates[0] > queue.guaranteed_bps / rates[1]
    return rates[0] < rates[1] and needs_more_in_all


def guarantees(gnb):
    """Promise 5. A guarantee that surely fits, beside those that rank with it, holds within 5%."""
    for queue in gnb.queues:
        if not queue.guaranteed_bps or not _is_backlogged(gnb, queue):
            continue
        rivals = [q for q in gnb.queues if q is queue or not _gives_way_to(gnb, q, queue)]
        awake, cycle = queue.subscriber.drx_seconds
        load = sum(capacity.guarantee_load(gnb, rival) for rival in rivals)
        # Messages go ahead too. Under DRX all of this may fall in the time that it is awake.
        for other in _periodic_queues(gnb):
            if other.period_seconds > budget_seconds(other):
                load += capacity.burst_slots(gnb, other) / capacity.sure_slots(gnb, awake / cycle)
        if load > SURE_LOAD * capacity.slice_room(gnb, queue.slice):
            continue
        start = max(_steady_seconds(queue), _earlier_guarantees_end(gnb))
        least_bps = 8 * each_second(gnb, gnb.by_slot(queue)[0], start).min()
        subject = f"the least rate of {queue}, over its guarantee,"
        yield Finding(subject, least_bps / queue.guaranteed_bps, least=1 - RATE_TOLERANCE)


def ceilings(gnb):
    """Promise 5. No second has over 5% more than a flow's or a subscriber's ceiling."""
    limits = [(str(q), q.max_bps, [q], q.earlier_rates[0]) for q in gnb.queues if q.max_bps]
    for s in gnb.subscribers:
        queues = [q for q in gnb.queues if q.subscriber is s and not q.guaranteed_bps]
        if s.max_bps and queues:
            start = max(queue.earlier_rates[0] for queue in queues)
            limits.append((f"subscriber {s.id}", s.max_bps, queues, start))
    for name, max_bps, queues, start in limits:
        sent_bytes = sum(gnb.by_slot(queue)[0] for queue in queues)
        most_bps = 8 * each_second(gnb, sent_bytes, start).max()
        subject = f"the highest rate of {name}, over its ceiling,"
        yield Finding(subject, most_bps / max_bps, most=1 + RATE_TOLERANCE)


def _shares(gnb, queues, start_seconds=0):
    prbs = sum((gnb.by_slot(queue)[1] for queue in queues), np.zeros(gnb.slot))
    offered = each_second(gnb, gnb.offered_prbs(), start_seconds)
    return each_second(gnb, prbs, start_seconds) / offered


def slices(gnb):
    """Promise 5. Maximum, dedicated and minimum shares hold within one point in every second.

    A minimum needs a queue that can use it, and room to make up for the blocks that are refused.
    """
    for entry in gnb.cell.slices:
        own = [queue for queue in gnb.queues if queue.slice == entry.id]
        others = [queue for queue in gnb.queues if queue.slice != entry.id]
        if entry.max_share:
            most = entry.max_share + SHARE_TOLERANCE
            yield Finding(
                f"the highest share of slice {entry.id}", _shares(gnb, own).max(), most=most
            )
        if entry.dedicated_share:
            most = 1 - entry.dedicated_share + SHARE_TOLERANCE
            subject = f"the highest share outside slice {entry.id}"
            yield Finding(subject, _shares(gnb, others).max(), most=most)
        hungry = [_steady_seconds(queue) for queue in own if _takes_any_share(gnb, queue)]
        needed = entry.min_share / capacity.carried_share(gnb)
        if entry.min_share and hungry and needed <= capacity.slice_room(gnb, entry.id):
            least = _shares(gnb, own, min(hungry)).min()
            subject = f"the least share of slice {entry.id}"
            yield Finding(subject, least, least=entry.min_share - SHARE_TOLERANCE)


def no_idle_rbs(gnb):
    """While a download could fill them, RBs are not left idle for want of a DCI.

    Fading or an uplink may make a narrower block the larger one, and one DCI cannot be shared.
    """
    hungry = [
        _steady_seconds(queue)
        for queue in gnb.queues
        if _takes_any_share(gnb, queue) and queue.subscriber.fading_seed is None
    ]
    if not hungry or gnb.cell.slices or gnb.cell.uplink or gnb.cell.max_subscribers == 1:
        return
    if capacity.urgent_load(gnb) > SURE_LOAD:
        return
    counts = np.array(gnb.planned_slots) >= gnb.slots(min(hungry))
    used = np.array(gnb.planned_prbs)[counts].mean() / sum(gnb.rb_sizes)
    yield Finding("the share of the PRBs that is planned", used, least=0.9)


def bounded_state(gnb):
    """`state` has a few numbers and a few bursts for each queue, however long the loop runs."""
    yield Finding("the size of `state`", gnb.largest_state_bytes, most=500 * (1 + len(gnb.queues)))


OF_MRR = [deadlines, catching_up, twins, proportional_fairness, floor, messages, no_idle_rbs]
OF_EVERY_POLICY = [guarantees, ceilings, slices, bounded_state]


def findings(gnb):
    """All findings, by the name of their property."""
    is_mrr = gnb.request.policy.name in MRR_POLICIES
    properties = itertools.chain(OF_MRR if is_mrr else [], OF_EVERY_POLICY)
    return {each.__name__: list(each(gnb)) for each in properties}
