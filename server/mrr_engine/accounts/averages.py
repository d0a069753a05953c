"""Exponentially weighted moving averages of rates, in bits per slot."""

from mrr_engine.snapshot.tables import Snapshot, slots_in
from mrr_engine.support.compiled import inner

SERVED_WINDOW_SLOTS = 100
"""For a subscriber, as proportional fair schedulers commonly have it."""
CHANNEL_WINDOW_SLOTS = 1000
"""Long enough to span many fades."""
FAIRNESS_WINDOW_SECONDS = 0.2
"""For an elastic queue: it spans video frames and fades, and settles within a second."""
ARRIVAL_WINDOW_SECONDS = 0.1
"""It spans several video frames."""
LEAST_SERVED_RATE = 1e-3
"""Bits per slot. It stands in for the mean rate of one that has had nothing."""
_LEAST_WINDOW_SLOTS = 2.0
"""With very long slots, a window must still remember something."""


@inner
def window_slots(snapshot: Snapshot, window_seconds: float) -> float:
    return max(slots_in(snapshot, window_seconds), _LEAST_WINDOW_SLOTS)


@inner
def decay(window: float, slots: int) -> float:
    """What is left of an average, over a window of so many slots, after `slots` with nothing."""
    kept = 1 - 1 / window
    return kept if slots == 1 else float(kept ** float(slots))


@inner
def add_to_average(snapshot: Snapshot, bits: float, window_seconds: float) -> float:
    """What so many bits add to an average."""
    return bits / window_slots(snapshot, window_seconds)
