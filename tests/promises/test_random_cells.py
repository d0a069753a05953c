"""A quick set of random cells. `python -m tests.promises` runs as many as you like."""

import pytest

from tests.promises.properties import OF_EVERY_POLICY, OF_MRR, findings
from tests.promises.random_cells import SECONDS, random_gnb

SEEDS = [*range(40), 1403]
"""In the last, one DCI serves three slices, and a download needs it for its floor."""
KNOWN_MISSES = [(14, "twins")]
"""Where the planner does not keep a promise. docs/reference/promises.md says how often it fails."""


@pytest.fixture(scope="module")
def found(scheduler):
    return {seed: findings(random_gnb(scheduler, seed).run(SECONDS)) for seed in SEEDS}


@pytest.mark.parametrize("name", [each.__name__ for each in OF_MRR + OF_EVERY_POLICY])
def test_the_property_holds(found, name):
    seeds = [seed for seed in SEEDS if (seed, name) not in KNOWN_MISSES]
    results = [(seed, finding) for seed in seeds for finding in found[seed].get(name, [])]
    assert results, "it applies in none of the cells"
    assert not [f"seed {seed}: {finding}" for seed, finding in results if not finding.holds]


@pytest.mark.xfail(reason="identical downloads near the floor can differ by more than 10%")
@pytest.mark.parametrize(("seed", "name"), KNOWN_MISSES)
def test_a_known_miss(found, seed, name):
    assert all(finding.holds for finding in found[seed][name])


def test_a_slice_that_never_catches_up_leaves_the_others_their_floors(scheduler):
    # A guarantee takes all but the slice's minimum, of which the stack refuses 30%.
    floors = findings(random_gnb(scheduler, 2334).run(SECONDS))["floor"]
    assert [finding.holds for finding in floors] == [True] * 4


@pytest.mark.parametrize("seed", [4226, 4634])
def test_forty_queues_on_one_dci_take_turns_at_their_floors(scheduler, seed):
    floors = findings(random_gnb(scheduler, seed).run(SECONDS))["floor"]
    assert [finding.holds for finding in floors] == [True] * 15
