"""What a cell can surely carry, worked out from the standard's tables and not by the scheduler.

Each figure errs on the low side. A promise is tested only where these figures show room for it.
"""

import itertools
import math

import numpy as np

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.check.cqi import EFFICIENCIES
from mrr_client.check.mcs import MCS_EFFICIENCIES
from tests.promises.gnb import FADING_DEPTH

FLOOR_SHARE = 0.2
FIVE_QI = {1: (20, 0.1), 2: (40, 0.15), 3: (30, 0.05), 4: (50, 0.3), 5: (10, 0.1), 6: (60, 0.3)}
FIVE_QI |= {7: (70, 0.1), 8: (80, 0.3), 9: (90, 0.3), 69: (5, 0.06), 80: (68, 0.01)}
"""TS 23.501 table 5.7.4-1: the priority level, and the delay budget in seconds."""
PAYLOAD_SHARE = 0.9
"""What is left of a block after its size is rounded, and after CRCs and headers."""
STEADY_BLOCKS = 20
"""With fewer blocks in a second, one block more or less is over 5% of a queue's rate."""


def reward_per_byte(queue):
    return 90 / FIVE_QI[queue.five_qi][0]


def budget_seconds(queue):
    return queue.budget_seconds or FIVE_QI[queue.five_qi][1]


def is_elastic(queue):
    if queue.kind:
        return queue.kind == pb.QUEUE_KIND_ELASTIC
    return queue.five_qi in (6, 8, 9) and not queue.budget_seconds


def data_res(symbols):
    """In one PRB, as the API defines them for a slot of so many symbols."""
    return max(min(144 - 12 * (14 - symbols), 144 * symbols // 14), 0)


def _mcs_bits(cell, bits_per_re):
    return max((b for b in MCS_EFFICIENCIES[cell.nr_mcs_table or 1] if b <= bits_per_re), default=0)


def _is_dft_size(prbs):
    return 30**10 % prbs == 0


def widest_blocks(cell, subscriber, fade=-FADING_DEPTH):
    """(PRBs, bits for each resource element) of each block from RB 0 up that it can use."""
    quality = subscriber.quality + (0 if subscriber.fading_seed is None else fade)
    for prbs in itertools.accumulate(cell.rb_sizes):
        if not cell.uplink:
            bits = EFFICIENCIES[cell.cqi_table or 1][quality]
            yield prbs, subscriber.layers * (_mcs_bits(cell, bits) or bits)
        elif _is_dft_size(prbs) or not cell.dft_spread:
            spread_db = 10 * math.log10(max(prbs / (subscriber.full_power_prbs or prbs), 1))
            shannon_bits = math.log2(1 + 10 ** ((quality - spread_db - 2) / 10))
            if bits := _mcs_bits(cell, shannon_bits):
                yield prbs, subscriber.layers * bits


def full_slot_bytes(cell, subscriber, fade=-FADING_DEPTH):
    """The payload of its largest block in a slot of 14 symbols, at the bottom of a fade."""
    bits = max(prbs * bits for prbs, bits in widest_blocks(cell, subscriber, fade))
    return PAYLOAD_SHARE * bits * data_res(14) / 8


def full_slots_per_second(cell, slot_seconds):
    symbols = cell.downlink_symbols or cell.uplink_symbols or [14]
    return np.mean([data_res(count) for count in symbols]) / data_res(14) / slot_seconds


def band_bps(cell, slot_seconds, subscriber, fade=-FADING_DEPTH):
    """Its rate with the cell to itself."""
    return 8 * full_slot_bytes(cell, subscriber, fade) * full_slots_per_second(cell, slot_seconds)


def blocks_per_slot(cell):
    return min(cell.max_subscribers or math.inf, len(cell.rb_sizes))


def harq_duty(gnb):
    """The part of the slots in which one subscriber can have a free HARQ process."""
    if not gnb.stack.harq_processes:
        return 1.0
    return min(gnb.stack.harq_processes / gnb.cell.harq_slots, 1.0)


def carried_share(gnb):
    """The part of what is planned that the stack sends."""
    return (1 - gnb.stack.refused_share) * (1 - gnb.stack.lost_reply_share)


def sure_bps(gnb, subscriber):
    """Its rate with the cell to itself, after DRX, HARQ, refusals and lost replies."""
    awake, cycle = subscriber.drx_seconds
    usable_share = awake / cycle * harq_duty(gnb) * carried_share(gnb)
    return band_bps(gnb.cell, gnb.slot_seconds, subscriber) * usable_share


def slice_room(gnb, slice_id):
    """The part of the band that a slice can have if all others take their minimums."""
    room = 1.0
    most = 1.0
    for entry in gnb.cell.slices:
        if entry.id == slice_id:
            most = entry.max_share or 1.0
        else:
            room -= max(entry.min_share, entry.dedicated_share) / carried_share(gnb)
    return max(min(room, most * carried_share(gnb)), 0.0)


def guarantee_load(gnb, queue):
    """The part of the band that its guarantee may take, or of the DCIs if that is more."""
    if not queue.guaranteed_bps:
        return 0.0
    awake, cycle = queue.subscriber.drx_seconds
    slots = np.count_nonzero(gnb.symbols) / len(gnb.symbols) * gnb.slots(awake / cycle)
    blocks = slots * blocks_per_slot(gnb.cell) * carried_share(gnb)
    return max(queue.guaranteed_bps / sure_bps(gnb, queue.subscriber), STEADY_BLOCKS / blocks)


def burst_slots(gnb, queue):
    """The full slots that one burst takes: whole RBs, and a DCI in each."""
    cell = gnb.cell
    slots = queue.size_bytes / full_slot_bytes(cell, queue.subscriber)
    slots += max(cell.rb_sizes) / sum(cell.rb_sizes)
    dcis = blocks_per_slot(cell)
    return math.ceil(slots * dcis) / dcis


def sure_slots(gnb, seconds):
    """The fewest full slots in so much time, wherever it starts in the TDD pattern."""
    count = gnb.slots(seconds) - gnb.cell.grant_delay_slots
    sizes = [data_res(symbols) / data_res(14) for symbols in gnb.symbols]
    repeats, rest = divmod(max(count, 0), len(sizes))
    least_rest = min(sum((sizes * 2)[start : start + rest]) for start in range(len(sizes)))
    return (repeats * sum(sizes) + least_rest) * harq_duty(gnb) * carried_share(gnb)


def urgent_load(gnb):
    """The part of the band that guarantees and deadline queues may need at once.

    This is the density test of real-time scheduling: bursts can all be on time if their times on
    the band, each divided by the shorter of its budget and its period, add up to at most 1.
    """
    load = 0.0
    for queue in gnb.queues:
        if is_elastic(queue):
            load += guarantee_load(gnb, queue)
        elif queue.period_seconds:
            slots = sure_slots(gnb, min(budget_seconds(queue), queue.period_seconds))
            load += burst_slots(gnb, queue) / slots if slots else math.inf
        else:
            load += (queue.max_bps or math.inf) / sure_bps(gnb, queue.subscriber)
    return load
