"""URLLC packets over two slots, against the most that an exact model can carry."""

import random

import pytest
from ortools.sat.python import cp_model

from tests.engine.build import advance, completed, decide, packet, request

MINISLOTS = 4


def random_case(seed, flat):
    """Up to 5 packets that ask for about all of up to 4 RBs. A unit carries whole bytes."""
    rng = random.Random(seed)
    rb_count, count = rng.randint(1, 4), rng.randint(2, 5)
    unit_bytes = [
        [10 if flat else rng.randint(2, 20) for _ in range(rb_count)] for _ in range(count)
    ]
    packets = []
    for i in range(count):
        first = rng.randrange(MINISLOTS)
        end = rng.randint(first + 1, 2 * MINISLOTS)
        size = sum(unit_bytes[i]) * (end - first) * rng.uniform(0.2, 1.8) / count
        window = {"arrival": first / MINISLOTS, "expiry": end / MINISLOTS}
        packets.append(packet(i, i, size=max(1, int(size)), urllc=True, **window))
    rates = [[8 * MINISLOTS * size for size in row] for row in unit_bytes]
    packets.append(packet(count, 0, size=rng.choice([10, 100, 1000])))
    cell = {} if flat else {"single_mcs": rng.random() < 0.3, "header_bytes": rng.choice([0, 0, 3])}
    reserved = rng.sample(range(rb_count), rng.choice([0, 0, rng.randint(0, rb_count)]))
    return request(rates, packets, minislots=MINISLOTS, cell=cell, reserved_rbs=reserved)


def most_carried(snapshot):
    model, rivals, carried = cp_model.CpModel(), {}, []
    for p in (p for p in snapshot.packets if p.urllc):
        sizes = [round(r / 8000 / MINISLOTS) for r in snapshot.subscribers[p.subscriber].rates_bps]
        payloads = []
        for slot in (0, 1):
            units = {
                (k, t): model.new_bool_var("")
                for k in range(len(sizes))
                for t in range(round(p.arrival * MINISLOTS), round(p.expiry * MINISLOTS))
                if t // MINISLOTS == slot and (slot or k not in snapshot.reserved_rbs)
            }
            payload, sends = model.new_int_var(0, p.length_bytes, ""), model.new_bool_var("")
            air = payload + snapshot.cell.header_bytes
            model.add(payload == 0).only_enforce_if(~sends)
            model.add(air <= sum(sizes[k] * x for (k, _), x in units.items())).only_enforce_if(
                sends
            )
            for (k, t), x in units.items():
                rivals.setdefault((k, t), []).append(x)
                if snapshot.cell.single_mcs:
                    model.add(air <= sizes[k] * sum(units.values())).only_enforce_if(sends, x)
            payloads.append(payload)
        carried.append(model.new_bool_var(""))
        model.add(sum(payloads) >= p.length_bytes * carried[-1])
    for takers in rivals.values():
        model.add_at_most_one(takers)
    model.maximize(sum(carried))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 2
    assert solver.solve(model) == cp_model.OPTIMAL
    return round(solver.objective_value)


def carried_in_two_slots(snapshot):
    urllc = {p.id for p in snapshot.packets if p.urllc}
    plan = decide(snapshot)
    following = advance(snapshot, plan)
    del following.reserved_rbs[:]
    return len(urllc & {*completed(plan), *completed(decide(following))})


@pytest.mark.parametrize("flat", [True, False])
def test_no_packet_is_lost_that_two_slots_could_carry(flat):
    all_fit = overloaded = 0
    for seed in range(80):
        snapshot = random_case(seed, flat)
        most = most_carried(snapshot)
        all_fit += most == len(snapshot.packets) - 1
        overloaded += most < len(snapshot.packets) - 1
        for snapshot.policy.urllc_policy in (1, 2):
            assert carried_in_two_slots(snapshot) == most, seed
    assert min(all_fit, overloaded) >= 15
