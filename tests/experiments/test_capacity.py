import math

import numpy as np
import pytest

from mrr_sim.report.capacity import Capacity
from mrr_sim.report.tables import capacity_text


def of_one_drop(shares):
    return Capacity({load: {1: share} for load, share in shares.items()})


def drawn(random, knee, drops=20):
    """Each headset is satisfied by chance, with a probability that is 90% at the knee."""
    chances = {load: min(1, 0.9 - 0.04 * (load - knee)) for load in (4, 6, 8, 10, 12)}
    return {
        load: dict(enumerate(random.binomial(load, chance, drops) / load))
        for load, chance in chances.items()
    }


@pytest.mark.parametrize(
    ("shares", "capacity"),
    [
        ({4: 1.0, 6: 0.95, 8: 0.75}, "6.5"),
        # The last two pool to (8 x 0.75 + 10 x 0.84) / 18 = 0.8, which is a third of the way.
        ({4: 1.0, 6: 0.95, 8: 0.75, 10: 0.84}, "6.7"),
        # The first three pool to (0.8 + 2 + 4) / 7 = 0.971.
        ({1: 0.8, 2: 1.0, 4: 1.0, 6: 0.95, 8: 0.75}, "6.5"),
        ({4: 0.9, 5: 0.2}, "4.0"),
        ({4: 0.8, 5: 0.7}, "below 4"),
        ({4: 1.0, 5: 0.9}, "5 or more"),
    ],
)
def test_capacity_is_where_the_fitted_curve_falls_below_nine_in_ten(shares, capacity):
    assert capacity_text(of_one_drop(shares)) == capacity


def test_the_interval_covers_a_known_capacity():
    random = np.random.default_rng(1)
    ends = [Capacity(drawn(random, 7.5)).interval().ends for _ in range(20)]
    assert sum(low <= 7.5 <= high for low, high in ends) >= 17
    assert np.median([high - low for low, high in ends]) < 3


def test_a_lead_is_paired_by_drop():
    shares = drawn(np.random.default_rng(2), 7.5)
    one_more = {load + 1: by_seed for load, by_seed in shares.items()}
    lead = Capacity(one_more).lead_over(Capacity(shares))
    assert (lead.value, *lead.ends) == pytest.approx((1, 1, 1), abs=0.05)


def test_a_resample_beyond_the_loads_leaves_that_end_open():
    rival = Capacity({4: dict.fromkeys(range(5), 1.0), 8: dict.fromkeys(range(5), 0.5)})
    ours = Capacity({4: dict.fromkeys(range(5), 1.0), 8: dict(enumerate([1, 1, 1, 1, 0.25]))})
    assert capacity_text(ours).endswith("to 8 or more)")
    assert ours.lead_over(rival).ends[1] == math.inf
