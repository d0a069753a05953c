import json
import re
import shutil
import signal
import subprocess
import sys
from importlib.metadata import version

import distributed
import psutil
import pytest

from mrr_sim.report.csv_files import write_csv_files
from mrr_sim.report.results import Results
from mrr_sim.scenario import Scenario
from mrr_sim.sweep.grid import PRESETS, Grid
from mrr_sim.sweep.store import exclusive_store
from tests.experiments.commands import mrr_sim, rows, saved, set_version
from tests.servers import START_SECONDS, environment, eventually, serve

CELL = ["--packets", "150", "--subscribers", "4", "--prbs", "3", "--no-report"]
CELL += [f"--set=traffic.types[{k}].deadline_seconds=0.02" for k in range(1, 6)]
GRID = ["--policies", "mrr-lp2,mrr-ilp:3,edf", "--rates", "1500,3000", "--seeds", "6"]
SWEEP = ["sweep", *CELL, *GRID]
ONE_RUN = ["sweep", *CELL, "--policy", "edf", "--seeds", "1", "--jobs", "1", "--no-bound"]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """The folder of SWEEP, run in this process."""
    folder = tmp_path_factory.mktemp("plain")
    assert "48/48 saved" in mrr_sim(*SWEEP, "--jobs", 1, "--out", folder)
    return folder


@pytest.fixture(scope="module")
def server():
    with serve() as server:
        yield server


def stamps(folder):
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in folder.glob("*/*.json")}


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_each_run_is_saved_with_its_scenario_and_lies_under_its_bound(plain):
    files = saved(plain)
    assert len(files) == (3 + 1) * 2 * 6
    result = files["runs/mrr-ilp(3)_rate-3000_seed-2.json"]["result"]
    assert (result["seed"], result["arrived_packets"]) == (2, 150)
    assert result["scenario"]["traffic"]["rate_per_second"] == 3000
    assert result["scenario"]["policy"]["max_set_size"] == 3
    for name, document in files.items():
        if name.startswith("runs"):
            bound = files["bounds/" + name.partition("_")[2]]["bound"]
            for key in ("utility", "utility_after_drain"):
                assert 0 < document["result"][key] <= bound[key]
    assert files["bounds/rate-3000_seed-2.json"]["bound"]["utility"] < 0.9


def test_a_server_gives_the_same_results(plain, server, tmp_path):
    mrr_sim(*SWEEP, "--jobs", 1, "--server", server.address, "--out", tmp_path)
    assert server.metric("mrr_solve_seconds_count") > 0
    assert saved(tmp_path) == saved(plain)


def test_two_dask_workers_give_the_same_results(plain, tmp_path):
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        mrr_sim(*SWEEP, "--dask", cluster.scheduler_address, "--out", tmp_path)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(executed) == 2 and min(executed.values()) > 0
    assert saved(tmp_path) == saved(plain)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_it_resumes_on_all_cores_with_nothing_lost_or_done_twice(plain, server, tmp_path, how):
    endless = [*SWEEP, "--seeds", "300", "--jobs", "2", "--out", tmp_path]
    if how == signal.SIGKILL:
        endless += ["--server", server.address]
    with subprocess.Popen(
        [sys.executable, "-m", "mrr_sim", *endless],
        env=environment(),
        stderr=subprocess.PIPE,
        text=True,
        process_group=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            eventually(lambda: len(stamps(tmp_path)) >= 8, START_SECONDS)
            workers = psutil.Process(process.pid).children()
            # A terminal sends Ctrl-C to the workers too.
            for target in [process, *workers] if how == signal.SIGINT else [process]:
                target.send_signal(how)
            log = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    eventually(lambda: all(map(is_gone, workers)))
    assert "Traceback" not in log
    if how == signal.SIGINT:
        assert process.returncode == 130 and "the same command resumes" in log

    before = stamps(tmp_path)
    mrr_sim(*SWEEP, "--jobs", 1, "--out", tmp_path)
    assert before.items() <= stamps(tmp_path).items()
    assert saved(plain).items() <= saved(tmp_path).items()


def test_a_policy_can_be_added_later(plain, tmp_path):
    folder = shutil.copytree(plain, tmp_path / "copy")
    before = stamps(folder)
    output = mrr_sim(*SWEEP, "--policy", "mud", "--jobs", 1, "--out", folder)
    assert "has 48 of the 60" in output
    added = dict(stamps(folder).items() - before.items())
    assert len(added) == 12 and all(path.name.startswith("mud_") for path in added)


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--subscribers", 5], "subscribers.count: 4 in the folder, 5 in this command"),
        (["--solver", "ortools"], 'policy.solver: "native" in the folder, "ortools" in'),
        (["--set", "traffic.types[2].priority=9"], "traffic.types[2].priority: 1.0 in the folder"),
    ],
)
def test_it_refuses_another_scenario(plain, flags, named):
    before = stamps(plain)
    assert named in mrr_sim(*SWEEP, *flags, "--seeds", 7, "--out", plain, status=1)
    assert stamps(plain) == before


@pytest.mark.parametrize(
    ("key", "values", "points"),
    [
        ("subscribers.count", "2..3", ["2.0", "3.0"]),
        ("channel.fading", "none,flat", ["flat", "none"]),
        ("cell.contiguous", "false,true", ["false", "true"]),
        ("traffic.types[1].priority", "2,{choice=[1,9]}", ["2.0", '{"choice": [1.0, 9.0]}']),
    ],
)
def test_any_key_can_be_varied(tmp_path, key, values, points):
    command = [*ONE_RUN, "--vary", f"{key}={values}", "--rate", 900, "--out", tmp_path]
    mrr_sim(*command)
    assert "has 2 of the 2" in mrr_sim(*command)
    with exclusive_store(tmp_path) as store:
        write_csv_files(Results(store, None, None), tmp_path)
    assert [row[key] for row in rows(tmp_path / "runs.csv")] == points
    for run in saved(tmp_path).values():
        assert run["result"]["scenario"]["traffic"]["rate_per_second"] == 900
    assert "the key that varies" in mrr_sim(*ONE_RUN, "--out", tmp_path, status=1)


def test_the_xr_preset_draws_satisfied_headsets(tmp_path):
    few = ["--policies", "edf,edf+preemptive", "--seeds", 1, "--seconds", 0.1, "--jobs", 1]
    headsets = [
        "--vary",
        "subscribers.groups.headsets=1,60",
        "--set",
        "subscribers.groups.phones=0",
    ]
    ideal = ["--set", "link.block_error_rate=0"]
    output = mrr_sim("sweep", "--preset", "xr", *few, *headsets, *ideal, "--out", tmp_path)
    assert re.search(r"XR capacity.*\nPolicy +Number of headsets.*\nedf +\d", output)
    runs = rows(tmp_path / "runs.csv", policy="edf+preemptive")
    assert float(runs[0]["satisfied_share"]) == 1 and float(runs[1]["satisfied_share"]) < 0.3
    assert "With 90% of the headsets satisfied, the cell's capacity is" in output
    figure = (tmp_path / "figures/satisfied.svg").read_text()
    assert "Number of headsets" in figure and "subscribers.groups" not in figure
    assert figure.count("Earliest deadline first") == 1


def test_saved_run_records_the_ortools_version_of_its_scheduler(plain, server, tmp_path):
    mrr_sim(*ONE_RUN, "--server", server.address, "--out", tmp_path)
    for directory in (plain, tmp_path):
        results = [record["result"] for record in saved(directory).values() if "result" in record]
        assert {result["ortools_version"] for result in results} == {version("ortools")}


def test_versions_of_a_policy_are_never_mixed(tmp_path):
    mrr_sim(*ONE_RUN, "--policy", "pf", "--out", tmp_path)
    set_version(next(tmp_path.glob("runs/pf*")), 77)
    before = stamps(tmp_path)
    output = mrr_sim(*ONE_RUN, "--policy", "pf", "--seeds", 2, "--out", tmp_path, status=1)
    assert "holds runs of version 77 of pf" in output and stamps(tmp_path) == before
    assert "pf's saved runs are of version 77" in mrr_sim(*ONE_RUN, "--out", tmp_path)
    assert "has 1 of the 4" in mrr_sim(
        *ONE_RUN, "--policy", "pf", "--redo", "pf", "--seeds", 2, "--out", tmp_path
    )
    set_version(next(tmp_path.glob("runs/pf*")), 77)
    assert "version 77" in mrr_sim("report", tmp_path, status=1)


def test_it_refuses_a_folder_in_use(tmp_path):
    with exclusive_store(tmp_path):
        assert "another sweep is writing" in mrr_sim(*SWEEP, "--out", tmp_path, status=1)


def test_one_command_goes_from_a_trace_to_a_comparison(tmp_path):
    trace, out = tmp_path / "trace.csv", tmp_path / "out"
    lines = [f"{k / 1000},{100 + k},{k % 3},video\n" for k in range(50)]
    trace.write_text("time,length,subscriber,type\n" + "".join(lines))
    command = ["sweep", "--policies", "edf,mrr-lp2", "--seeds", 2, "--jobs", 1, "--out", out]
    output = mrr_sim(*command, "--packet-trace", trace)
    assert "against mrr-lp2" in output and "No policy lost any reward" in output
    assert [row["arrived_bytes"] for row in rows(out / "runs.csv")] == [str(5000 + 1225)] * 4

    moved = trace.rename(tmp_path / "moved.csv")
    assert "has 6 of the 6" in mrr_sim(*command, "--no-report", "--packet-trace", moved)
    moved.write_text(moved.read_text().replace(",149,", ",150,"))
    assert "packet_trace.files" in mrr_sim(*command, "--packet-trace", moved, status=1)


def test_rates_stretch_a_trace(tmp_path):
    trace = tmp_path / "trace.csv"
    trace.write_text("time,length\n" + "".join(f"{k / 1000},100\n" for k in range(150)))
    mrr_sim(*ONE_RUN, "--packet-trace", trace, "--rates", "500,2000", "--out", tmp_path)
    ends = sorted(run["result"]["last_arrival_seconds"] for run in saved(tmp_path).values())
    assert ends == pytest.approx([149 / 2000, 149 / 500], rel=0.01)


def test_the_paper_preset_is_the_papers_experiment():
    preset = PRESETS["paper"]
    grid = Grid(Scenario(), preset.policies, preset.values, range(preset.seeds))
    assert set(grid.policies) == {"mrr-lp2", "mrr-ilp(4)", "mxrate", "mud", "edf", "mlwdf"}
    jobs = list(grid.jobs(bounds=False))
    assert len(jobs) == 6 * 5 * 50 and (grid.points[0], grid.points[-1]) == (4000, 8000)
    assert {job.scenario.run.packets for job in jobs} == {5000}


@pytest.mark.parametrize(("flags", "length"), [([], (0, 8)), (["--packets", 50], (50, 0))])
def test_the_steady_preset_runs_long_unless_told_otherwise(tmp_path, flags, length):
    light = ["--policy", "edf", "--rate", 20, "--seeds", 1, "--jobs", 1, "--no-report"]
    mrr_sim("sweep", "--preset", "steady", *light, *flags, "--out", tmp_path)
    run = json.loads(next(tmp_path.glob("runs/*")).read_text())["result"]["scenario"]["run"]
    assert (run["packets"], run["seconds"]) == length


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (["--policy", "mrr-lp"], 1, "Did you mean mrr-lp2?"),
        (["--policy", "mrr-ilp:0"], 1, "policy.max_set_size: 0 is not allowed"),
        (["--rates", ","], 2, "it is empty"),
        (["--rates", "4,500"], 2, "write 4500, or 4 --rates 500"),
        (["--rates", "fast"], 2, "'fast' is not a valid float"),
        (["--rates", "nan"], 1, "traffic.rate_per_second"),
        (["--vary", "link.layer=1,2"], 1, "Did you mean layers?"),
        (["--vary", "link.layers=1..5"], 1, "link.layers: 5 is not allowed"),
        (["--vary", "link.layers"], 2, "give one key and its values"),
        (["--vary", "link.layers=1,2", "--rates", "10,20"], 2, "varies one key"),
        (["--vary", "policy.name=edf,pf"], 1, "vary it with --policies"),
        (["--vary", "carrier.prbs=1..999999999"], 1, "at most 100,000"),
        (["--redo", "pf"], 1, "the sweep's policies are edf"),
        (["--seeds", 10**30], 1, "at most 100,000"),
        (["--packets", 0], 1, "runs must end"),
        (["--dask", "tcp://127.0.0.1:1"], 2, "--jobs has no effect"),
    ],
)
def test_a_bad_flag_is_named_before_anything_runs(tmp_path, flags, status, message):
    assert message in mrr_sim(*ONE_RUN, *flags, "--out", tmp_path, status=status)
    assert not saved(tmp_path)


def test_a_bad_dask_address_is_named(tmp_path):
    output = mrr_sim("sweep", "--dask", "htp://127.0.0.1:1", "--out", tmp_path, status=1)
    assert "unknown address scheme 'htp'" in output


def test_periodic_traffic_has_no_rate_to_sweep(tmp_path):
    kinds = "[{name='a', period_seconds=0.01, length_bytes=9, deadline_seconds=1}]"
    flags = ["--set", f"traffic.types={kinds}", "--rates", 100, "--out", tmp_path]
    assert "traffic is periodic" in mrr_sim("sweep", *flags, status=1)
