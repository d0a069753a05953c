"""The request's messages as tables, made from the .proto, and the range of each number."""

import sys
from enum import IntEnum
from typing import Any

import numpy as np
from google.protobuf.descriptor import FieldDescriptor

from mrr.v1.scheduler_pb2 import DESCRIPTOR
from mrr_engine.support.tables import Layout, Row, layout_of
from mrr_server.limits import (
    MAX_ACCOUNTS,
    MAX_BAND_BPS,
    MAX_HISTORIES,
    MAX_PACKETS,
    MAX_QUEUES,
    MAX_RATE_BPS,
    MAX_RBS,
    MAX_REWARD,
    MAX_SLICES,
    MAX_STANDING_GRANTS,
    MAX_STATE_BITS,
    MAX_STATE_SLOTS,
    MAX_SUBSCRIBERS,
)


class Part(IntEnum):
    """A place in a request where one kind of message stands."""

    REQUEST = 0
    SUBSCRIBER = 1
    PACKET = 2
    BEARER = 3
    STATE = 4
    HOLD = 5
    HISTORY = 6
    FLOW = 7
    BALANCE = 8
    QUEUE_HISTORY = 9
    SLICE_BALANCE = 10
    CALLER = 11
    PREEMPT = 12
    GRANT = 13
    PUNCTURE = 14


class Kind(IntEnum):
    """What a field's 64-bit cell holds."""

    INT64 = 0
    UINT64 = 1
    UINT32 = 2
    DOUBLE = 3
    SPAN = 4
    """A packed list or one message: where it starts << 32 | its size in bytes."""
    ITEMS = 5
    """A list of messages: where the first one's tag is << 32 | their count."""
    OTHER = 6


VARINT, FIXED64, DELIMITED, FIXED32 = 0, 1, 2, 5
LARGEST = sys.float_info.max
_MOST_BYTES = 2**53
_RATES_HIGHEST = {"guaranteed_bps": MAX_RATE_BPS, "max_bps": MAX_RATE_BPS}
_GRANT_HIGHEST = {"start": 1, "fraction": 1 + 1e-9}

# Each part's path, its message, and the highest values of its fields. The lowest are 0.
_PARTS: dict[Part, tuple[str, str, dict[str, float]]] = {
    Part.REQUEST: (
        "",
        "DecideRequest",
        {
            "slot": 2**53,
            "slot_seconds": 10,
            "minislots": 14,
            "subscribers": MAX_SUBSCRIBERS,
            "packets": MAX_PACKETS,
            "bearers": MAX_QUEUES,
            "flows": MAX_QUEUES,
        },
    ),
    Part.SUBSCRIBER: (
        "subscribers[{}].",
        "Subscriber",
        {"layers": 4, "max_bps": MAX_RATE_BPS, "mcs": 28, "data_res_per_prb": 100_000},
    ),
    Part.PACKET: (
        "packets[{}].",
        "Packet",
        {"reward": MAX_REWARD},
    ),
    Part.BEARER: (
        "bearers[{}].",
        "Bearer",
        {
            "head_delay_seconds": 1e9,
            "delay_budget_seconds": 1e9,
            "reward_per_byte": 1e20,
            "sent_bytes": _MOST_BYTES,
            "kind": 2,
        },
    ),
    Part.STATE: (
        "state.",
        "State",
        {
            "holds": MAX_RBS,
            "histories": MAX_HISTORIES,
            "balances": MAX_ACCOUNTS,
            "queues": MAX_ACCOUNTS,
            "slices": MAX_SLICES + 1,
            "trespass_share": MAX_STATE_SLOTS,
            "reserved_share": 1,
        },
    ),
    Part.HOLD: ("state.holds[{}].", "Hold", {}),
    Part.HISTORY: (
        "state.histories[{}].",
        "History",
        {
            "served_bps": MAX_BAND_BPS,
            "mean_band_bps": MAX_BAND_BPS,
            "turn": 2**62,
            "spread": 1e6,
            "excess_bits": MAX_STATE_BITS,
            "saved_bits": MAX_STATE_BITS,
            "max_bps": MAX_RATE_BPS,
        },
    ),
    Part.FLOW: ("flows[{}].", "Flow", _RATES_HIGHEST | {"sent_bytes": _MOST_BYTES, "kind": 2}),
    Part.BALANCE: (
        "state.balances[{}].",
        "Balance",
        dict.fromkeys(
            ("credit_bits", "excess_bits", "debt_bits", "behind_bits", "saved_bits"), MAX_STATE_BITS
        )
        | _RATES_HIGHEST,
    ),
    Part.QUEUE_HISTORY: (
        "state.queues[{}].",
        "QueueHistory",
        dict.fromkeys(("sent_bytes", "planned_bytes"), _MOST_BYTES)
        | dict.fromkeys(("served_bps", "arrival_bps"), MAX_STATE_BITS)
        | dict.fromkeys(
            ("planned_share", "behind_floor_slots", "ahead_of_floor_slots"), MAX_STATE_SLOTS
        ),
    ),
    Part.SLICE_BALANCE: (
        "state.slices[{}].",
        "SliceBalance",
        dict.fromkeys(("behind_slots", "ahead_slots", "excess_slots"), MAX_STATE_SLOTS),
    ),
    Part.CALLER: ("caller.", "CallerReport", {"round_trip_seconds": 1e9}),
    Part.PREEMPT: (
        "",
        "PreemptRequest",
        {"grants": MAX_STANDING_GRANTS, "punctures": 14 * MAX_RBS},
    ),
    Part.GRANT: ("grants[{}].", "Grant", _GRANT_HIGHEST),
    Part.PUNCTURE: ("punctures[{}].", "Grant", _GRANT_HIGHEST),
}

_SCALAR_KINDS = {
    FieldDescriptor.TYPE_INT64: Kind.INT64,
    FieldDescriptor.TYPE_UINT64: Kind.UINT64,
    FieldDescriptor.TYPE_UINT32: Kind.UINT32,
    FieldDescriptor.TYPE_BOOL: Kind.INT64,
    FieldDescriptor.TYPE_ENUM: Kind.UINT32,
    FieldDescriptor.TYPE_DOUBLE: Kind.DOUBLE,
}


def path_of(part: Part, index: int) -> str:
    return _PARTS[part][0].format(index)


def fields_of(part: Part) -> list[Any]:
    """A part's fields. They are numbered from 1 to at most 15 without gaps."""
    fields = DESCRIPTOR.message_types_by_name[_PARTS[part][1]].fields_by_number
    return [fields[number + 1] for number in range(len(fields))]


def _kind_of(field: Any) -> Kind:
    if field.message_type and field.is_repeated:
        return Kind.ITEMS
    return Kind.SPAN if field.message_type or field.is_repeated else _SCALAR_KINDS[field.type]


def _row_of(part: Part) -> Layout[Any]:
    """The rows are made from the .proto, so mypy cannot know their fields."""
    fields = {f.name: float if _kind_of(f) == Kind.DOUBLE else int for f in fields_of(part)}
    return layout_of(type(part.name, (Row,), {"__annotations__": fields | {"given": int}}))


def _given_bit(part: Part, name: str) -> int:
    """The bit of a row's `given` that says whether an optional field is there."""
    return 1 << [field.name for field in fields_of(part)].index(name)


def _highest_cell(kind: Kind, highest: float) -> int:
    """Read as unsigned, a cell no higher than this is in range. Doubles order as their bits do."""
    if kind == Kind.DOUBLE:
        return int(np.float64(highest).view(np.uint64))
    return 0 if kind == Kind.ITEMS else min(int(highest), 2**64 - 1)


_WIRE_TYPES = {Kind.DOUBLE: FIXED64, Kind.SPAN: DELIMITED, Kind.ITEMS: DELIMITED}
WIDTHS = np.array([len(fields_of(part)) for part in Part])
ROW_CELLS = WIDTHS + 1
"""A row has a cell for each field, and then `given`."""
KINDS = np.zeros((len(Part), WIDTHS.max()), np.int64)
KIND_BY_TAG = np.full((len(Part), 256), Kind.OTHER, np.uint8)
HIGHEST = np.zeros(KINDS.shape)
HIGHEST_CELLS = np.zeros(KINDS.shape, np.uint64)
for _part in Part:
    for _i, _field in enumerate(fields_of(_part)):
        _kind, _highest = _kind_of(_field), _PARTS[_part][2].get(_field.name, LARGEST)
        _tag = _field.number << 3 | _WIRE_TYPES.get(_kind, VARINT)
        KINDS[_part, _i] = KIND_BY_TAG[_part, _tag] = _kind
        HIGHEST[_part, _i], HIGHEST_CELLS[_part, _i] = _highest, _highest_cell(_kind, _highest)

REQUEST_ROW = _row_of(Part.REQUEST)
SUBSCRIBER_ROW = _row_of(Part.SUBSCRIBER)
PACKET_ROW = _row_of(Part.PACKET)
BEARER_ROW = _row_of(Part.BEARER)
STATE_ROW = _row_of(Part.STATE)
HOLD_ROW = _row_of(Part.HOLD)
HISTORY_ROW = _row_of(Part.HISTORY)
FLOW_ROW = _row_of(Part.FLOW)
BALANCE_ROW = _row_of(Part.BALANCE)
PREEMPT_ROW = _row_of(Part.PREEMPT)
GRANT_ROW = _row_of(Part.GRANT)
QUEUE_HISTORY_ROW = _row_of(Part.QUEUE_HISTORY)
SLICE_BALANCE_ROW = _row_of(Part.SLICE_BALANCE)
CALLER_ROW = _row_of(Part.CALLER)

SUBSCRIBER_MCS = _given_bit(Part.SUBSCRIBER, "mcs")
SUBSCRIBER_FREE_HARQ = _given_bit(Part.SUBSCRIBER, "free_harq_processes")
BEARER_SENT_BYTES = _given_bit(Part.BEARER, "sent_bytes")
FLOW_SENT_BYTES = _given_bit(Part.FLOW, "sent_bytes")
QUEUE_HISTORY_SENT_BYTES = _given_bit(Part.QUEUE_HISTORY, "sent_bytes")
