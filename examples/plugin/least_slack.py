import numpy as np

from mrr_engine import Heads, QueueOrder


class LeastSlack:
    """The head with the least time to spare takes all free RBs."""

    queue_order = QueueOrder.EXPIRY
    passes_over = True  # Never show it a packet that cannot be on time.

    def choose(self, heads: Heads) -> np.ndarray:
        slack_seconds = heads.seconds_left - heads.bits_left / heads.rates_bps.sum(axis=1)
        shares = np.zeros_like(heads.rates_bps)
        shares[slack_seconds.argmin()] = 1
        return shares
