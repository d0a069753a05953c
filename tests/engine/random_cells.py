"""Seeded random snapshots in every mode, rich in ties, zero rates and binding deadlines."""

import random

from mrr.v1 import scheduler_pb2 as pb


def random_cell(rng: random.Random, name: str, solver: str) -> pb.DecideRequest:
    def sometimes(value, share=0.3):
        return value if rng.random() < share else type(value)()

    rb_count = rng.choice([1, 2, 3, 5, 8, 15])
    snapshot = pb.DecideRequest(
        slot=rng.choice([0, 7, 10_240, 2**32 + 5, 1_800_000_000_000]),
        slot_seconds=rng.choice([0, 0, 0.0005, 0.000125]),
        minislots=rng.choice([0, 0, 1, 2, 3, 14]),
        explain=rng.random() < 0.5,
        reserved_rbs=sometimes(rng.sample(range(rb_count), rng.randint(1, rb_count)), 0.2),
        policy={
            "name": name,
            "solver": solver,
            "max_set_size": rng.choice([0, 1, 2, 3, 300]),
            "queue_order": sometimes(rng.randint(1, 4)),
            "urllc_policy": sometimes(2, 0.15),
            "deadline_margin": sometimes(True),
            "preemptive": sometimes(True, 0.2),
        },
        cell={
            "granularity": rng.choice([0, 0, 1, 2, 3, 4, 4]),
            "rb_sizes": sometimes([rng.choice([1, 2, 4]) for _ in range(rb_count)], 0.5),
            "cqi_table": rng.randint(0, 4),
            "subband_rbs": sometimes(rng.randint(1, 3)),
            "max_subscribers": sometimes(rng.randint(1, 3), 0.2),
            "header_bytes": sometimes(rng.choice([2, 5, 40])),
            "keep_expired": sometimes(True, 0.2),
        },
    )
    whole_slots = snapshot.cell.granularity == pb.GRANULARITY_SLOT
    if whole_slots:
        snapshot.cell.single_mcs, snapshot.cell.contiguous = sometimes(True, 0.5), sometimes(True)
    cell = snapshot.cell
    cell.downlink_symbols[:] = sometimes(rng.choices([14, 14, 14, 10, 6, 2, 0], k=5), 0.25)
    cell.first_subband_rbs = sometimes(rng.randint(0, cell.subband_rbs))
    cell.data_res_per_prb = sometimes(rng.choice([60, 132, 168]))
    cell.harq_slots, cell.block_error_rate = sometimes(rng.randint(1, 8)), sometimes(0.1)
    cell.deduct_core_delay = sometimes(True)
    snapshot.policy.delay_cost_per_second = sometimes(rng.choice([1e-3, 50.0]))
    if whole_slots:
        cell.nr_mcs_table, cell.effective_rate = sometimes(rng.randint(1, 3)), sometimes(True, 0.2)
        cell.max_block_prbs = sometimes(rng.randint(1, 9), 0.15)
        for slice_id in sometimes(rng.sample(range(4), rng.randint(1, 3)), 0.25):
            least = rng.choice([0, 0.1, 0.33])
            cell.slices.add(
                id=slice_id,
                min_share=least,
                max_share=rng.choice([0, 0.33, 0.6]),
                dedicated_share=sometimes(least * rng.random()),
            )
    for s in rng.sample(range(-3, 40), rng.randint(1, 7)):
        snapshot.subscribers.add(
            id=s, blocked=sometimes(True, 0.05), layers=sometimes(rng.randint(1, 4))
        )
        if whole_slots and (cell.slices or rng.random() < 0.2):
            for queue in rng.sample([0, 1, 2, 10, 11], 3):
                snapshot.flows.add(
                    subscriber=s,
                    queue=queue,
                    guaranteed_bps=(least := sometimes(rng.choice([1e3, 1e5, 1e7]))),
                    max_bps=sometimes(least + rng.choice([0, 2e3, 3e5])),
                    slice=rng.choice([0, *(entry.id for entry in cell.slices)]),
                )
        for queue in range(rng.randint(0, 2) if whole_slots and rng.random() < 0.3 else 0):
            snapshot.bearers.add(
                subscriber=s,
                queue=10 + queue,
                queued_bytes=rng.choice([0, 3, 100, 1500, 200_000]),
                head_delay_seconds=rng.choice([0, 0.002, 0.5]),
                five_qi=rng.choice([1, 9, 74, 85]),
                delay_budget_seconds=sometimes(rng.choice([0.0005, 0.02])),
                reward_per_byte=sometimes(rng.uniform(0.1, 9)),
            )
    change_channel(rng, snapshot, rb_count)
    add_packets(rng, snapshot, rb_count, rng.randint(0, 14))
    if whole_slots:
        _add_stack_reports(random.Random(snapshot.ByteSize()), snapshot)
    return snapshot


def _add_stack_reports(rng, snapshot):
    snapshot.policy.runners_up = rng.choice([0, 0, 2])
    for subscriber in snapshot.subscribers:
        subscriber.max_bps = rng.choice([0, 0, 0, 0, 2e5])
        if rng.random() < 0.1:
            subscriber.free_harq_processes = rng.randint(0, 3)
    for queue in (*snapshot.bearers, *snapshot.flows):
        queue.kind = rng.choice([0, 0, 1, 2])
        if rng.random() < 0.3:
            queue.sent_bytes = rng.randint(0, 9000)


def _rates(rng, rb_count):
    if rng.random() < 0.4:
        return [rng.choice([0, 1e6, 1e6, 2e6]) for _ in range(rb_count)]
    return [0 if rng.random() < 0.1 else rng.uniform(1e4, 4e6) for _ in range(rb_count)]


def change_channel(rng, snapshot, rb_count):
    width = snapshot.cell.subband_rbs or 1
    subbands = 1 - (min(snapshot.cell.first_subband_rbs or width, rb_count) - rb_count) // width
    for subscriber in snapshot.subscribers:
        del subscriber.rates_bps[:], subscriber.cqi[:]
        if snapshot.cell.rb_sizes and rng.random() < 0.5:
            subscriber.cqi.extend(rng.randint(0, 15) for _ in range(rng.choice([1, subbands])))
        else:
            subscriber.rates_bps.extend(_rates(rng, rb_count))


def add_packets(rng, snapshot, rb_count, count):
    whole_slots, now = snapshot.cell.granularity == pb.GRANULARITY_SLOT, snapshot.slot
    for _ in range(count):
        urllc, size = rng.random() < 0.2, rng.choice([1, 32, 125, 250, rng.randint(1, 3000)])
        arrival = max(0, now + (rng.random() * 0.99 if rng.random() < 0.2 else -rng.randint(0, 3)))
        own_rates = (urllc or not whole_slots) and rng.random() < 0.1
        snapshot.packets.add(
            id=rng.getrandbits(64) - 2**63,
            subscriber=rng.choice(snapshot.subscribers).id,
            queue=rng.choice([0, 0, 0, 1, 2]),
            arrival=arrival,
            expiry=max(0, now + rng.choice([-1, 0.5, 1, 2, 3, 50, rng.uniform(0, 6)])),
            length_bytes=size,
            sent_bits=rng.choice([0, 0, 0, 0, 0, 8 * size, rng.uniform(0, 8 * size)]),
            reward=size * rng.choice([0, 1, 1, 2, 4, rng.random()]),
            urllc=urllc,
            rates_bps=_rates(rng, rb_count) if own_rates else (),
        )


def rb_count_of(snapshot):
    return len(snapshot.cell.rb_sizes) or len(snapshot.subscribers[0].rates_bps)
