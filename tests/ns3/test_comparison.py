"""The fading trace, the table, and the command behind `make ns3`."""

import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.special import j0

from client.ns3.comparison import entrants, fading, table
from client.ns3.comparison.__main__ import main
from client.ns3.comparison.cells import LTE, XR, XR_UPLINK, Score
from tests.ns3.programs import ROOT


def test_the_trace_fades_as_theory_says():
    power = 10 ** (fading.gains_db() / 10)

    def correlation(a, b):
        return np.corrcoef(a.ravel(), b.ravel())[0, 1]

    assert np.mean(power < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.02)  # Rayleigh
    in_time = correlation(power[:, :-30], power[:, 30:])
    assert in_time == pytest.approx(j0(2 * np.pi * 5 * 0.030) ** 2, abs=0.08)  # Jakes
    assert correlation(power[:-1], power[1:]) > 0.8  # 180 kHz is within the coherence bandwidth
    assert correlation(power[:-12], power[12:]) < 0.4  # and 2 MHz is not


def test_reward_counts_on_time_packets_and_throughput_counts_all():
    flows = [
        {"packet_bytes": 100, "reward_per_byte": 3, "sent": 10, "received": 8, "on_time": 5},
        {"packet_bytes": 1000, "reward_per_byte": 1, "sent": 2, "received": 2, "on_time": 1},
    ]
    assert LTE.score(flows) == Score(pytest.approx((1500 + 1000) / (3000 + 2000)), 2800)


def test_a_frame_that_never_comes_is_late():
    flows = [
        {"class": "vr", "sent": 30, "received": 30, "on_time": 28, "received_bytes": 600},
        {"class": "ar", "sent": 20, "received": 5, "on_time": 2, "received_bytes": 100},
    ]
    assert XR.score(flows) == Score(pytest.approx(20 / 50), 700)


def test_poses_are_scored_apart_from_frames():
    flows = [
        {"class": "video", "sent": 30, "on_time": 27, "received_bytes": 600},
        {"class": "pose", "sent": 100, "on_time": 75, "received_bytes": 50},
    ]
    assert XR_UPLINK.score(flows) == Score(pytest.approx(0.1), 650, pytest.approx(0.25))


def scores_of(shares):
    return {entrant: [Score(share, 1) for share in seeds] for entrant, seeds in shares.items()}


def test_a_margin_is_paired_and_over_their_best_scheduler():
    """Differences of 0.1, 0.2 and 0.3 have a standard error of 0.1 / sqrt(3). Student's t for two
    degrees of freedom is 4.303, so the interval reaches 0.248 each way."""
    pf, rr = entrants.lte_rivals("light")[:2]
    ours = entrants.policy(LTE.adapter, "edf", "native")
    shares = {
        ours: (0.3, 0.6, 0.9),
        entrants.variant(ours, "floor off", "FloorShare=0"): (0.4, 0.7, 1.0),
        entrants.fallback(LTE.adapter): (0.9, 0.9, 0.9),  # neither theirs nor a policy
        rr: (0.5, 0.0, 0.1),
        pf: (0.2, 0.4, 0.6),
    }
    assert table.margins(LTE, scores_of(shares)) == [
        "edf against ns-3 PF: +0.200 (95% interval -0.048 to +0.448), or +50.0%",
        "edf, floor off against ns-3 PF: +0.300 (95% interval +0.052 to +0.548), or +75.0%",
        "edf, floor off against edf: +0.100 (95% interval +0.100 to +0.100), or +16.7%",
    ]


def test_one_seed_has_no_interval_and_a_perfect_rival_no_ratio():
    qos, pf = entrants.nr_rivals("light")[:2]
    shares = {entrants.policy(XR.adapter, "edf", "native"): [0.1], qos: [0.3], pf: [0.0]}
    assert table.margins(XR, scores_of(shares)) == ["edf against 5G-LENA PF: +0.100"]


@pytest.mark.timeout(1500)
def test_the_command_prints_every_row_and_keeps_its_runs(ns3_build, tmp_path):
    command = [sys.executable, "-m", "client.ns3.comparison", "--results", tmp_path]
    command += ["--load", "overload", "--seconds", "0.2", "--seed", "7", "--policy", "mrr-lp2"]
    command += ["--flag=--ues=2", "--build", ns3_build]
    first, second = (
        subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    for name in ["mrr-lp2, floor off", "ns-3 PF", "ns-3 RR", "ns-3 FD-MT", "ns-3 PSS", "ns-3 CQA"]:
        assert f"| {name} " in first.stdout
        assert name in first.stderr
    assert (second.stdout, second.stderr) == (first.stdout, "")


def test_an_unknown_rival_is_refused_with_the_known_ones():
    refused = CliRunner().invoke(main, ["--program", sys.executable, "--against", "QoS"])
    assert refused.exit_code == 2
    assert "'QoS' is not one of PF, RR, FD-MT, PSS, CQA" in refused.output
