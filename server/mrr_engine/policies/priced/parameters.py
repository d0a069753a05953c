"""All that is chosen, rather than derived, in mrr-priced."""

import math
from typing import NamedTuple


class Parameters(NamedTuple):
    """They were set on the league's tuning cells."""

    horizon_seconds: float = 0.006
    """A packet this near its deadline adds the going price of the band to its bid."""
    steepness: float = 1.5
    """The power with which that addition grows as the deadline comes nearer."""
    precedence_seconds: float = 0.024
    """A packet with a budget this short counts double, if its priority is twice the lowest."""
    commitment: float = 4.0
    """A packet that takes many slots may bid this many times its whole reward for one of them."""
    loose_budget_seconds: float = 0.1
    """A bearer with a budget this long does not wait for a better channel at all."""
    coherence_seconds: float = 0.008
    """For about this long a channel is taken to stay as it is now."""
    far_seconds: float = 0.025
    """Before a deadline much further off than this, other packets will arrive and need the band."""
    arrivals_ratio: float = 3.0
    """In a full cell: the band time that those take, for each unit left to those now queued."""

    def validated(self) -> Parameters:
        for name, value in zip(self._fields, self, strict=True):
            if not 0 < value < math.inf:
                raise ValueError(f"mrr-priced's {name} must be above 0 and finite, not {value}")
        return Parameters(*map(float, self))
