"""Traces from the command line to the result, through a real server."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from mrr_sim.cli import main
from tests.servers import serve

PUBLIC = Path(__file__).parents[3] / "shared/traces"
# For each folder, its option and the files that it takes.
PUBLIC_FILES = [
    (option, path)
    for option, folders in [
        ("--channel-trace", ["ucc_5g", "edgeric", "colosseum"]),
        ("--packet-trace", ["tractor", "vr", "pcap"]),
    ]
    for folder in folders
    for path in sorted(PUBLIC.glob(f"{folder}/[!L]*"))
]


@pytest.fixture(scope="module")
def run():
    def invoke(*arguments):
        arguments = ["run", "--server", server.address, "--json", *map(str, arguments)]
        return CliRunner().invoke(main, arguments, catch_exceptions=False)

    with serve("--solver", "native") as server:
        yield invoke


def test_the_measured_channel_decides_which_packets_are_on_time(run, write):
    # At 0 dB the band carries 15 x 180 kHz x 1 bit, which is 3,375 bytes in 10 ms.
    channel = write("time,snr\n0,0\n1,30\n")
    packets = write("time,length\n0,3300\n0.5,3400\n1.5,3400\n")
    result = run("--channel-trace", channel, "--packet-trace", packets, "--deadline-ms", 10)
    assert json.loads(result.stdout)["utility_after_drain"] == pytest.approx(6700 / 10_100)


def test_a_year_of_silence_costs_no_calls(run, write):
    result = json.loads(run("--packet-trace", write("time,length\n0,9\n31536000,9\n")).stdout)
    assert (result["arrived_bytes"], result["planned_slots"]) == (18, 2)
    assert result["simulated_seconds"] == pytest.approx(31_536_000)


def test_a_rate_scales_the_traces_time(run, write):
    result = run("--packet-trace", write("time,length\n0,9\n10,9\n20,9\n"), "--rate", 2)
    assert json.loads(result.stdout)["simulated_seconds"] == pytest.approx(1.001)


@pytest.mark.parametrize(("option", "path"), PUBLIC_FILES, ids=lambda p: Path(p).name)
def test_each_public_trace_runs_or_says_why_not(run, option, path):
    result = run(option, path, "--packets", 10)
    if "11.49.59" in path.name:
        assert "401 with no CQI" in result.stderr
    else:
        assert json.loads(result.stdout)["arrived_bytes"] > 0
