"""Short seeded runs. `make fuzz` makes them long, with Numba's bounds checking on."""

import os
import random
from collections import Counter

import pytest
from google.protobuf.descriptor import FieldDescriptor
from hypothesis import event, given, settings
from hypothesis import strategies as st

from mrr.v1 import scheduler_pb2 as pb
from tests.engine.build import POLICIES, SOLVERS
from tests.fuzz import target
from tests.fuzz.byte_mutations import mutated_requests
from tests.fuzz.cells import any_cell, next_slot
from tests.fuzz.states import corrupt_state

RUNS = int(os.environ.get("FUZZ_RUNS", 500))
pytestmark = [
    pytest.mark.timeout(300 + RUNS / 10),
    pytest.mark.filterwarnings("error::RuntimeWarning"),  # A NaN can hide behind a lawful plan.
]

EDGES = [0, 5e-324, 1e-300, 1e-12, 1e-6, 1e-3, 0.5, 1 - 1e-16, 1, 1 + 1e-12, 10, 1e6, 1e9, 1e15]
EDGES += [1e20, 1e30, -100, 100, -1e-9]
VALUES = {
    FieldDescriptor.TYPE_DOUBLE: st.sampled_from(EDGES) | st.floats(0, 1e7) | st.floats(),
    FieldDescriptor.TYPE_UINT32: st.integers(0, 16)
    | st.sampled_from([90, 275, 1000, 100_000, 2**32 - 1]),
    FieldDescriptor.TYPE_UINT64: st.integers(0, 2**64 - 1),
    FieldDescriptor.TYPE_INT64: st.integers(-(2**63), 2**63 - 1),
    FieldDescriptor.TYPE_BOOL: st.booleans(),
    FieldDescriptor.TYPE_ENUM: st.integers(-1, 5),
    FieldDescriptor.TYPE_STRING: st.sampled_from(POLICIES + SOLVERS) | st.text(max_size=5),
}


def places(message, weight=1.0):
    """Every scalar field in a message and in those inside it, weighted so that kinds are even."""
    for field in message.DESCRIPTOR.fields:
        value = getattr(message, field.name)
        if not field.message_type:
            yield (message, field), weight
        else:
            inners = value if field.is_repeated else [value]
            for inner in inners:
                yield from places(inner, weight / len(inners))


def fill_empty_lists(snapshot):
    """Give a whole-slot request one of everything, so that every field can be changed."""
    owner = {"subscriber": snapshot.subscribers[0].id, "queue": 77}
    snapshot.bearers.add(**owner, queued_bytes=900, delay_budget_seconds=0.01)
    snapshot.flows.add(**owner, guaranteed_bps=1e5, max_bps=1e6)
    for field in pb.State.DESCRIPTOR.fields:
        if field.message_type and not (entries := getattr(snapshot.state, field.name)):
            known = field.message_type.fields_by_name
            entries.add(**{name: value for name, value in owner.items() if name in known})
    if not snapshot.cell.slices:
        snapshot.cell.slices.add(id=1)
    cell = snapshot.cell
    if not (pattern := cell.uplink_symbols if cell.uplink else cell.downlink_symbols):
        pattern.extend([14, 14])


def mutate(message, rng, values):
    for owner, field in rng.choices(*zip(*places(message), strict=True), k=rng.randint(1, 6)):
        value, old = rng.choice(values[field.type]), getattr(owner, field.name)
        if not field.is_repeated:
            setattr(owner, field.name, value)
        elif old and rng.random() < 0.9:
            old[rng.randrange(len(old))] = value
        elif rng.random() < 0.3:
            old.append(value)
    return message.SerializeToString()


@settings(max_examples=RUNS)
@given(
    st.integers(0, 2**64),
    # Drawn beforehand: which fields there are to change depends on whether time ran out.
    st.fixed_dictionaries({kind: st.tuples(values, values) for kind, values in VALUES.items()}),
)
def test_requests_with_extreme_fields(seed, values):
    rng = random.Random(seed)
    snapshot = any_cell(rng, rng.choice(POLICIES), rng.choice(SOLVERS))
    plan = target.decide(snapshot.SerializeToString())
    standing = pb.PreemptRequest(
        snapshot=snapshot, grants=plan.grants, punctures=plan.punctures[1:]
    )
    snapshot.state.CopyFrom(plan.state)
    if snapshot.cell.granularity == pb.GRANULARITY_SLOT and rng.random() < 0.7:
        fill_empty_lists(snapshot)
    event("planned" if target.decide(mutate(snapshot, rng, values)) else "refused")
    target.preempt(mutate(standing, rng, values))


@settings(max_examples=RUNS // 2)
@given(st.integers(0, 2**64))
def test_states_that_no_server_would_send(seed):
    rng = random.Random(seed)
    snapshot = any_cell(rng, rng.choice(POLICIES), "native")
    for _ in range(rng.randint(1, 4)):
        snapshot = next_slot(rng, snapshot, target.decide(snapshot.SerializeToString()))
    corrupt_state(rng, snapshot)
    event("planned" if target.decide(snapshot.SerializeToString()) else "refused")


def test_every_field_of_a_request_can_be_changed():
    snapshot = pb.DecideRequest(subscribers=[{}], packets=[{}])
    fill_empty_lists(snapshot)
    for (owner, _), _ in places(snapshot):
        lists = (f.name for f in owner.DESCRIPTOR.fields if f.message_type and f.is_repeated)
        assert all(getattr(owner, name) for name in lists)


def test_mutated_bytes_get_a_valid_plan_or_a_request_error():
    outcomes = Counter()

    @settings(max_examples=max(2 * RUNS, 3000))
    @given(mutated_requests())
    def check_request(data):
        outcomes["planned" if target.decide(data) else "rejected"] += 1
        target.preempt(data)

    check_request()
    print(dict(outcomes))
    # The mutations must reach the planner as well as the decoder's error paths.
    assert min(outcomes["planned"], outcomes["rejected"]) > outcomes.total() / 20
