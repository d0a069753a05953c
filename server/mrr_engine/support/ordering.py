"""The sorts, the heap and the hash that compiled code shares; NumPy's compile far more slowly."""

import numpy as np

from mrr_engine.support.compiled import Floats, Ints, Matrix, inner

_RUN = 12
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inner
def scramble(value: int) -> int:
    """Spread 64 bits evenly over 53, which a double holds exactly."""
    mixed = np.uint64(np.int64(value))
    mixed = (mixed ^ (mixed >> np.uint64(31))) * _GOLDEN
    mixed = (mixed ^ (mixed >> np.uint64(31))) * _GOLDEN
    return np.int64((mixed ^ (mixed >> np.uint64(29))) >> np.uint64(11))  # type: ignore[return-value]


@inner(inline=True)
def _before(keys: Matrix, ties: Ints, one: int, other: int) -> bool:
    a, b = np.uint64(one), np.uint64(other)  # Numba tests a signed index for being negative.
    for column in range(keys.shape[1]):
        if keys[a, column] != keys[b, column]:
            return bool(keys[a, column] < keys[b, column])
    return bool(ties[a] < ties[b])


@inner
def sort(order: Ints, keys: Matrix, ties: Ints) -> None:
    """Sort the indices in `order` by their rows of `keys`, then by `ties`. Linear if sorted."""
    count, in_order = len(order), 1
    while in_order < count and not _before(keys, ties, order[in_order], order[in_order - 1]):
        in_order += 1
    for i in range(in_order, count):
        item, j, first = order[i], i, i - i % _RUN
        while j > first and _before(keys, ties, item, order[j - 1]):
            order[j] = order[j - 1]
            j -= 1
        order[j] = item
    if count > max(in_order, _RUN):
        _merge_runs(order, keys, ties)


@inner
def _merge_runs(order: Ints, keys: Matrix, ties: Ints) -> None:
    count, width, left = len(order), _RUN, np.empty(len(order), np.int64)
    while width < count:
        for middle in range(width, count, 2 * width):
            if not _before(keys, ties, order[middle], order[middle - 1]):
                continue
            for i in range(width):
                left[i] = order[middle - width + i]
            i, j, end = 0, middle, min(count, middle + width)
            while i < width:
                if j < end and _before(keys, ties, order[j], left[i]):
                    order[i + j - width] = order[j]
                    j += 1
                else:
                    order[i + j - width] = left[i]
                    i += 1
        width *= 2


@inner
def indices(count: int) -> Ints:
    order = np.empty(count, np.int64)
    for i in range(count):
        order[i] = i
    return order


@inner
def filled(count: int, value: int) -> Ints:
    array = np.empty(count, np.int64)
    for i in range(count):
        array[i] = value
    return array


@inner
def descending(values: Floats) -> Ints:
    """Indices from the highest value down; equal values keep their order."""
    keys = np.empty((len(values), 1))
    for i in range(len(values)):
        keys[i, 0] = -values[i]
    order = indices(len(values))
    sort(order, keys, indices(len(values)))
    return order


@inner
def sort_by_id(order: Ints, ids: Ints) -> None:
    sort(order, np.empty((len(ids), 0)), ids)


@inner
def sort_descending(items: Ints, keys: Floats, first: int, end: int) -> None:
    """Sort a stretch of items and their keys together, with no memory of its own.

    A short or sorted one is an insertion sort, in which equal keys keep their order.
    """
    gap, disorder = 1, 0
    for i in range(first + 1, end):
        disorder += keys[i] > keys[i - 1]
    while disorder and end - first > 48 and 9 * gap < end - first:
        gap = 3 * gap + 1
    while disorder and gap:
        for i in range(first + gap, end):
            item, key, j = items[i], keys[i], i
            while j >= first + gap and keys[j - gap] < key:
                items[j], keys[j] = items[j - gap], keys[j - gap]
                j -= gap
            items[j], keys[j] = item, key
        gap //= 3


@inner
def _end_of_run(keys: Floats, first: int) -> int:
    end = min(first + 1, len(keys))
    while end < len(keys) and keys[end] <= keys[end - 1]:
        end += 1
    return end


@inner
def _merge_pairs(items: Ints, keys: Floats, to_items: Ints, to_keys: Floats) -> None:
    """Merge each two runs that are already in order."""
    first = 0
    while first < len(keys):
        middle = _end_of_run(keys, first)
        end = _end_of_run(keys, middle)
        left = first
        right = middle
        for to in range(first, end):
            takes_left = right == end or (left < middle and keys[left] >= keys[right])
            at = left if takes_left else right
            to_items[to] = items[at]
            to_keys[to] = keys[at]
            left += takes_left
            right += not takes_left
        first = end


@inner
def merge_descending(items: Ints, keys: Floats) -> None:
    """A natural merge sort, for items that are a few sorted runs. Equal keys keep their order."""
    other_items = np.empty(len(items), np.int64)
    other_keys = np.empty(len(keys))
    while _end_of_run(keys, 0) < len(keys):
        _merge_pairs(items, keys, other_items, other_keys)
        _merge_pairs(other_items, other_keys, items, keys)


@inner
def zeros(count: int) -> Floats:
    array = np.empty(count)
    for i in range(count):
        array[i] = 0.0
    return array


@inner(inline=True)
def _outranks(key: float, item: int, other_key: float, other_item: int) -> bool:
    return key > other_key or (key == other_key and item < other_item)


@inner
def heap_push(items: Ints, keys: Floats, count: int, item: int, key: float) -> None:
    """Add to a binary heap of `count` items. The highest key is first, then the lowest item."""
    at = count
    while at > 0:
        parent = (at - 1) >> 1
        if not _outranks(key, item, keys[parent], items[parent]):
            break
        items[at] = items[parent]
        keys[at] = keys[parent]
        at = parent
    items[at] = item
    keys[at] = key


@inner
def heap_pop(items: Ints, keys: Floats, count: int) -> int:
    """Take the first of a heap's `count` items."""
    first = items[0]
    last = count - 1
    at = 0
    while 2 * at + 1 < last:
        child = 2 * at + 1
        if child + 1 < last:
            child += _outranks(keys[child + 1], items[child + 1], keys[child], items[child])
        if not _outranks(keys[child], items[child], keys[last], items[last]):
            break
        items[at] = items[child]
        keys[at] = keys[child]
        at = child
    items[at] = items[last]
    keys[at] = keys[last]
    return int(first)
