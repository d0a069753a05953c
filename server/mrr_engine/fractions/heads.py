"""The eligible set: the head of each queue, with its minimum rate, on the RBs that are free."""

import numpy as np

from mrr_engine.choice.heads import Head, pose, rate_on
from mrr_engine.fractions.holds import held_rate, is_short
from mrr_engine.fractions.state import Fractions, is_live, may_serve, unsigned
from mrr_engine.snapshot.options import answers_once
from mrr_engine.snapshot.tables import TICK_SLOTS
from mrr_engine.solvers.problem import ANY_RATE, BEATS, REACHED
from mrr_engine.support.compiled import Floats, inner
from mrr_engine.support.tables import NOBODY

_SAFELY_BELOW = 1 - 1e-9


@inner
def list_free_rbs(work: Fractions) -> None:
    rbs, holds, free, count = work.snapshot.rbs, work.plan.holds, work.free_rbs, 0
    for k in range(work.first_open, work.end_open):
        free[count] = k
        count += (holds[k].first == NOBODY) & (not rbs[k].reserved)
    work.free_count = count


@inner(inline=True)
def free_rate(work: Fractions, row: int) -> float:
    return rate_on(work.snapshot.channel, row, work.free_rbs[: work.free_count])


@inner
def _value_fifo(work: Fractions, q: int, head: Head) -> tuple[float, float]:
    """Value a FIFO queue by its best prefix: reward still in reach over all the bits up to it.

    Returns the rate that keeps that prefix on time, and the slots left where it is tightest.
    """
    snapshot, band_rate = work.snapshot, 0.0
    for k in range(len(snapshot.rbs)):
        band_rate += snapshot.channel[snapshot.packets[head.packet].row, k]
    head.weight, head.expiry = 0.0, np.inf
    bits, reward, needed = 0.0, 0.0, (0.0, np.inf)
    best = needed
    for i in range(work.lines[q].front, snapshot.queues[q].end):
        packet = snapshot.packets[snapshot.queued[i]]
        bits += work.progress[snapshot.queued[i]].left_bits
        slots_left = packet.expiry - work.now
        if slots_left <= TICK_SLOTS:
            continue
        head.expiry = min(head.expiry, packet.expiry)
        if bits * REACHED <= band_rate * slots_left:
            reward += packet.reward
            if bits / slots_left > needed[0]:
                needed = (bits / slots_left, slots_left)
            if reward / bits > head.weight:
                head.weight, best = reward / bits, needed
    return best


@inner
def _find_head(work: Fractions, q: int, head: Head) -> tuple[float, float]:
    """Fill in a queue's head. Returns its minimum rate, or 0 for no head, and its slots left."""
    snapshot, progress, queued, now = work.snapshot, work.progress, work.prices.queued, work.now
    queue, line, passes_over = snapshot.queues[q], work.lines[q], snapshot.options.passes_over
    if not may_serve(work, queue.subscriber):
        return 0.0, 0.0
    while line.front < queue.end and not is_live(progress[queued[line.front]], now):
        line.front += 1
    row, rate, in_order = NOBODY, 0.0, line.top_weight < np.inf
    if in_order:
        line.slow_rate, line.slow_weight = np.inf, -1.0
    for i in range(line.front, min(queue.end, line.front + 1) if queue.fifo else queue.end):
        p = queued[i]
        packet, own, short = snapshot.packets[p], progress[p], is_short(work, p)
        if not (queue.fifo | (is_live(own, now) & ((own.held_rbs == 0) | short))):
            continue
        if packet.row != row:
            row, rate = packet.row, free_rate(work, packet.row)
            if in_order:
                line.top_weight = packet.reward / own.left_bits
        slots_left = packet.expiry - now
        need_bits = own.left_bits - (held_rate(work, p) * slots_left if short else 0.0)
        too_slow = passes_over & (need_bits * REACHED > rate * slots_left)
        if (rate == 0) | (too_slow & (not queue.fifo)):
            needed_rate = need_bits / slots_left * _SAFELY_BELOW if too_slow else 0.0
            line.slow_rate = min(line.slow_rate, needed_rate)
            continue
        head.packet, head.subscriber, head.queue = p, queue.subscriber, q
        head.arrival, head.expiry, head.left_bits = packet.arrival, packet.expiry, own.left_bits
        if not queue.fifo:
            head.weight = line.slow_weight = packet.reward / own.left_bits
            return need_bits / slots_left, slots_left
        min_rate, slots_left = _value_fifo(work, q, head)
        if head.weight > 0 or not passes_over:
            return min(min_rate if min_rate > 0 else ANY_RATE, rate), slots_left
    return 0.0, 0.0


@inner
def _find_heads(work: Fractions, min_rates: Floats, slots_left: Floats) -> int:
    priced = answers_once(work.snapshot.options)
    count = 0
    for q in range(len(work.lines)):
        head = work.heads[count]
        min_rates[count], slots_left[count] = _find_head(work, q, head)
        if min_rates[count] > 0:
            head.score = work.prices.per_bit[head.packet] if priced else head.weight
            count += 1
    return count


@inner
def gather_heads(work: Fractions) -> bool:
    """Pose the next decision. False if no head can use a free RB."""
    choice = work.choice
    min_rates = np.empty(len(work.lines))
    slots_left = np.empty(len(work.lines))
    count = _find_heads(work, min_rates, slots_left)
    choice.now = work.now
    choice.min_rates, choice.slots_left = min_rates[:count], slots_left[:count]
    pose(choice, work.heads[:count], work.free_rbs[: work.free_count], work.snapshot.channel)
    return count > 0


@inner
def best_on_rb(work: Fractions, k: int) -> int:
    """The head with the highest reward rate on the only free RB, or NOBODY.

    It looks for a queue's head only if that could match the best so far. The last queues have
    been served most, so they tend to be the best, and it begins with them. Ties go to the earlier.
    """
    channel, lines, head = work.snapshot.channel, work.lines, work.heads[0]
    best, to_match = NOBODY, 0.0
    for q in range(len(lines) - 1, -1, -1):
        line, rate = lines[q], channel[unsigned(lines[q].subscriber), unsigned(k)]
        if (line.slow_weight if rate < line.slow_rate else line.top_weight) * rate < to_match:
            continue
        if _find_head(work, q, head)[0] > 0:
            reward_rate = head.weight * channel[work.snapshot.packets[head.packet].row, k]
            if reward_rate >= to_match:
                best, to_match = head.packet, max(to_match, reward_rate / BEATS)
    return best
