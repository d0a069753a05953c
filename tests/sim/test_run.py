"""`mrr-sim run` against real servers."""

import json
import os
import signal
import socket
import subprocess
import sys

import psutil
import pytest
import trustme
from click.testing import CliRunner

from mrr_client import Client
from mrr_sim.cli import main
from tests.servers import eventually, fetch, serve

COMMAND = [sys.executable, "-m", "mrr_sim", "run"]


def run(*flags):
    return CliRunner().invoke(main, ["run", *map(str, flags)], catch_exceptions=False)


def result_of(*flags):
    outcome = run(*flags, "--json")
    assert outcome.exit_code == 0, outcome.output
    return json.loads(outcome.stdout)


def has_planned(server):
    return "mrr_solve_seconds_count{" in fetch(server.metrics_url) and server.metric(
        "mrr_solve_seconds_count"
    )


@pytest.fixture(scope="module")
def server():
    with serve("--solver", "native") as running:
        yield running


def test_the_papers_run_on_a_server_of_its_own():
    before = set(psutil.Process().children())
    result = result_of("--rate", 8000, "--packets", 5000)
    assert set(psutil.Process().children()) <= before
    assert (result["policy"]["name"], result["policy"]["solver"]) == ("mrr-lp2", "ortools")
    assert (result["arrived_packets"], result["degraded_slots"]) == (5000, 0)
    assert result["urllc"]["arrived"] > 300
    assert result["urllc"]["lost_within_band"] == 0
    assert 0.6 < result["utility"] < result["utility_after_drain"] < 1
    assert result["timing"]["scraped_solve"]["count"] == result["planned_slots"]


def test_only_this_runs_share_of_the_metrics_is_reported(server):
    for packets in (300, 100):
        result = result_of("--server", server.address, "--packets", packets)
        assert result["timing"]["scraped_solve"]["count"] == result["planned_slots"]


def test_summary(server):
    flags = ["--server", server.address, "--packets", 300, "--policy", "mrr-ilp", "--explain"]
    result, outcome = result_of(*flags), run(*flags)
    assert outcome.stderr == ""  # no progress bar off a terminal
    assert outcome.stdout.startswith("mrr-ilp(4) on native, seed 1: 300 packets")
    lines = [" ".join(line.split()) for line in outcome.stdout.splitlines()]
    assert lines[2].startswith("Traffic On time Mbit/s Median delay (ms)")
    on_time = sum(kind["on_time"] for kind in result["types"])
    assert lines[3].startswith(f"All {on_time / 300:.1%} {sum(result['subscriber_bps']) / 1e6:.2f}")
    assert f"{result['utility']:.3f} at the last arrival" in lines
    for label in ("Utility is the share", "Fairness", "Packets per", "type 5", "Round trip"):
        assert sum(line.startswith(label) for line in lines) == 1
    assert "steady state" not in outcome.stdout  # the run ends within its warm-up


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        (["--set", "traffic.types[1].guaranteed_bps=5"], "types[1].guaranteed_bps is only 5 bit/s"),
        (["--set", "subscribers.max_bps=50"], "for 50 Mbit/s, write 50e6"),
        (["--rate", 30], "--rate counts packets a second, not Mbit/s"),
    ],
)
def test_a_rate_that_was_typed_in_mbit_per_second_gets_a_warning(server, flags, warning):
    outcome = run("--server", server.address, "--packets", 9, "--policy", "pf", *flags)
    assert outcome.exit_code == 0 and warning in outcome.stderr


def test_a_policy_that_uses_no_solver_is_not_said_to(server):
    assert run("--server", server.address, "--packets", 9, "--policy", "pf").stdout.startswith(
        "pf, seed"
    )


def test_a_paced_run_uses_the_local_socket_and_says_when_it_cannot_keep_up(server, monkeypatch):
    addresses = []

    def watched(servers, **options):
        addresses.append(servers)
        return Client(servers, **options)

    flags = ["--seconds", 1, "--solver", "native"]
    expected = result_of("--server", server.address, *flags)
    monkeypatch.setattr("mrr_sim.commands.run.Client", watched)
    monkeypatch.setattr("mrr_sim.commands.run._BEHIND_SECONDS", 0.01)
    outcome = run(*flags, "--pace", 1e6, "--json")
    result = json.loads(outcome.stdout)
    assert addresses[0][0].startswith("socket:") and "behind: it kept a pace of" in outcome.stderr
    assert result.pop("timing")["scraped_solve"]["count"] == result["planned_slots"]
    assert result | {"timing": expected["timing"]} == expected


def test_flags_put_the_cell_in_an_emulators_mode(server):
    flags = ["--server", server.address, "--packets", 300, "--rate", 3000]
    mode = "--link cqi --prbs-per-rb 2 --bearers --single-mcs --contiguous --header-bytes 2"
    free, bound = result_of(*flags), result_of(*flags, *mode.split(), "--max-subscribers", 4)
    assert bound["arrived_bytes"] == free["arrived_bytes"]
    assert 0 < bound["utility"] < free["utility"]


def test_losing_the_replica_in_use_changes_nothing(server):
    flags = ["--packets", "3000", "--rate", "3000", "--solver", "native"]
    expected = result_of("--server", server.address, *flags)
    with serve() as doomed:
        replicas = ["--server", doomed.address, "--server", server.address]
        command = [*COMMAND, *replicas, *flags, "--pace", "0.5", "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            eventually(lambda: has_planned(doomed))
            os.killpg(doomed.process.pid, signal.SIGKILL)
            result = json.load(process.stdout)
    assert 0 < result.pop("timing")["scraped_solve"]["count"] < result["planned_slots"]
    assert result | {"timing": expected["timing"]} == expected


def test_an_endless_run_prints_its_result_when_it_is_stopped(server):
    command = [*COMMAND, "--server", server.address, "--forever", "--pace", "--json"]
    before = has_planned(server)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            eventually(lambda: has_planned(server) > before + 100)
        finally:
            process.terminate()
        out, err = process.communicate()
    result = json.loads(out)
    assert (process.returncode, result["complete"]) == (0, False)
    assert result["arrived_packets"] > 500
    assert server.page_url in err.decode()


def test_mutual_tls_and_a_token(tmp_path):
    authority = trustme.CA()
    leaf = authority.issue_cert("127.0.0.1")
    ca, cert, key, token = (tmp_path / name for name in ("ca", "cert", "key", "token"))
    authority.cert_pem.write_to_path(ca)
    leaf.cert_chain_pems[0].write_to_path(cert)
    leaf.private_key_pem.write_to_path(key)
    token.write_text("s3cret\n")
    identity = ["--tls-cert", cert, "--tls-key", key]
    with serve(*identity, "--tls-client-ca", ca, "--token-file", token) as server:
        flags = ["--server", server.address, "--packets", 50, "--tls-ca", ca, *identity]
        result = result_of(*flags, "--token-file", token)
        refused = run(*flags)
    assert result["timing"]["scraped_solve"]["count"] == result["planned_slots"]
    assert refused.exit_code == 1
    assert "UNAUTHENTICATED" in refused.stderr


def test_a_server_that_is_down_is_one_line():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        outcome = run("--server", address)
    assert outcome.exit_code == 1
    assert outcome.stderr.startswith(f"Error: {address}: UNAVAILABLE")
    assert "Start one with `mrr-server`" in outcome.stderr
    assert outcome.stderr.count("\n") == 1
