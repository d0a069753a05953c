"""The league's sequential test, on scores whose truth is known."""

import numpy as np
import pytest

from mrr_sim.league.contest import hold_contest, rounds_up_to

SEEDS, INDIFFERENCE = range(20), 0.002
DROPS = np.linspace(0.9, 0.7, 20)  # what the seed alone does to everyone's score
ZIGZAG = np.resize([1, -1, 0, 1, -1], 20)


def contest(ours, *groups, most_seeds=20):
    rows = {"ours": ours} | {name: row for group in groups for name, row in group.items()}
    scores = {name: dict(enumerate(row)) for name, row in rows.items()}
    names = [list(group) for group in groups]
    return hold_contest(scores, "ours", names, SEEDS, rounds_up_to(most_seeds), INDIFFERENCE)


def seeds_of(found, name):
    return sum(entrant == name for entrant, _ in found.runs)


@pytest.mark.parametrize(("lead", "outcome"), [(0.03, "win"), (-0.03, "loss")])
def test_a_clear_lead_stops_at_five_seeds_with_a_99_percent_interval(lead, outcome):
    found = contest(DROPS + lead + 0.01 * ZIGZAG, {"near": DROPS, "far": DROPS - 0.1})
    # The leads have a standard deviation of 0.01, and the tables give t = 4.604.
    assert found.decision[:3] == (outcome, True, "near")
    assert found.decision.lead == pytest.approx((lead, 4.604 * 0.01 / 5**0.5, 5), rel=1e-3)
    assert (seeds_of(found, "near"), seeds_of(found, "far")) == (5, 2)


@pytest.mark.parametrize("lead", [0, 0.001, -0.001])
def test_a_lead_that_is_surely_too_small_to_matter_is_a_tie_at_once(lead):
    found = contest(DROPS + lead, {"rival": DROPS})
    assert found.decision[:2] == ("tie", True) and found.decision.lead.seeds == 5


def test_noise_is_an_open_tie_when_the_seeds_run_out():
    decision = contest(DROPS + 0.05 * ZIGZAG, {"rival": DROPS}).decision
    assert decision[:2] == ("tie", False) and decision.lead.seeds == 20
    # One look alone spends all of the 5%: t = 2.776.
    decision = contest(DROPS + 0.05 * ZIGZAG, {"rival": DROPS}, most_seeds=5).decision
    assert decision.lead.margin == pytest.approx(2.776 * 0.05 / 5**0.5, rel=1e-3)


def test_rivals_that_are_level_at_first_all_stay_in():
    fails_later = np.where(np.arange(20) < 2, 1, 0.9)
    weak = {f"weak {index}": fails_later for index in range(8)}
    assert contest(np.ones(20), weak | {"strong": np.ones(20)}).decision[:3] == (
        "tie",
        True,
        "strong",
    )


def test_one_group_cannot_take_the_places_of_another():
    early_leaders = {f"twin {k}": DROPS + 0.001 * k for k in range(6)}
    slow_starter = DROPS + np.where(np.arange(20) < 2, 0, 0.05)
    assert contest(DROPS, early_leaders, {"late": slow_starter}).decision.rival == "late"


def test_it_asks_only_for_the_next_round():
    found = contest(DROPS[:2], {"near": DROPS[:2], "far": DROPS[:2] - 0.1})
    assert found.decision is None
    assert [seeds_of(found, name) for name in ("ours", "near", "far")] == [5, 5, 2]


def test_a_run_without_the_measure_gives_no_verdict_and_no_rival():
    assert contest([None] * 20, {"rival": DROPS}).decision is None
    assert contest(DROPS, {"mute": [None] * 20, "rival": DROPS}).decision.rival == "rival"


def test_equal_policies_get_a_false_verdict_at_most_5_times_in_100():
    random = np.random.default_rng(1)
    outcomes = [
        contest(random.normal(0, 0.05, 20), {"rival": random.normal(0, 0.05, 20)}).decision.outcome
        for _ in range(2000)
    ]
    # Three plain 95% intervals would give about 220.
    assert 50 <= len(outcomes) - outcomes.count("tie") <= 110


def test_weaker_rivals_do_not_hand_out_false_wins():
    random, wins = np.random.default_rng(2), 0
    for _ in range(400):
        rivals = {str(k): random.normal(-0.005 * k, 0.01, 20) for k in range(10)}
        wins += contest(random.normal(0, 0.01, 20), rivals).decision.outcome == "win"
    assert wins <= 16  # 2.5% of 400, and two standard deviations
