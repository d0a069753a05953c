"""Puts the free RBs to a policy that chooses among heads, round after round, as the paper does.

A winner takes what it needs of the RBs that it won, and the rest go to the next round.
"""

import numpy as np

from mrr_engine.blocks.allocate.claims import make_room
from mrr_engine.blocks.allocate.control import may_serve
from mrr_engine.blocks.fill.multiplex import front_of, put_packet, room_bits
from mrr_engine.blocks.slices import slice_room_prbs
from mrr_engine.blocks.work import Work, header_due, unsent_bits
from mrr_engine.choice.answers import Winners, read_answer
from mrr_engine.choice.heads import HEAD, Choice, Head, new_choice, pose, rate_on
from mrr_engine.choice.prices import LATE_WORTH, is_under_way
from mrr_engine.plan.tables import take_turn
from mrr_engine.snapshot.tables import Packet, airtime_until
from mrr_engine.solvers.problem import ANY_RATE, BEATS, REACHED
from mrr_engine.support.compiled import Floats, Ints, Matrix, inner
from mrr_engine.support.ordering import filled
from mrr_engine.support.tables import NOBODY, Row, Struct, Table, blank, layout_of, unset_rows

_MOST_QUEUES_FOR_PADDING = 64
"""Of one subscriber, that are looked at for each packet that goes into its padding."""
_ENDLESS_RATE = 1e300
"""For a head with no airtime left. The solvers take no infinity."""


class _Candidate(Row):
    """A queue's head, kept from round to round."""

    place: int
    """In `prices.queued`. Those before it were passed over, and fewer RBs will not change that."""
    left_bits: float
    """That the packet had when it was valued, or -1."""
    weight: float
    min_rate: float
    slots_left: float


class Rounds(Struct):
    work: Work
    choice: Choice
    offers: Matrix
    """The channel, less what a subscriber's block so far rules out."""
    candidates: Table[_Candidate]


_CANDIDATE, _ROUNDS = layout_of(_Candidate), layout_of(Rounds)


@inner
def new_rounds(work: Work) -> Rounds:
    rounds = blank(_ROUNDS)
    rounds.work = work
    rounds.choice = new_choice(work.plan)
    return rounds


@inner
def start_rounds(rounds: Rounds) -> None:
    work = rounds.work
    rounds.offers = np.empty(work.band.rates.shape)
    rounds.candidates = unset_rows(len(work.backlogs), _CANDIDATE)
    for s in work.band.bidders:
        _refresh_offers(rounds, s)
    for q in range(len(rounds.candidates)):
        rounds.candidates[q].place = work.snapshot.queues[q].first
        rounds.candidates[q].left_bits = -1.0


@inner
def _refresh_offers(rounds: Rounds, s: int) -> None:
    band = rounds.work.band
    block = band.blocks[s]
    most_rate = np.inf
    if block.prbs and band.uplink:
        most_rate = block.size_bits / block.prbs
    elif band.at_worst:
        most_rate = block.worst_quality
    for k in range(len(band.prbs)):
        rounds.offers[s, k] = min(band.rates[s, k], most_rate) * band.prbs[k]


@inner
def _weight(work: Work, packet: Packet, left_bits: float) -> float:
    """Reward per bit left."""
    under_way = not packet.is_stream and is_under_way(work.prices, packet, left_bits)
    return packet.reward / left_bits if under_way else packet.priority


@inner
def _slots_until(work: Work, expiry: float) -> float:
    return airtime_until(work.snapshot, expiry) / work.snapshot.airtime_share


@inner
def _value_fifo(work: Work, q: int, candidate: _Candidate) -> None:
    """A FIFO queue can send a packet only after all those before it, late or not.

    So it stands for the first few packets that earn most for their bits together, and needs the
    rate that keeps those on time.
    """
    snapshot = work.snapshot
    queue = snapshot.queues[q]
    block_bits = work.prices.block_bits[queue.subscriber] - snapshot.options.header_bits
    candidate.weight = candidate.min_rate = 0.0
    candidate.slots_left = np.inf
    bits = 0.0
    reward = 0.0
    min_rate = 0.0
    tightest_slots = np.inf
    for i in range(candidate.place, queue.end):
        packet = snapshot.packets[snapshot.queued[i]]
        left_bits = work.left_bits[snapshot.queued[i]]
        bits += left_bits
        slots = _slots_until(work, packet.expiry)
        if bits * REACHED > block_bits * slots:
            continue
        reward += left_bits * _weight(work, packet, left_bits)
        if bits / slots > min_rate:
            min_rate = bits / slots
            tightest_slots = slots
        if reward > candidate.weight * bits * BEATS:
            candidate.weight = reward / bits
            candidate.min_rate = min_rate
            candidate.slots_left = tightest_slots
    front = snapshot.packets[snapshot.queued[candidate.place]]
    if front.expiry <= 0:
        candidate.weight = max(candidate.weight, LATE_WORTH * front.priority)


@inner
def _value_head(work: Work, q: int, p: int, candidate: _Candidate) -> None:
    snapshot = work.snapshot
    packet = snapshot.packets[p]
    candidate.left_bits = work.left_bits[p]
    if snapshot.queues[q].fifo:
        _value_fifo(work, q, candidate)
    else:
        candidate.weight = _weight(work, packet, candidate.left_bits)
        candidate.slots_left = _slots_until(work, packet.expiry)
        candidate.min_rate = candidate.left_bits / candidate.slots_left
    # A block carries less than its RBs do one by one, so its minimum rate rises by that ratio.
    s = packet.subscriber
    efficiency = min(work.prices.block_bits[s] / snapshot.subscribers[s].band_rate, 1.0)
    candidate.min_rate = (candidate.min_rate + header_due(work, p)) / efficiency


@inner
def _find_head(work: Work, q: int, candidate: _Candidate, free_rate: float) -> bool:
    queue = work.snapshot.queues[q]
    passes_over = work.snapshot.options.passes_over
    while candidate.place < queue.end:
        p = work.prices.queued[candidate.place]
        if work.left_bits[p] > 0:
            if work.left_bits[p] != candidate.left_bits:
                _value_head(work, q, p, candidate)
            if queue.fifo:
                return candidate.weight > 0 or not passes_over
            if not (passes_over and candidate.min_rate * REACHED > free_rate):
                return True
        candidate.place += 1
        candidate.left_bits = -1.0
    return False


@inner
def _takes_part(work: Work, q: int) -> bool:
    if unsent_bits(work, q) <= 0 or work.prices.is_elastic[q]:
        return False
    return may_serve(work, q, False) and slice_room_prbs(work, q) >= 1


@inner
def _find_heads(
    rounds: Rounds, free: Ints, heads: Table[Head], min_rates: Floats, slots_left: Floats
) -> int:
    work = rounds.work
    snapshot = work.snapshot
    count = 0
    s = NOBODY
    free_rate = 0.0
    for q in range(len(heads)):
        queue = snapshot.queues[q]
        candidate = rounds.candidates[q]
        if not _takes_part(work, q):
            continue
        if queue.subscriber != s:
            s = queue.subscriber
            free_rate = rate_on(rounds.offers, s, free)
        if free_rate == 0 or not _find_head(work, q, candidate, free_rate):
            continue
        head = heads[count]
        head.packet = work.prices.queued[candidate.place]
        head.subscriber = s
        head.queue = q
        head.arrival = snapshot.packets[head.packet].arrival
        head.expiry = snapshot.packets[head.packet].expiry
        head.left_bits = candidate.left_bits
        head.weight = head.score = candidate.weight
        min_rate = max(candidate.min_rate, ANY_RATE)
        # A FIFO queue cannot pass over its head, so it asks for no more than there is.
        min_rates[count] = min(min_rate, free_rate if queue.fifo else _ENDLESS_RATE)
        slots_left[count] = candidate.slots_left
        count += 1
    return count


@inner
def pose_round(rounds: Rounds) -> bool:
    """False if no head can use a free RB."""
    work = rounds.work
    if work.band.free_prbs == 0:
        return False
    free = np.empty(len(work.band.owners), np.int64)
    free_count = 0
    for k in range(len(free)):
        free[free_count] = k
        free_count += work.band.owners[k] == NOBODY and not work.snapshot.rbs[k].reserved
    free = free[:free_count]
    heads = unset_rows(len(rounds.candidates), HEAD)
    min_rates = np.empty(len(heads))
    slots_left = np.empty(len(heads))
    count = _find_heads(rounds, free, heads, min_rates, slots_left)
    rounds.choice.min_rates = min_rates[:count]
    rounds.choice.slots_left = slots_left[:count]
    pose(rounds.choice, heads[:count], free, rounds.offers)
    return count > 0


@inner
def _fill_padding(work: Work, s: int) -> None:
    """Padding would be wasted, so it goes to the subscriber's most important heads."""
    snapshot = work.snapshot
    subscriber = snapshot.subscribers[s]
    end_queue = min(subscriber.end_queue, subscriber.first_queue + _MOST_QUEUES_FOR_PADDING)
    while True:
        best = NOBODY
        best_key = (0.0, 0.0)
        for q in range(subscriber.first_queue, end_queue):
            p = front_of(work, q)
            if p == NOBODY or work.prices.is_elastic[q] or room_bits(work, q) <= 0:
                continue
            key = (work.prices.per_bit[p], snapshot.packets[p].priority)
            if best == NOBODY or key > best_key:
                best = p
                best_key = key
        if best == NOBODY or put_packet(work, best, np.inf) == 0:
            return


@inner
def _serve_winner(rounds: Rounds, h: int, winners: Winners) -> None:
    work = rounds.work
    head = rounds.choice.heads[h]
    free = rounds.choice.free_rbs
    p = head.packet
    s = head.subscriber
    work.is_admitted[p] = 1
    take_turn(work.plan, s)
    wanted_bits = min(work.left_bits[p], unsent_bits(work, head.queue))
    if wanted_bits <= 0 or not may_serve(work, head.queue, False):  # An earlier winner's doing.
        return
    for j in range(len(free)):  # Of a shared RB, the second has what the first did not need.
        work.is_offered[free[j]] = winners.firsts[j] == h or winners.seconds[j] == h
    header_bits = header_due(work, p)
    if make_room(work, head.queue, wanted_bits + header_bits, header_bits):
        _refresh_offers(rounds, s)
    if put_packet(work, p, wanted_bits) == 0:
        for k in free:  # It can use none of them. So that the rounds end, it sees them no more.
            if work.is_offered[k]:
                rounds.offers[s, k] = 0.0
    for k in free:
        work.is_offered[k] = 1
    _fill_padding(work, s)


@inner
def carry_out(rounds: Rounds) -> bool:
    """Give the winners their RBs, those that share one last. False if the policy chose nothing."""
    winners = read_answer(rounds.choice, False)
    is_second = filled(len(rounds.choice.heads), 0)
    for h in winners.seconds:
        if h != NOBODY:
            is_second[h] = 1
    for turn in range(2):
        for h in winners.heads:
            if is_second[h] == turn:
                _serve_winner(rounds, h, winners)
    return len(winners.heads) > 0
