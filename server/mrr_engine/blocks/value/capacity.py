"""What the band can carry for a subscriber over time."""

from mrr_engine.blocks.work import Work
from mrr_engine.snapshot.options import duty_cycle
from mrr_engine.support.compiled import inner


@inner
def mean_block_rate(work: Work, s: int) -> float:
    """The bits per slot that a bidder would have with the band to itself, TDD gaps included."""
    subscriber = work.snapshot.subscribers[s]
    efficiency = work.prices.block_bits[s] / subscriber.band_rate
    return float(subscriber.mean_band_rate * efficiency * duty_cycle(work.snapshot.cell))


@inner
def band_share(work: Work, s: int, rate: float) -> float:
    """The part of the band that a rate takes. It is above 1 if the subscriber cannot reach it."""
    part_of_block = rate / mean_block_rate(work, s)
    return part_of_block if part_of_block > 1 else part_of_block * work.prices.block_shares[s]
