"""Seeded random cells, each with its own carrier, subscribers, traffic and stack."""

import dataclasses
import random

from mrr.v1 import scheduler_pb2 as pb
from tests.promises import capacity
from tests.promises.gnb import FADING_DEPTH, Gnb, Queue, Stack, Subscriber

SECONDS = 2.7
LAST_EVENT_SECONDS = 0.5
"""Joins, outages and changes of rate are over by then, which leaves a second to settle and more
than a second to measure."""

POLICIES = {"mrr-priced": 40, "mrr-lp2": 25, "mrr-ilp": 15, "pf": 10}
POLICIES |= {"qos-pf": 2, "fitting": 2, "edf": 2, "rr": 2, "mxrate": 2}
CARRIERS = [
    (0.001, [2] * 12 + [1]),  # 5 MHz at 15 kHz
    (0.001, [4] * 13),  # 10 MHz
    (0.001, [3] + [8] * 9 + [4]),  # 15 MHz, in a bandwidth part that starts inside a group
    (0.001, [16] * 6 + [10]),  # 20 MHz
    (0.001, [16] * 16 + [14]),  # 50 MHz
    (0.0005, [4] * 12 + [3]),  # 20 MHz at 30 kHz
    (0.0005, [16] * 17 + [1]),  # 100 MHz
]
"""The length of a slot, and the RB groups of TS 38.214 table 5.1.2.2.1-1."""
DOWNLINK_PATTERNS = [[], [14, 14, 14, 10, 0], [14] * 7 + [6, 0, 0], [14, 14, 10, 0, 0]]
UPLINK_PATTERNS = [[], [0, 0, 0, 0, 14], [0, 0, 0, 14, 14], [0] * 7 + [4, 14, 14]]


class _Maker:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.slot_seconds, rb_sizes = self.rng.choice(CARRIERS)
        self.cell = pb.Cell(rb_sizes=rb_sizes, header_bytes=self.rng.choice([0, 3]))
        self.fades = self.chance(0.35)

    def chance(self, share):
        return self.rng.random() < share

    def event_seconds(self):
        return self.rng.uniform(0.1, LAST_EVENT_SECONDS)

    def set_up_cell(self):
        rng, cell = self.rng, self.cell
        if self.chance(0.2):
            cell.uplink = True
            cell.uplink_symbols[:] = rng.choice(UPLINK_PATTERNS)
            cell.grant_delay_slots = rng.choice([0, 2, 4])
            cell.dft_spread = cell.rb_sizes[0] in (2, 4, 16) and self.chance(0.3)
        else:
            cell.downlink_symbols[:] = rng.choice(DOWNLINK_PATTERNS[self.slot_seconds < 0.001 :])
            cell.cqi_table = cell.nr_mcs_table = rng.choice([1, 2])
            cell.contiguous = self.chance(0.5)
        cell.effective_rate = self.chance(0.3)
        cell.max_subscribers = rng.choice([0, 0, 8, 4, 4, 2, 2, 1])
        if self.chance(0.25):
            count = rng.randint(1, 3)
            for id in range(1, count + 1):
                least = rng.choice([0, rng.uniform(0.05, 0.9 / count)])
                cell.slices.add(
                    id=id,
                    min_share=least,
                    max_share=rng.choice([0, 0, min(least + rng.uniform(0.03, 0.5), 1)]),
                    dedicated_share=rng.choice([0, 0, least / 2]),
                )

    def stack(self):
        stack = Stack(lists_idle=self.chance(0.6), gives_sent_bytes=self.chance(0.8))
        if stack.gives_sent_bytes:
            stack.gives_head_delay = self.chance(0.5)
            stack.refused_share = self.rng.choice([0, 0, 0, 0.05, 0.15, 0.3])
            stack.lost_reply_share = self.rng.choice([0, 0, 0, 0, 0.05])
        if self.chance(0.15):
            stack.harq_processes = self.rng.choice([8, 16])
            self.cell.harq_slots = self.rng.choice([8, 16, 32])
        return stack

    def subscriber(self, id):
        rng = self.rng
        subscriber = Subscriber(id, 0)
        margin = 0
        if self.fades and self.chance(0.8):
            subscriber.fading_seed = id
            margin = FADING_DEPTH
        if self.cell.uplink:
            subscriber.quality = rng.uniform(2 + margin, 28)
            subscriber.full_power_prbs = rng.choice([0, 0, 16, 48])
        else:
            subscriber.quality = rng.randint(2 + margin, 15 - margin)
            subscriber.layers = rng.choice([1, 1, 2, 4])
        if self.chance(0.1):
            subscriber.drx_seconds = rng.choice([(0.01, 0.02), (0.01, 0.04), (0.02, 0.04)])
        if self.chance(0.1):
            subscriber.max_bps = self.band_bps(subscriber) * rng.uniform(0.03, 0.4)
        return subscriber

    def add_events(self, subscriber):
        if self.chance(0.15):
            subscriber.joins_seconds = self.event_seconds()
        elif self.chance(0.2):
            end = self.event_seconds()
            subscriber.outage_seconds = (self.rng.uniform(0.02, end - 0.05), end)

    def band_bps(self, subscriber, fade=-FADING_DEPTH):
        return capacity.band_bps(self.cell, self.slot_seconds, subscriber, fade)

    def endless(self, subscriber, five_qi):
        slot_bytes = capacity.full_slot_bytes(self.cell, subscriber, FADING_DEPTH)
        return Queue(subscriber, five_qi, int(slot_bytes * self.rng.choice([4, 30, 300])))

    def download(self, subscriber, load):
        queue = self.endless(subscriber, self.rng.choice([9, 9, 9, 8, 6]))
        if self.chance(0.15):
            queue.max_bps = self.band_bps(subscriber) * self.rng.uniform(0.02, 0.3)
            self.maybe_change_rates(queue)
        return queue

    def guaranteed(self, subscriber, load):
        queue = self.endless(subscriber, self.rng.choice([2, 4, 4, 9]))
        awake, cycle = subscriber.drx_seconds
        share = self.rng.uniform(1.3, 3) if self.chance(0.12) else max(load, 0.02) * awake / cycle
        queue.guaranteed_bps = self.band_bps(subscriber) * share
        queue.max_bps = queue.guaranteed_bps * self.rng.choice([0, 1, 1, 1.5])
        self.maybe_change_rates(queue)
        return queue

    def maybe_change_rates(self, queue):
        if self.chance(0.25):
            factor = self.rng.choice([0.1, 3, 50])
            rates = queue.guaranteed_bps * factor, queue.max_bps * factor
            queue.earlier_rates = (self.event_seconds(), *rates)

    def periodic(self, subscriber, five_qi, size_bytes, period_seconds):
        phase_seconds = self.rng.uniform(0, min(period_seconds, 0.3))
        return Queue(subscriber, five_qi, max(int(size_bytes), 1), period_seconds, phase_seconds)

    def video(self, subscriber, load):
        period = self.rng.choice([1 / 30, 1 / 60])
        budget = self.rng.choice([0.01, 0.02, 0.05, 0.1])
        frame_bytes = self.band_bps(subscriber) * load * min(period, budget) / 8
        if self.chance(0.08):  # More than the band can carry.
            frame_bytes = self.band_bps(subscriber, FADING_DEPTH) * 1.5 * period / 8
        queue = self.periodic(subscriber, self.rng.choice([2, 7, 80]), frame_bytes, period)
        queue.budget_seconds = budget
        return queue

    def voice(self, subscriber, load):
        queue = self.periodic(subscriber, 1, 60, 0.02)
        queue.guaranteed_bps = self.rng.choice([0, 24_000])
        return queue

    def message(self, subscriber, load):
        size_bytes = capacity.full_slot_bytes(self.cell, subscriber) * self.rng.uniform(0.02, 0.9)
        five_qi = self.rng.choice([5, 69, 7])
        return self.periodic(subscriber, five_qi, min(size_bytes, 1500), self.rng.uniform(0.2, 0.5))

    def queues(self):
        rng = self.rng
        count = rng.choice([2, 2, 3, 3, 4, 4, 5, 6, 6, 8, 8, 12, 16, 32])
        kinds = [self.download, self.guaranteed, self.video, self.voice, self.message]
        weights = [3, *(rng.choice([0, 1, 2]) for _ in kinds[1:])]
        total_load = rng.choice([0.2, 0.4, 0.6, 1.5])
        slice_ids = [0, *(entry.id for entry in self.cell.slices)]
        queues = []
        id = 0
        while id < count:
            subscriber = self.subscriber(id)
            own = []
            for number in range(4, 4 + rng.choice([1, 1, 1, 2])):
                (kind,) = rng.choices(kinds, weights)
                queue = kind(subscriber, total_load / count * rng.uniform(0.5, 1.5))
                own.append(dataclasses.replace(queue, number=number, slice=rng.choice(slice_ids)))
            copies = min(rng.choice([1, 1, 2, 3, 8]), count - id)
            for _ in range(copies):
                twin = dataclasses.replace(subscriber, id=id)
                self.add_events(twin)
                queues += [dataclasses.replace(queue, subscriber=twin) for queue in own]
                id += 1
        return queues


def random_gnb(scheduler, seed, policy=None):
    """A gNB that has not yet run. The seed also picks its policy, unless one is given."""
    maker = _Maker(seed)
    (drawn_policy,) = maker.rng.choices(list(POLICIES), list(POLICIES.values()))
    maker.set_up_cell()
    stack = maker.stack()
    queues = maker.queues()
    policy = policy or drawn_policy
    return Gnb(scheduler, policy, maker.cell, queues, stack, maker.slot_seconds, seed)
