"""States that no server would send. They go by the descriptor, so a new field is covered too."""

import random

from google.protobuf.descriptor import FieldDescriptor

from mrr.v1 import scheduler_pb2 as pb

# Mostly what could pass validation, since a refused state never reaches the planner.
VALUES = {
    FieldDescriptor.TYPE_DOUBLE: [0, 5e-324, 1e-9, 0.5, 1 - 1e-16, 1, 1e3, 1e9, 1e15, 1e30, 1e300],
    FieldDescriptor.TYPE_UINT32: [0, 1, 2, 7, 999, 1000, 2**31, 2**32 - 1],
    FieldDescriptor.TYPE_UINT64: [0, 1, 5000, 2**32, 2**53, 2**63, 2**64 - 1],
    FieldDescriptor.TYPE_INT64: [0, -1, 2**63 - 1, -(2**63)],
    FieldDescriptor.TYPE_BOOL: [False, True],
}
LIST_LENGTHS = [0, 1, 2, 3, 8, 9, 100]


def corrupt_state(rng: random.Random, request: pb.DecideRequest) -> None:
    """Changes a few of the state's numbers, and adds, repeats or removes entries of its lists."""
    for _ in range(rng.randint(1, 4)):
        _corrupt(rng, request, request.state)


def _corrupt(rng, request, message):
    field = rng.choice(message.DESCRIPTOR.fields)
    old = getattr(message, field.name)
    if field.message_type:
        _corrupt(rng, request, _entry(rng, request, old) if field.is_repeated else old)
    elif not field.is_repeated:
        setattr(message, field.name, _value(rng, request, field))
    elif old and rng.random() < 0.5:
        old[rng.randrange(len(old))] = _value(rng, request, field)
    else:
        old[:] = [_value(rng, request, field) for _ in range(rng.choice(LIST_LENGTHS))]


def _entry(rng, request, entries):
    if entries and rng.random() < 0.1:
        del entries[rng.randrange(len(entries))]
    if entries and rng.random() < 0.05:
        entries.append(rng.choice(entries))
    if entries and rng.random() < 0.8:
        return rng.choice(entries)
    entry = entries.add()
    owner = rng.choice([*request.bearers, *request.flows, *request.packets, pb.Flow()])
    for name in ("subscriber", "queue"):
        if hasattr(entry, name):
            setattr(entry, name, getattr(owner, name))
    return entry


def _value(rng, request, field):
    if field.type == FieldDescriptor.TYPE_INT64 and rng.random() < 0.8:
        return rng.choice([*request.subscribers, *request.packets]).id
    if field.type == FieldDescriptor.TYPE_UINT64 and rng.random() < 0.4:
        return max(0, request.slot + rng.choice([-5000, -2, 0, 1, 5000]))
    return rng.choice(VALUES[field.type])
