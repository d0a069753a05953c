"""The simulator's pages work as printed, and a policy of one's own runs in process."""

import re
import tomllib
from pathlib import Path

import matplotlib.image
import pytest

from mrr_client import Client, SchedulerError
from mrr_server.local import LocalTransport
from mrr_sim.results.run import RunResult, TypeResult
from mrr_sim.scenario import Scenario
from mrr_sim.simulation import simulate

DOCS = Path(__file__).parents[2] / "docs"
SHORTER = {
    "SEEDS = range(1, 9)": "SEEDS = range(1, 3)",
    '"run.seconds": 0.6': '"run.seconds": 0.13',
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def test_the_tutorial(tmp_path, monkeypatch, capsys):
    code = "\n".join(blocks("getting-started/tutorial.md", "python"))
    for printed, shorter in SHORTER.items():
        assert printed in code
        code = code.replace(printed, shorter)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    exec(code, names)
    printed = capsys.readouterr().out
    assert printed.startswith("greedy, seed 1: ")
    assert len(re.findall(r"greedy minus \S+: from ", printed)) == len(names["POLICIES"]) - 1
    assert matplotlib.image.imread(tmp_path / "late-frames.png").std() > 0
    light, *_, heavy = names["late_percent"]["edf"].mean(axis=1)
    assert light < heavy
    assert names["late_percent"]["greedy"][0].mean() < 10


def test_the_example_scenario_runs(transport):
    (text,) = blocks("reference/scenarios.md", "toml")
    scenario = Scenario.from_dict(tomllib.loads(text)).with_values({"run.seconds": 0.05})
    assert all(kind.bps for kind in simulate(scenario, "pf", 1, Client(transport)).types)


def test_the_results_page_names_only_real_fields():
    page = (DOCS / "reference/run-result.md").read_text("utf-8")
    named = re.findall(r"`(\w+)`", "".join(re.findall(r"^\| (`.*?) \|", page, re.MULTILINE)))
    assert named and set(named) <= {*RunResult.model_fields, *TypeResult.model_fields}


class Failing:
    def __init__(self, message):
        self._message = message

    def choose(self, heads):
        raise KeyError(self._message)


def test_a_policys_own_exception_keeps_its_traceback():
    client = Client(LocalTransport("native", policies={"mine": Failing("typo")}))
    with pytest.raises(SchedulerError, match="policy mine raised KeyError") as caught:
        simulate(Scenario(), "mine", 1, client)
    assert caught.value.__cause__.__cause__.args == ("typo",)


@pytest.mark.parametrize(
    ("policies", "message"),
    [
        ({"pf": Failing("")}, "policy 'pf': a built-in policy has that name"),
        ({"mine": len}, "policy 'mine': it has no choose method"),
        ({"mine": Failing}, "policy 'mine': .* missing 1 required positional argument"),
    ],
)
def test_a_policy_that_cannot_be_used_is_named(policies, message):
    with pytest.raises(ValueError, match=message):
        LocalTransport(policies=policies)
