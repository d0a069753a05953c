"""Generated traffic against the paper's table."""

import numpy as np
import pytest
from scipy import stats

from mrr_sim.scenario import Scenario
from mrr_sim.scenario.distribution import Distribution
from mrr_sim.scenario_file import load_scenario
from mrr_sim.sources import make_traffic
from mrr_sim.traffic import Arrivals


def arrivals(values, seed=1, scenario="paper"):
    blocks = make_traffic(load_scenario(scenario).with_values(values), seed).blocks()
    return Arrivals._make(map(np.concatenate, zip(*blocks, strict=True)))


@pytest.fixture(scope="module")
def packets():
    return arrivals({"run.packets": 200_000, "traffic.whole_slot_expiry": False})


def test_arrivals_are_poisson_and_spread_evenly(packets):
    assert len(packets.arrival) == 200_000
    assert stats.kstest(np.diff(packets.arrival), stats.expon(0, 1 / 8).cdf).pvalue > 0.001
    assert stats.chisquare(np.bincount(packets.subscriber, minlength=24)).pvalue > 0.001


@pytest.mark.parametrize(
    ("kind", "share", "shortest", "longest", "deadline_ms", "priority"),
    [
        (1, 0.138, 64, 64, 100, 4),
        (2, 0.322, 64, 100, 200, 1),
        (3, 0.046, 100, 1400, 200, 2),
        (4, 0.184, 100, 1400, 300, 1),
        (5, 0.23, 1500, 1500, 400, 1),
    ],
)
def test_type_follows_the_table(packets, kind, share, shortest, longest, deadline_ms, priority):
    these = packets.take(np.flatnonzero(packets.type == kind))
    assert len(these.type) / 200_000 == pytest.approx(share, abs=0.004)
    assert (these.length_bytes.min(), these.length_bytes.max()) == (shortest, longest)
    assert these.length_bytes.mean() == pytest.approx((shortest + longest) / 2, rel=0.02)
    assert stats.kstest(these.expiry - these.arrival, stats.expon(0, deadline_ms).cdf).pvalue > 1e-3
    assert np.array_equal(these.reward, priority * these.length_bytes)


def test_urllc_has_half_a_slot_and_others_expire_on_slot_boundaries():
    packets = arrivals({"run.packets": 50_000})
    urllc = packets.type == 0
    assert urllc.mean() == pytest.approx(0.08, abs=0.004)
    assert set(packets.length_bytes[urllc]) == {32}
    assert (packets.expiry - packets.arrival)[urllc] == pytest.approx(0.5)
    assert not (packets.expiry[~urllc] % 1).any()


def test_a_seed_fixes_the_packets_whatever_the_length_of_the_run():
    short, long = arrivals({"run.packets": 5000}), arrivals({"run.packets": 0, "run.seconds": 2})
    assert all(map(np.array_equal, short, long.take(slice(5000)), strict=True))
    assert 1999 < long.arrival[-1] < 2000
    assert not np.array_equal(short.arrival, arrivals({"run.packets": 5000}, seed=2).arrival)


def test_periodic_frames_keep_their_period_within_the_jitter():
    packets = arrivals({"run.seconds": 5}, scenario="xr")
    assert (np.diff(packets.arrival) >= 0).all()
    assert set(packets.subscriber[packets.type == 0]) == set(range(8))
    for subscriber in range(8):
        frames = packets.arrival[(packets.type == 0) & (packets.subscriber == subscriber)]
        assert len(frames) in (499, 500)
        # Slots last 0.5 ms, so the period is 20 and the jitter 8.
        assert 7.5 < np.ptp(frames - 20 * np.arange(len(frames))) <= 8


def test_a_run_shorter_than_the_first_gap_has_no_packets():
    scenario = Scenario().with_values({"run.seconds": 1e-9})
    assert list(make_traffic(scenario, 1).blocks()) == []


@pytest.mark.parametrize(
    ("written", "mean", "deviation"),
    [
        (5, 5, 0),
        ({"normal": [100, 10]}, 100, 10),
        ({"lognormal": [100, 0.5]}, 113.31, 60.39),
        ({"choice": [1, 3]}, 2, 1),
        ({"uniform": [0, 2], "max": 1}, 0.75, 0.3227),
    ],
)
def test_distribution_has_its_moments(written, mean, deviation):
    values = Distribution.model_validate(written).sample(np.random.default_rng(1), 100_000)
    assert (values.mean(), values.std()) == pytest.approx((mean, deviation), rel=0.02)


def test_nr_xr_has_the_video_of_tr_38_838():
    values = {"subscribers.groups": {"phones": 0, "headsets": 1}, "run.seconds": 200}
    blocks = make_traffic(load_scenario("nr-xr").with_values(values), 1).blocks()
    frames = Arrivals._make(map(np.concatenate, zip(*blocks, strict=True)))
    assert len(frames.arrival) == pytest.approx(60 * 200, abs=1)
    assert 8 * frames.length_bytes.sum() / 200 == pytest.approx(30e6, rel=0.005)
    assert frames.length_bytes.std() / 62500 == pytest.approx(0.105, rel=0.03)
    assert frames.expiry - frames.arrival == pytest.approx(20)
    jitter_ms = frames.arrival / 2 - np.arange(len(frames.arrival)) * 1000 / 60
    assert 7.9 < np.ptp(jitter_ms) < 8
    # A normal that is truncated at two deviations keeps 0.8796 of its own; clipped, 0.959.
    assert jitter_ms.std() == pytest.approx(2 * 0.8796, rel=0.02)
