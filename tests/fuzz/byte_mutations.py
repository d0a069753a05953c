"""Valid serialized requests, and Hypothesis strategies that mutate their bytes."""

import functools
import random

from hypothesis import strategies as st

from mrr.v1 import scheduler_pb2 as pb
from tests.engine.build import POLICIES, SOLVERS
from tests.fuzz import target
from tests.fuzz.cells import any_cell

CORPUS_SIZE = 300

CORPUS_INDICES = st.integers(0, CORPUS_SIZE - 1)
# Taken modulo a request's length, which depends on whether planning it ran out of time.
OFFSETS = st.integers(0, 2**16)
# The longest varint, one that overflows 64 bits, a length of 4 GiB, and the tags of a group.
BOUNDARY_ENCODINGS = [
    b"\xff" * 9 + b"\x01",
    b"\xff" * 11,
    b"\xff\xff\xff\xff\x0f",
    b"\x0b",
    b"\x0c",
]


@functools.cache
def build_request(seed):
    """Return a serialized `DecideRequest`, or for every fourth `seed` a `PreemptRequest`."""
    rng = random.Random(seed)
    request = any_cell(rng, rng.choice(POLICIES), rng.choice(SOLVERS))
    plan = target.decide(request.SerializeToString())
    request.state.CopyFrom(plan.state)
    if seed % 4 == 0:
        request = pb.PreemptRequest(snapshot=request, grants=plan.grants)
    return request.SerializeToString()


def replace_bytes(data, offset, removed_count, inserted):
    offset %= len(data) + 1
    return data[:offset] + inserted + data[offset + removed_count :]


def overwrite_bytes(data, offset, inserted):
    return replace_bytes(data, offset, len(inserted), inserted)


def flip_bit(data, offset, bit):
    offset %= len(data) + 1
    return overwrite_bytes(data, offset, bytes(x ^ 1 << bit for x in data[offset : offset + 1]))


def append_request_suffix(data, seed, offset):
    other = build_request(seed)
    return data + other[offset % len(other) :]


FRAGMENTS = st.binary(max_size=8) | st.sampled_from(BOUNDARY_ENCODINGS)
# Each is a function, and its arguments after `data`. Removing 2**32 bytes truncates.
MUTATIONS = st.one_of(
    st.tuples(st.just(flip_bit), OFFSETS, st.integers(0, 7)),
    st.tuples(st.just(overwrite_bytes), OFFSETS, FRAGMENTS),
    st.tuples(st.just(replace_bytes), OFFSETS, st.integers(0, 16) | st.just(2**32), FRAGMENTS),
    st.tuples(st.just(append_request_suffix), CORPUS_INDICES, st.just(0) | OFFSETS),
)


@st.composite
def mutated_requests(draw):
    data = build_request(draw(CORPUS_INDICES))
    for mutate, *arguments in draw(st.lists(MUTATIONS, min_size=1, max_size=2)):
        data = mutate(data, *arguments)
    return data
