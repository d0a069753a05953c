"""Moves time on inside a slot, and turns what the RBs carried into grants."""

import numpy as np

from mrr_engine.fractions.holds import on_turn, release_ended
from mrr_engine.fractions.state import Fractions, clear_sender, is_live, open_rbs, unsigned
from mrr_engine.plan.tables import add_grant, add_to_pool
from mrr_engine.snapshot.tables import NEGLIGIBLE_BITS, TICK_SLOTS
from mrr_engine.support.compiled import inner
from mrr_engine.support.tables import NOBODY


@inner
def step_after(now: float, time: float, steps: int) -> float:
    """The first time from `time` on, and after `now`, at which an RB may change hands."""
    time = min(time, 1.0)
    if steps:
        return float(max(np.ceil(time * steps - 1e-12), np.rint(now * steps) + 1) / steps)
    # The nudge keeps rounding from leaving a crumb of the packet behind.
    time = max(time + 4e-16, now + TICK_SLOTS)
    return time if time < 1.0 - TICK_SLOTS else 1.0


@inner
def count_sent(work: Fractions, p: int, bits: float) -> None:
    progress = work.progress[p]
    bits = min(progress.left_bits, bits)
    work.plan.services[work.snapshot.packets[p].subscriber].slot_bits += bits
    left_bits = progress.left_bits - bits
    progress.left_bits = left_bits if left_bits > NEGLIGIBLE_BITS / 2 else 0.0


@inner
def _end_grant(work: Fractions, k: int, everywhere: bool) -> None:
    """End RB k's grant, on all the RBs from there on that began with it and change hands now."""
    plan, sending, holds, now = work.plan, work.sending, work.plan.holds, work.now
    p, since = sending[k].packet, sending[k].since
    channel, row = work.snapshot.channel, work.snapshot.packets[p].row
    first, rate = plan.pool_count, 0.0
    for j in range(k, work.progress[p].end_rb):
        together = (sending[j].packet == p) & (sending[j].since == since)
        if together and (everywhere or on_turn(holds[j], now) != p):
            sending[j].packet = NOBODY
            add_to_pool(plan, j)
            rate += channel[row, j]
    add_grant(plan, p, since, now, first, rate * (now - since))


@inner
def end_grants(work: Fractions) -> None:
    for k in range(len(work.sending)):
        if work.sending[k].packet != NOBODY:
            _end_grant(work, k, True)


@inner
def _switch_senders(work: Fractions) -> int:
    """Put each open RB's holder on the air. Returns how many packets that lists in `switched`."""
    holds, sending = work.plan.holds, work.sending
    progress, switched, count = work.progress, work.switched, 0
    for k in range(work.first_open, work.end_open):
        before, after = sending[k].packet, on_turn(holds[k], work.now)
        if before == after:
            continue
        for p in (before, after):
            if p != NOBODY and not progress[p].switched:
                progress[p].switched, switched[count] = True, p
                count += 1
        if before != NOBODY:
            _end_grant(work, k, False)
        sending[k].packet, sending[k].since = after, work.now
    return count


@inner
def list_sender(work: Fractions, p: int) -> None:
    """Bring `Senders` up to date with the RBs that packet p is sending on."""
    channel, packet, own = work.snapshot.channel, work.snapshot.packets[p], work.progress[p]
    sending, senders, row, lowest, rate = work.sending, work.senders, packet.row, NOBODY, 0.0
    for k in range(own.first_rb, own.end_rb):
        if senders.packets[k] == p:
            clear_sender(senders, k)
        if sending[k].packet == p:
            lowest, rate = k if lowest == NOBODY else lowest, rate + channel[row, k]
    if lowest != NOBODY:
        senders.packets[lowest], senders.subscribers[lowest] = p, packet.subscriber
        senders.left_bits[lowest], senders.rates[lowest] = own.left_bits, rate
        senders.last_times[lowest] = own.last_time
    own.switched = False


@inner
def _narrow_open_rbs(work: Fractions) -> None:
    holds, rbs, first, end = work.plan.holds, work.snapshot.rbs, len(work.sending), 0
    for k in range(work.first_open, work.end_open):
        hold = holds[k]
        if hold.lent | (hold.second != NOBODY) | ((hold.first == NOBODY) & (not rbs[k].reserved)):
            first, end = min(first, k), k + 1
    work.first_open, work.end_open = first, end


@inner(inline=True)
def _bits_of(value: float) -> int:
    return np.float64(value).view(np.int64)  # type: ignore[return-value]


@inner
def _next_event(work: Fractions) -> float:
    senders, holds, steps = work.senders, work.plan.holds, work.snapshot.options.steps
    # Positive doubles order as their bits do, and the least of integers is vectorised.
    least_slots, last_time = _bits_of(np.inf), _bits_of(1.0)
    for k in range(len(senders.rates)):
        least_slots = min(least_slots, _bits_of(senders.left_bits[k] / senders.rates[k]))
        last_time = min(last_time, _bits_of(senders.last_times[k]))
    until: float = work.now + np.int64(least_slots).view(np.float64)
    # With steps, stop ahead of a packet's last one, in which it may not need all its RBs.
    until = min(until - (1 / steps if steps else 0.0), np.int64(last_time).view(np.float64))
    for k in range(work.first_open, work.end_open):
        if work.sending[k].packet == holds[k].first:
            until = min(until, holds[k].turn_end)
    return step_after(work.now, until, steps)


@inner
def _send_until(work: Fractions, until: float) -> bool:
    """True if a packet ends."""
    progress, services, senders = work.progress, work.plan.services, work.senders
    packets, subscribers, rates = senders.packets, senders.subscribers, senders.rates
    left_bits, sent_bits, last_times = senders.left_bits, senders.sent_bits, senders.last_times
    slots, first, end = until - work.now, len(packets), 0
    for k in range(len(packets)):
        sent_bits[k] = bits = min(left_bits[k], rates[k] * slots)
        left_bits[k] = rest = (
            left_bits[k] - bits if left_bits[k] - bits > NEGLIGIBLE_BITS / 2 else 0.0
        )
        ends = (rest == 0) | (last_times[k] <= until + TICK_SLOTS)
        first, end = min(first, k if ends else len(packets)), max(end, k + 1 if ends else 0)
    for k in range(len(packets)):
        if packets[k] != NOBODY:
            services[unsigned(subscribers[k])].slot_bits += sent_bits[k]
            progress[unsigned(packets[k])].left_bits = left_bits[k]
    for k in range(first, end):
        if packets[k] != NOBODY and not is_live(progress[packets[k]], until):
            open_rbs(work, progress[packets[k]].first_rb, progress[packets[k]].end_rb)
    work.now = until
    return end > 0


@inner
def advance(work: Fractions) -> None:
    """Send until the next completion, last step, expiry or turn, and free what that frees."""
    for i in range(_switch_senders(work)):
        list_sender(work, work.switched[i])
    _narrow_open_rbs(work)
    ended = _send_until(work, _next_event(work))
    release_ended(work, ended & work.snapshot.options.preemptive)
