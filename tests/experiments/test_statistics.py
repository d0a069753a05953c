import numpy as np
import pytest

from mrr_sim.report.statistics import SHARE, Estimate, difference, estimate, loss_rate_limit, ratio
from mrr_sim.report.tables import estimate_text


def test_students_interval():
    # The standard deviation is 1, and the tables give t = 4.303 for two degrees of freedom.
    assert estimate([1, 2, 3]) == pytest.approx((2, 4.303 / 3**0.5, 3), rel=1e-4)


def test_one_seed_has_no_interval():
    assert estimate([0.5]) == (0.5, None, 1)
    assert estimate([]) is None


def test_a_difference_pairs_by_seed():
    assert difference({1: 10, 2: 30, 3: 99}, {2: 29, 1: 9, 4: 0}) == (1, 0, 2)


def test_a_ratios_interval_covers_the_truth_95_times_in_100():
    random, covered = np.random.default_rng(1), 0
    for _ in range(1000):
        below = random.uniform(1, 3, 30)
        above = 0.5 + 0.5 * below + random.normal(0, 0.2, 30)  # so the means are 1.5 and 2
        found = ratio(dict(enumerate(above)), dict(enumerate(below)))
        covered += abs(found.mean - 0.75) <= found.margin
    assert 925 <= covered <= 970


def test_nothing_is_a_ratio_of_zero():
    assert ratio({1: 0.5}, {1: 0.0}) is None


def test_the_limit_on_a_loss_rate():
    # Poisson's 95% limits for no event and for two are 2.996 and 6.296.
    assert loss_rate_limit(0, 300_000) == pytest.approx(2.996 / 300_000, rel=1e-3)
    assert loss_rate_limit(2, 300_000) == pytest.approx(6.296 / 300_000, rel=1e-3)
    assert loss_rate_limit(5, 5) == 1


@pytest.mark.parametrize(
    ("margin", "text"),
    [(0.1, "0.75 ± 0.10"), (0.4, "0.75 (0.35 to 1.00)"), (2.1, "0.75 (too few seeds)")],
)
def test_a_shares_interval_stays_between_0_and_1(margin, text):
    assert estimate_text(Estimate(0.75, margin, 2), ".2f", SHARE) == text
