"""The report and the stored format, on copies of a version 1 folder with known numbers put in."""

import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from mrr_sim.report.words import key_in_words
from mrr_sim.scenario import Scenario
from tests.experiments.commands import mrr_sim, rows
from tests.server.browser import chromium
from tests.servers import needs

VERSION_1 = Path(__file__).with_name("version1")
RUN, BOUND = "runs/mrr-lp2_rate-8000_seed-1.json", "bounds/rate-8000_seed-1.json"
MARKUP, FORMULA = "<script>x</script><b>", "=1+1;@$\\no$ 语\x07"
POLICY = "_<i>mine"
UTILITIES = {"mrr-lp2": (0.5, 0.6, 0.7), POLICY: (0.6, 0.8, 0.85)}


def load(name):
    return json.loads((VERSION_1 / name).read_text())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two policies, two rates and three seeds, under a bound of 0.9, with its report."""
    folder = shutil.copytree(VERSION_1, tmp_path_factory.mktemp("report") / "sweep")
    (folder / RUN).unlink()
    (folder / BOUND).unlink()
    for rate in (4000, 8000):
        for seed in range(3):
            bound = load(BOUND) | {"seed": seed, "bound": {"utility": 0.9}}
            bound["scenario"]["traffic"]["rate_per_second"] = rate
            (folder / f"bounds/{rate}-{seed}.json").write_text(json.dumps(bound))
            for index, (policy, utilities) in enumerate(UTILITIES.items()):
                run = load(RUN)
                result = run["result"]
                result |= {"seed": seed, "utility": utilities[seed], "scenario": bound["scenario"]}
                result["policy"]["name"] = policy
                result["late_share_steady_state"] = 0.02 if policy == POLICY else 0.025
                result["types"][0]["name"], result["types"][1]["name"] = MARKUP, FORMULA
                result["urllc"] |= {"arrived": 50_000, "lost": seed, "lost_beyond_band": seed}
                (folder / f"runs/{index}-{rate}-{seed}.json").write_text(json.dumps(run))
    mrr_sim("report", folder)
    return folder


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(VERSION_1, tmp_path / "sweep")


def numbers(row, *columns):
    return [float(row[column]) for column in columns]


def test_version_1_still_reads_as_saved_by_any_editor(copy):
    (copy / RUN).write_text(json.dumps(load(RUN), indent=2), "utf-16", newline="\r\n")
    (copy / "runs/._notes.json").write_bytes(b"\0\5")
    mrr_sim("report", copy, "--figure-format", "png")
    (row,) = rows(copy / "runs.csv")
    assert (row["policy"], row["seed"], row["arrived_packets"]) == ("mrr-lp2", "1", "40")
    assert float(row["utility"]) == load(RUN)["result"]["utility"]
    assert float(row["bound_utility"]) == load(BOUND)["bound"]["utility"]
    assert (copy / "figures/utility.png").read_bytes().startswith(b"\x89PNG")


def test_report_lists_the_ortools_versions_only_if_they_differ(copy):
    assert "versions of OR-Tools" not in mrr_sim("report", copy)
    run = load(RUN)
    run["result"] |= {"seed": 2, "ortools_version": "10.0.0"}
    (copy / "runs/second.json").write_text(json.dumps(run))
    assert "several versions of OR-Tools: 10.0.0, unknown." in mrr_sim("report", copy)


def test_means_and_intervals(folder):
    wanted = {"measure": "utility", "policy": "mrr-lp2", "rate_per_second": "8000.0"}
    (row,) = rows(folder / "summary.csv", **wanted)
    margin = 4.303 * 0.1 / 3**0.5
    expected = [3, 0.6, 0.6 - margin, 0.6 + margin]
    assert numbers(row, "seeds", "mean", "mean_low", "mean_high") == pytest.approx(expected, 1e-3)


def test_paired_differences_and_the_share_of_the_bound(folder):
    wanted = {"measure": "utility", "policy": POLICY, "rate_per_second": "8000.0"}
    (row,) = rows(folder / "differences.csv", against="mrr-lp2", **wanted)
    # The differences are 0.1, 0.2 and 0.15, and the means 0.75 and 0.6.
    expected = [0.15, 0.15 + 4.303 * 0.05 / 3**0.5, 0.75 / 0.6, 0.25 / 0.4]
    found = numbers(row, "difference", "difference_high", "utility_ratio", "loss_ratio")
    assert found == pytest.approx(expected, 1e-3)
    (row,) = rows(folder / "differences.csv", against="bound", **wanted)
    assert float(row["utility_ratio"]) == pytest.approx(0.75 / 0.9)


def test_late_packets_are_compared_as_a_ratio(folder):
    wanted = {"measure": "on_time_share_steady_state", "policy": POLICY, "against": "mrr-lp2"}
    found = rows(folder / "differences.csv", **wanted)
    assert [float(row["loss_ratio"]) for row in found] == pytest.approx([0.8, 0.8])


def test_the_report_opens_with_its_verdict(folder):
    # The differences are 0.1, 0.2 and 0.15, so the margin is 4.303 x 0.05 / sqrt(3).
    assert mrr_sim("report", folder).startswith(
        f"At 8,000 packets/s, {POLICY} has the highest utility at the last arrival: "
        "it beats the next best, mrr-lp2, by +0.1500 ± 0.1242 on 3 seeds."
    )


def test_two_seeds_give_a_tie_and_no_impossible_share(folder, tmp_path):
    for path in shutil.copytree(folder, tmp_path / "two").glob("runs/*-2.json"):
        path.unlink()
    output = mrr_sim("report", tmp_path / "two")
    assert "tie for the highest" in output and "0.700 (too few seeds)" in output
    for row in rows(tmp_path / "two/summary.csv", measure="utility"):
        assert 0 <= float(row["mean_low"]) <= float(row["mean_high"]) <= 1


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("subscribers.groups.headsets", "Number of headsets"),
        ("link.cqi_delay_slots", "CQI delay (slots)"),
        ("subscribers.speed_kmh", "Speed (km/h)"),
        ("traffic.types[1].deadline_seconds.exponential", "Deadline (s) of type 1, exponential"),
    ],
)
def test_an_axis_is_labelled_in_words(key, words):
    assert key_in_words(key, Scenario()) == words


def test_names_stay_text_in_csv_and_figures(folder):
    assert {row["type"] for row in rows(folder / "types.csv")} == {MARKUP, "'=1+1;'@$\\no$ 语\x07"}
    texts = set(ElementTree.parse(folder / "figures/on-time.svg").getroot().itertext())
    assert {MARKUP, "=1+1;@$\\no$ 语?", POLICY} <= texts


def test_the_bound_is_drawn_in(folder):
    assert "bound" in ElementTree.parse(folder / "figures/utility.svg").getroot().itertext()


@needs("chromium", "chromedriver")
def test_the_page_stands_alone_in_a_browser(folder, tmp_path):
    with chromium() as page:
        page.driver.get(Path(shutil.copy(folder / "report.html", tmp_path)).as_uri())
        assert page.all("section:has(img)", "node.id") == [
            *("utility", "differences", "bytes", "fairness"),
            *("on-time", "delay", "admitted", "latency"),
        ]
        assert all(page.all("img", "node.naturalWidth"))
        assert not page.all("script, b, i") and MARKUP in page.all("summary")
        # Six of 300,000 are lost, all beyond the band. Poisson's limit for six is 11.84.
        urllc = ["300,000", "6", "6", "0", "0", "3.9e-05", "1.0e-05"]
        assert page.all("#urllc tbody tr:first-child td") == urllc
        assert not page.driver.get_log("browser")


def test_a_file_of_another_scenario_is_refused(copy):
    stray = load(RUN)
    stray["result"]["scenario"]["carrier"]["power_dbm"] = 30
    (copy / "runs/stray.json").write_text(json.dumps(stray))
    output = mrr_sim("report", copy, status=1)
    assert "carrier.power_dbm: 42.0 in the folder, 30.0 in" in output and "stray.json" in output


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"version": 2}', "version 2 is newer"),
        ('{"version": 1}', "software: Field required"),
        ('{"version": 1, "softw', "Unterminated string"),
        ('{"version": 1, "cpu_seconds": NaN}', "NaN is no number"),
        ("[]", "it has no version"),
        ("", "Expecting value"),
    ],
)
def test_a_file_that_is_no_result_is_named(copy, text, message):
    (copy / RUN).write_text(text)
    output = mrr_sim("report", copy, status=1)
    assert RUN in output and message in output


def test_nothing_to_report(copy, tmp_path):
    assert "holds no runs" in mrr_sim("report", tmp_path, status=1)
    assert "there are mrr-lp2" in mrr_sim("report", copy, "--reference", "edf", status=1)
