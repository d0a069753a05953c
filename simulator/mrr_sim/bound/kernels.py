"""Compiled loops for the bound.

A window is a range of leaves in a segment tree, where leaf s x slots + t stands for subscriber s
in slot t. Prefix sums would be shorter, but the terms span hundreds of decades and would cancel.
"""

import numpy as np
from numpy.typing import NDArray

from mrr_compiler.lazy import compiled

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
_CHUNK_SLOTS = 128


@compiled
def over_windows(leaves: Floats, first: Ints, stop: Ints, least: bool) -> Floats:
    """The sum, or the least, of the leaves in each window."""
    size = len(leaves)
    tree = np.empty(2 * size)
    for leaf in range(size):
        tree[size + leaf] = leaves[leaf]
    for node in range(size - 1, 0, -1):
        left, right = tree[2 * node], tree[2 * node + 1]
        tree[node] = min(left, right) if least else left + right
    found = np.empty(len(first))
    for window in range(len(first)):
        low, high, value = first[window] + size, stop[window] + size, np.inf if least else 0.0
        while low < high:
            if low & 1:
                value = min(value, tree[low]) if least else value + tree[low]
            if high & 1:
                value = min(value, tree[high - 1]) if least else value + tree[high - 1]
            low, high = (low + 1) >> 1, high >> 1
        found[window] = value
    return found


@compiled
def onto_leaves(values: Floats, first: Ints, stop: Ints, size: int, greatest: bool) -> Floats:
    """For each leaf, the sum, or the greatest, of the values of the windows that hold it."""
    tree = np.zeros(2 * size)
    for window in range(len(first)):
        low, high, value = first[window] + size, stop[window] + size, values[window]
        while low < high:
            if low & 1:
                tree[low] = max(value, tree[low]) if greatest else value + tree[low]
            if high & 1:
                tree[high - 1] = max(value, tree[high - 1]) if greatest else value + tree[high - 1]
            low, high = (low + 1) >> 1, high >> 1
    for node in range(2, 2 * size):
        above = tree[node >> 1]
        tree[node] = max(above, tree[node]) if greatest else above + tree[node]
    return tree[size:]


@compiled
def share_rbs(
    rb_bits: NDArray[np.float32], prices: NDArray[np.float32], squarings: int
) -> NDArray[np.float32]:
    """The bits of each subscriber and slot, if RBs are split by (price x bits)^(2^squarings).

    Slots are the inner axis and go in chunks, so that the loops vectorise and stay in cache.
    """
    rbs, subscribers, slots = rb_bits.shape
    supply = np.zeros((subscribers, slots), np.float32)
    bids = np.empty((subscribers, _CHUNK_SLOTS), np.float32)
    best, total = np.empty(_CHUNK_SLOTS, np.float32), np.empty(_CHUNK_SLOTS, np.float32)
    floor = np.float32(1e-20 ** (0.5**squarings))  # subnormal numbers are slow
    for start in range(0, slots, _CHUNK_SLOTS):
        count = min(_CHUNK_SLOTS, slots - start)
        for rb in range(rbs):
            best[:], total[:] = 1e-30, 0
            for subscriber in range(subscribers):
                bid, price = bids[subscriber], prices[subscriber, start:]
                bits = rb_bits[rb, subscriber, start:]
                for t in range(count):
                    bid[t] = price[t] * bits[t]
                    best[t] = max(best[t], bid[t])
            for subscriber in range(subscribers):
                bid = bids[subscriber]
                for t in range(count):
                    bid[t] = max(np.divide(bid[t], best[t]), floor)  # "/" would test for zero
                for _ in range(squarings):
                    for t in range(count):
                        bid[t] *= bid[t]
                for t in range(count):
                    total[t] += bid[t]
            for subscriber in range(subscribers):
                bid, got = bids[subscriber], supply[subscriber, start:]
                bits = rb_bits[rb, subscriber, start:]
                for t in range(count):
                    got[t] += np.divide(bits[t] * bid[t], total[t])
    return supply
