import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from mrr_sim.league.cells import league_cells
from mrr_sim.league.measures import score
from mrr_sim.league.standings import Entry, Standing, Standings, lead_in
from mrr_sim.league.text import policy_table
from mrr_sim.scenario_file import BUILT_IN
from tests.experiments.commands import mrr_sim, saved, set_version

TRACES = Path(__file__).parents[3] / "shared/traces"
SMALL = ["league", "--jobs", 1, "--seeds", 1, "--seconds", 0.02, "--policies", "pf,mrr-priced"]


def test_both_halves_have_every_kind_of_cell():
    assert len([cell for cell in league_cells() if not cell.traces]) >= 20
    for use in ("tuning", "held-out"):
        cells = league_cells([use])
        assert {cell.base for cell in cells} == set(BUILT_IN)
        assert any(cell.traces for cell in cells)
        scenarios = [cell.scenario(None) for cell in cells]
        for key in (
            *("cell.bearers", "cell.contiguous", "link.subband_rbs", "link.cqi_delay_slots"),
            "stack.refused_share",
        ):
            assert {bool(scenario.value(key)) for scenario in scenarios} == {False, True}
        assert any(scenario.has_elastic for scenario in scenarios)
        assert any(scenario.channel.fading == "flat" for scenario in scenarios)


def test_a_policy_cannot_raise_its_score_by_starving_a_download():
    def of(reward, *mbps):
        mean_bps = 1e6 * np.prod(mbps) ** (1 / len(mbps)) if mbps else None
        return score(
            SimpleNamespace(utility_steady_state=reward, elastic_geometric_mean_bps=mean_bps)
        )

    assert [of(0.9), of(0.9, 50, 200)] == pytest.approx([0.9, 0.9])
    assert of(1, 90, 90) == pytest.approx(0.99, abs=0.001)
    assert of(1, 0, 400) == 0
    assert of(1, 0.1, 150) < of(0.9, 20, 80)


def test_the_better_setting_of_each_policy_counts():
    def entry(policy, preemptive, rewards, late):
        by_seed = {"reward": rewards, "late_share": late}
        means = {name: sum(values) / 2 for name, values in by_seed.items()}
        keys = {"policy": policy, "preemptive": preemptive, "version": 1, "cpu_seconds": 0}
        return Entry(**keys, by_seed=by_seed, means=means)

    entries = [
        entry("mrr-priced", False, [0.9, 0.7], [0.1, 0.1]),
        entry("pf", False, [0.5, 0.5], [0.05, 0.05]),
        entry("pf", True, [0.8, 0.6], [0.3, 0.3]),
        entry("edf", False, [0.6, 0.6], [0.2, 0.2]),
    ]
    leads = {measure: lead_in(entries, measure) for measure in ("reward", "late_share")}
    cell = Standing(cell="a", use="tuning", entries=entries, leads=leads)
    standings = Standings(seeds=[1, 2], left_out=[], cells=[cell])
    assert policy_table(standings, "reward")[1][2:] == [
        "0.8000",
        "*0.7000",
        "0.6000",
        "+0.1000 ± 0.0000",
        "pf",
    ]
    assert policy_table(standings, "late_share")[1][3:6] == ["0.0500", "0.2000", "-0.0500 ± 0.0000"]


def test_runs_are_kept_until_their_policy_changes(tmp_path):
    command = [*SMALL, "--cells", "xr-*,trace-*", "--out", tmp_path]
    first = mrr_sim(*command)
    assert "trace-vr is left out" in first and "5/5 saved" in first  # bearers have no preemptive
    again = mrr_sim(*command)
    assert "saved" not in again and again.splitlines()[-6:] == first.splitlines()[-6:]

    (folder,) = tmp_path.glob("xr-contiguous-bearers_*")
    before = saved(folder)
    set_version(next(folder.glob("runs/pf*")), 77)
    assert "its saved runs of another are replaced" in mrr_sim(*command)
    assert saved(folder) == before
    assert "4/5 saved" in mrr_sim(*command, "--redo", "mrr-priced")

    output = mrr_sim(*command, "--json")
    document = json.loads(output[output.index("{") :])
    assert document["left_out"] == ["trace-drive", "trace-vr"]
    result = before[next(name for name in before if "priced" in name)]["result"]
    assert document["cells"][0]["entries"][0]["means"] == {
        "score": result["utility_steady_state"],
        "reward": result["utility_steady_state"],
        "late_share": result["late_share_steady_state"],
        "mean_delay_ms": 1e3 * result["mean_delay_steady_state_seconds"],
    }


def test_a_cell_gets_a_verdict_and_only_the_challenger_runs_again(tmp_path):
    flags = ["--cells", "factory-heavy-slots", "--seconds", 0.01, "--jobs", 1, "--out", tmp_path]
    command = ["league", *flags, "--policies", "mrr-priced,mrr-lp2,mxrate", "--most-seeds", 3]
    output = mrr_sim(*command, "--json")
    (cell,) = json.loads(output[output.index("{") :])["cells"]
    scores = {
        (one["policy"], one["preemptive"]): one["by_seed"]["score"] for one in cell["entries"]
    }
    for key, rival in [("verdict", "mrr-lp2"), ("verdict_outside_mrr", "mxrate")]:
        verdict = cell[key]
        leads = np.subtract(scores["mrr-priced", False], scores[rival, verdict["preemptive"]])
        margin = 4.303 * leads.std(ddof=1) / 3**0.5
        assert verdict["over"] == rival
        assert (verdict["by"], verdict["margin"]) == pytest.approx((leads.mean(), margin), 1e-3)

    rivals = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*/runs/mrr-lp2*")}
    output = mrr_sim(*command, "--redo", "mrr-priced")
    assert rivals and rivals == {path: path.stat().st_mtime_ns for path in rivals}
    assert "Against all rivals, mrr-priced wins" in output and "Without the other MRR" in output


def test_tuning_meets_no_held_out_cell_and_no_report_seed(tmp_path):
    output = mrr_sim(*SMALL, "--cells", "xr-*", "--tune", "--out", tmp_path)
    assert "on seed 1000" in output and "held-out" not in output


@pytest.mark.skipif(not TRACES.is_dir(), reason="the public traces are not here")
def test_the_trace_cells_replay_their_files(tmp_path):
    flags = ["--cells", "trace-*", "--traces", TRACES, "--policy", "mrr-priced", "--seconds", 0.05]
    mrr_sim("league", "--jobs", 1, "--seeds", 1, *flags, "--out", tmp_path)
    runs = [run for folder in tmp_path.iterdir() for run in saved(folder).values()]
    assert [len(run["trace_sha256"]) for run in runs] == [2, 2]
    assert all(run["result"]["utility_steady_state"] > 0 for run in runs)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--cells", "nr-rx"], "no cell is 'nr-rx'"),
        (["--cells", "trace-vr"], "no cell is left to run"),
        (["--redo", "priced"], "no policy 'priced'"),
    ],
)
def test_a_bad_flag_is_named(tmp_path, flags, message):
    assert message in mrr_sim(*SMALL, *flags, "--out", tmp_path, status=1)
