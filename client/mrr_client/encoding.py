"""NumPy channels as the `subscribers` field of a serialized DecideRequest.

Serialized messages merge when they are joined, and packed doubles are an array's own bytes.
That spares protobuf a Python float for each rate.
"""

import functools
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrr.v1.scheduler_pb2 import DecideRequest, Subscriber

Channel = ArrayLike | Mapping[int, ArrayLike]
"""A row for each subscriber, as an array or by id."""
PerSubscriber = ArrayLike | Mapping[int, float]
"""One number for all subscribers, one for each row of the channel, or some by id."""

_VARINT = 0
_LENGTH_DELIMITED = 2
_HIGHEST_CQI = 15
_HIGHEST_MCS = 31  # a DCI gives it five bits
_UINT32_MAX = 2**32 - 1
# The highest value of each whole-numbered field. The server knows the limits that depend on a cell.
_HIGHEST_COUNT = {
    "layers": 4,
    "data_res_per_prb": _UINT32_MAX,
    "full_power_prbs": _UINT32_MAX,
    "free_harq_processes": _UINT32_MAX,
}
_CACHED_FIELDS = 8192  # several values for each subscriber of a large cell


def encode_subscribers(
    rates_bps: Channel | None,
    cqi: Channel | None,
    subscriber_ids: Iterable[int] | None,
    blocked: Collection[int],
    layers: PerSubscriber | None = None,
    *,
    mcs: Channel | None = None,
    sinr_db: Channel | None = None,
    scheduling_request: Collection[int] = (),
    **other_numbers: PerSubscriber | None,
) -> bytes:
    """Arguments are named as `Subscriber`'s fields. Each entry ends with its channel's bytes."""
    channels = {"rates_bps": rates_bps, "cqi": cqi, "mcs": mcs, "sinr_db": sinr_db}
    flags = {"blocked": blocked, "scheduling_request": scheduling_request}
    numbers = {"layers": layers, **other_numbers}
    flagged = {name: _ids_of(name, ids) for name, ids in flags.items() if len(ids)}
    given = {name: values for name, values in numbers.items() if values is not None}
    pieces: list[bytes] = []
    listed: list[int] = []
    for channel_name, channel in channels.items():
        if channel is None:
            continue
        ids, rows = _rows(channel_name, channel, subscriber_ids)
        listed += ids
        columns = [[_encode_field("id", subscriber) for subscriber in ids]]
        columns += [_flag_column(name, chosen, ids) for name, chosen in flagged.items()]
        columns += [_number_column(name, values, ids) for name, values in given.items()]
        for entry in map(b"".join, zip(*columns, rows, strict=True)):
            pieces += _tag(DecideRequest.SUBSCRIBERS_FIELD_NUMBER, len(entry)), entry
    by_id = {name: values for name, values in given.items() if isinstance(values, Mapping)}
    for name, named in (*flagged.items(), *by_id.items()):
        if unknown := set(named).difference(listed):
            raise ValueError(f"{name}: subscriber {min(unknown)} has no channel")
    return b"".join(pieces)


def _ids_of(name: str, ids: Collection[int]) -> set[int]:
    if isinstance(ids, Mapping):
        return {subscriber for subscriber, is_set in ids.items() if is_set}
    # A mask would else be read as the ids 0 and 1.
    if isinstance(next(iter(ids)), bool | np.bool_):
        raise ValueError(f"{name}: must list subscriber ids, not true or false for each row")
    return set(ids)


def _flag_column(name: str, chosen: set[int], ids: list[int]) -> list[bytes]:
    flag = _encode_field(name, True)
    return [flag if subscriber in chosen else b"" for subscriber in ids]


def _number_column(name: str, values: PerSubscriber, ids: list[int]) -> list[bytes]:
    if isinstance(values, Mapping):
        numbers = [values.get(subscriber) for subscriber in ids]
    else:
        numbers = np.asarray(values).tolist()
    if not isinstance(numbers, list):
        numbers = [numbers] * len(ids)
    if len(numbers) != len(ids):
        raise ValueError(f"{name}: has {len(numbers)} numbers for {len(ids)} subscribers")
    try:
        return [_encode_number(name, number) for number in numbers]
    except TypeError:
        raise ValueError(f"{name}: expected one number for each subscriber") from None


@functools.lru_cache(maxsize=_CACHED_FIELDS)
def _encode_number(name: str, number: float | None) -> bytes:
    if number is None:
        return b""
    if name not in _HIGHEST_COUNT:
        return _encode_field(name, number)
    highest = _HIGHEST_COUNT[name]
    if not (0 <= number <= highest and number == int(number)):
        raise ValueError(f"{name}: must be whole numbers up to {highest}, not {number}")
    return _encode_field(name, int(number))


@functools.lru_cache(maxsize=_CACHED_FIELDS)
def _encode_field(name: str, value: Any) -> bytes:
    return Subscriber(**{name: value}).SerializeToString()


class _Format(NamedTuple):
    """How one way of giving the channel is checked and encoded."""

    convert: Callable[[ArrayLike], NDArray[Any]]
    row_dimensions: tuple[int, ...]
    table_shape: str


def _rows(
    name: str, channel: Channel, subscriber_ids: Iterable[int] | None
) -> tuple[list[int], list[bytes]]:
    """Each subscriber's id, and its channel as an encoded field."""
    convert, row_dimensions, table_shape = _FORMATS[name]
    if isinstance(channel, Mapping):
        if subscriber_ids is not None:
            raise ValueError(f"subscriber_ids: not needed where {name} is a mapping")
        rows = []
        for subscriber, values in channel.items():
            row = convert(values)
            if row.ndim > max(row_dimensions):
                wanted = "shape (RBs,)" if max(row_dimensions) else "one number"
                raise ValueError(f"{name}[{subscriber}]: expected {wanted}, got {row.shape}")
            rows.append(_row_key(name, row.nbytes) + row.tobytes())
        return list(channel), rows
    table = convert(channel)
    if table.ndim - 1 not in row_dimensions and table.shape != (0,):
        raise ValueError(f"{name}: expected shape {table_shape}, got {table.shape}")
    ids = list(range(len(table)) if subscriber_ids is None else subscriber_ids)
    if len(ids) != len(table):
        raise ValueError(f"subscriber_ids: has {len(ids)} ids for {len(table)} rows of {name}")
    raw = table.tobytes()
    width = len(raw) // max(len(ids), 1)
    key = _row_key(name, width)
    return ids, [key + raw[row * width : (row + 1) * width] for row in range(len(ids))]


def _as_doubles(values: ArrayLike) -> NDArray[Any]:
    return np.asarray(values, dtype="<f8")


def _as_indices(name: str, highest: int, values: ArrayLike) -> NDArray[Any]:
    """Each index is its own one-byte varint."""
    indices = np.asarray(values, dtype=np.float64)
    bad = ~((indices >= 0) & (indices <= highest) & (indices == np.floor(indices)))
    if bad.any():
        first = indices[bad].flat[0]
        raise ValueError(f"{name}: must be whole numbers from 0 to {highest}, not {first:g}")
    return indices.astype(np.uint8)


_WIDEBAND_OR_SUBBANDS = "(subscribers,) or (subscribers, subbands)"
_FORMATS = {
    "rates_bps": _Format(_as_doubles, (1,), "(subscribers, RBs)"),
    "cqi": _Format(
        functools.partial(_as_indices, "cqi", _HIGHEST_CQI), (0, 1), _WIDEBAND_OR_SUBBANDS
    ),
    "mcs": _Format(functools.partial(_as_indices, "mcs", _HIGHEST_MCS), (0,), "(subscribers,)"),
    "sinr_db": _Format(_as_doubles, (0, 1), _WIDEBAND_OR_SUBBANDS),
}


@functools.lru_cache(maxsize=_CACHED_FIELDS)
def _row_key(name: str, row_bytes: int) -> bytes:
    """What comes before a row. `mcs` is a single number, and the others are packed lists."""
    if name == "mcs":
        return bytes([Subscriber.MCS_FIELD_NUMBER << 3 | _VARINT])
    return _tag(Subscriber.DESCRIPTOR.fields_by_name[name].number, row_bytes)


@functools.lru_cache(maxsize=_CACHED_FIELDS)
def _tag(field: int, length: int) -> bytes:
    """The key and length of a field numbered below 16."""
    encoded = bytearray([field << 3 | _LENGTH_DELIMITED])
    while length >= 0x80:
        encoded.append(length & 0x7F | 0x80)
        length >>= 7
    encoded.append(length)
    return bytes(encoded)
