"""Seeded closed loops in continuous time, with no URLLC and no RB that is lost while it is held.

`RECORD` holds the digests of release 1.0.0's replies, and is never regenerated. The loops use
nothing of the project but the API, so that they stay the same when the rest changes.
"""

import hashlib
import itertools
import math
import random
from pathlib import Path

from mrr.v1 import scheduler_pb2 as pb

RECORD = Path(__file__).with_name("replay-1.0.0.json")
POLICIES = ["mrr-lp2", "mrr-ilp", "mud", "edf", "mxrate", "mlwdf", "pf", "rr"]
SOLVERS = ["ortools", "native"]
CELLS = ["paper", "paper, half load", "paper, preemptive", *(f"random {i}" for i in range(24))]


class PaperCell:
    """24 subscribers on 15 fading RBs, with small urgent packets among large patient ones."""

    slots = 30

    def __init__(self, rng, request, load):
        self.rng, self.load = rng, load
        self.snrs = [10 ** rng.uniform(0.3, 3) for _ in range(24)]
        request.subscribers.extend(pb.Subscriber(id=s) for s in range(24))

    def rates(self, subscriber):
        gains = (self.rng.expovariate(1) for _ in range(15))
        return [1 + round(180e3 * math.log2(1 + self.snrs[subscriber.id] * gain)) for gain in gains]

    def arrivals(self, request):
        rng = self.rng
        for _ in range(rng.randint(0, self.load) + (30 if request.slot == 0 else 0)):
            size, priority, slots = rng.choice([(64, 4, 10), (100, 2, 20), (1500, 1, 40)])
            yield pb.Packet(
                subscriber=rng.randrange(24),
                arrival=request.slot,
                expiry=request.slot + round(rng.expovariate(1 / slots), 6),
                length_bytes=size,
                reward=size * priority,
            )


class RandomCell:
    """Rich in ties and binding deadlines. An RB that is unusable or reserved stays so."""

    slots = 12

    def __init__(self, rng, request):
        def sometimes(value):
            return value if rng.random() < 0.3 else type(value)()

        self.rng, self.rb_count, self.tied = rng, rng.choice([1, 2, 3, 5, 9, 20]), sometimes(True)
        request.slot, request.slot_seconds = rng.choice([0, 7, 2**32]), sometimes(0.0005)
        request.reserved_rbs[:] = sometimes([rng.randrange(self.rb_count)] * (self.rb_count > 1))
        request.policy.max_set_size = rng.choice([0, 1, 2, 3, 300])
        request.policy.queue_order = sometimes(rng.randint(1, 4))
        request.policy.deadline_margin, request.policy.preemptive = sometimes(True), sometimes(True)
        request.cell.max_subscribers = sometimes(rng.randint(1, 3))
        request.cell.header_bytes = sometimes(rng.choice([2, 40]))
        request.cell.keep_expired = sometimes(True)
        self.usable = {}
        for s in rng.sample(range(-3, 40), rng.randint(2, 7)):
            request.subscribers.add(id=s)
            self.usable[s] = [rng.random() > 0.1 for _ in range(self.rb_count)]

    def rates(self, subscriber):
        rng = self.rng
        return [
            usable
            * (rng.choice([10**6, 2 * 10**6]) if self.tied else rng.randint(10**4, 4 * 10**6))
            for usable in self.usable[subscriber.id]
        ]

    def arrivals(self, request):
        rng, now = self.rng, request.slot
        for _ in range(rng.randint(0, 5)):
            subscriber = rng.choice(request.subscribers)
            size = rng.choice([1, 125, 250, rng.randint(1, 400 * self.rb_count)])
            yield pb.Packet(
                subscriber=subscriber.id,
                queue=rng.choice([0, 0, 0, 1, 2]),
                arrival=max(0, now + rng.choice([0, 0, -2, 0.5])),
                expiry=now + rng.choice([0.5, 1, 2, 3, 50, rng.uniform(0, 6)]),
                length_bytes=size,
                reward=size * rng.choice([0, 1, 1, 2, 4, rng.random()]),
                rates_bps=self.rates(subscriber) if rng.random() < 0.1 else (),
            )


def replies(scheduler, cell_name, policy, solver):
    rng, ids = random.Random(cell_name), itertools.count()
    request = pb.DecideRequest(policy={"name": policy, "solver": solver})
    if cell_name.startswith("paper"):
        cell = PaperCell(rng, request, 8 if "half" in cell_name else 16)
        request.policy.preemptive = "preemptive" in cell_name
    else:
        cell = RandomCell(rng, request)
    on_cpsat = (policy, solver) == ("mrr-ilp", "ortools")
    for _ in range(min(cell.slots, 6) if on_cpsat else cell.slots):
        request.explain = request.slot % 3 == 0
        for subscriber in request.subscribers:
            subscriber.rates_bps[:] = cell.rates(subscriber)
        for packet in cell.arrivals(request):
            packet.id = next(ids)
            request.packets.append(packet)
        reply = pb.DecideResponse.FromString(scheduler.decide(request.SerializeToString()).reply)
        yield reply
        _carry_out(request, reply)


def _carry_out(request, reply):
    queued = {packet.id: packet for packet in request.packets}
    for grant in reply.grants:
        queued[grant.packet_id].sent_bits += grant.bits
        if grant.completes:
            del queued[grant.packet_id]
    for drop in reply.dropped:
        del queued[drop.packet_id]
    del request.packets[:]
    request.packets.extend(queued.values())
    request.slot += 1
    request.state.CopyFrom(reply.state)


def _fields(message, path=""):
    for field, value in message.ListFields():
        for item in value if field.is_repeated else [value]:
            if field.message_type:
                yield from _fields(item, field.name)
            elif field.name != "solve_seconds":
                yield f"{path}.{field.name}", item


def digest(loop):
    """A hash of all that is not a double, and a sum of the doubles' logarithms.

    Vectorised sums differ in their last bits between CPU types, so doubles cannot be hashed.
    """
    exact, total, count = hashlib.sha256(), 0.0, 0
    for reply in loop:
        for name, value in _fields(reply):
            if isinstance(value, float):
                total += (1 + count % 7) * math.log1p(value)
            else:
                exact.update(f"{name}={value};".encode())
                count += 1
    return [exact.hexdigest()[:12], round(total, 7)]
