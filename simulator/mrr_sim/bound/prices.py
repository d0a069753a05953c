"""An upper bound on the reward of any schedule, from prices on bits.

Let a bit for subscriber s in slot t cost p[s, t] >= 0. Then no schedule earns more than

    sum over slots and RBs of  max over s of p[s, t] x bits[RB, s, t]
    + sum over packets of      max(0, reward - bits x the lowest p in its window).

The lowest such sum is the optimum of the LP in which packets earn by the bit. The search below
only chooses prices: whatever it does, the sum is worked out exactly and is a bound.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrr_sim.bound.kernels import Floats, Ints, onto_leaves, over_windows, share_rbs

RbBits = NDArray[np.float32]
"""What each RB carries, shape (RBs, subscribers, slots)."""

_STAGES = 9
_STEPS_PER_STAGE = 25
_MOMENTUM = 0.88
_CLOSE_ENOUGH = 2e-4  # of all reward
_LOG_RANGE = 600.0  # e to this power, and sums of such terms, fit a double


class Demand(NamedTuple):
    """Packets, an array for each field. Each may be sent from `first_slot` up to `stop_slot`."""

    subscriber: Ints
    first_slot: Ints
    stop_slot: Ints
    bits: Floats
    reward: Floats

    def take(self, which: NDArray[np.bool_]) -> Demand:
        return Demand._make(field[which] for field in self)

    def windows(self, slots: int) -> tuple[Ints, Ints]:
        return self.subscriber * slots + self.first_slot, self.subscriber * slots + self.stop_slot


def reward_bound(rb_bits: RbBits, demand: Demand) -> float:
    """Searches for low prices, and returns the lowest bound that it met."""
    _, subscribers, slots = rb_bits.shape
    band_bits = rb_bits.sum(axis=0, dtype=np.float64).ravel()
    # The LP would pay for part of a packet that the whole band cannot finish.
    fits = over_windows(band_bits, *demand.windows(slots), False) >= demand.bits
    demand = demand.take(fits & (demand.reward > 0))
    bound = total = float(demand.reward.sum())
    if not total:
        return 0.0

    worth = demand.reward / demand.bits
    highest = log_bids = np.log(worth / worth.max())
    for squarings in range(_STAGES):
        before = log_bids
        for _ in range(_STEPS_PER_STAGE):
            ahead = np.minimum(log_bids + _MOMENTUM * (log_bids - before), highest)
            won_bits = _auction(rb_bits, demand, ahead, squarings)
            # Bits short of the packet's need are the subgradient. The step is taken in logarithms.
            step = np.clip(np.log(demand.bits / (won_bits + 1e-100)), -3, 3) / 2**squarings
            before, log_bids = log_bids, np.clip(ahead + step, highest - 30, highest)
        bids = np.exp(log_bids) * worth.max()
        prices = onto_leaves(bids, *demand.windows(slots), subscribers * slots, True)
        bound = min(bound, bound_at_prices(rb_bits, demand, prices.reshape(subscribers, slots)))
        # The auction is a solution of the LP, so no prices can give less than it earns.
        if bound - (worth * np.minimum(won_bits, demand.bits)).sum() < _CLOSE_ENOUGH * total:
            break
    return bound


def bound_at_prices(rb_bits: RbBits, demand: Demand, prices: Floats) -> float:
    """The sum at the top of this file. `prices` has shape (subscribers, slots)."""
    air = sum((prices * bits).max(axis=0).sum() for bits in rb_bits)
    cheapest = over_windows(prices.ravel(), *demand.windows(prices.shape[1]), True)
    return float(air + np.maximum(demand.reward - demand.bits * cheapest, 0).sum())


def _auction(rb_bits: RbBits, demand: Demand, log_bids: Floats, squarings: int) -> Floats:
    """The bits that each packet wins if every RB is split in proportion to (bid x bits)^q.

    As q = 2^squarings grows the best bid takes all, as in the bound, but then the subgradient
    jumps about. Raising q stage by stage takes far fewer steps than starting there.
    """
    _, subscribers, slots = rb_bits.shape
    first, stop = demand.windows(slots)
    q = 2**squarings
    # Weighing by its minimum rate lets a small packet win its bits at the same bid as a large one.
    log_claims = q * log_bids + np.log(demand.bits / (stop - first))
    log_scales = np.full(subscribers, -1e9)
    np.maximum.at(log_scales, demand.subscriber, log_claims - _LOG_RANGE)
    claims = np.exp(np.maximum(log_claims - log_scales[demand.subscriber], -_LOG_RANGE))
    totals = onto_leaves(claims, first, stop, subscribers * slots, False) + 1e-280
    totals = totals.reshape(subscribers, slots)
    log_prices = np.maximum((np.log(totals) + log_scales[:, None]) / q, -60)
    supply = share_rbs(rb_bits, np.exp(log_prices.astype(np.float32)), squarings)
    won_bits: Floats = claims * over_windows((supply / totals).ravel(), first, stop, False)
    return won_bits
