"""The plug-in inside OCUDU's real scheduler. These skip unless OCUDU_BENCH names the bench."""

import subprocess
import sys

import pytest

from client.ocudu.comparison.runs import RunFailed, plug_in_settings, run
from tests.ns3.programs import ROOT
from tests.ocudu.gnb import settings

SHORT = "--seconds=0.5"
UPLINK = ["--uplink", "--videos=3", "--video-mbps=10", "--downloads=2", "--video-5qi=84", SHORT]


def attempt(bench, flags, **values):
    env = settings(**values)
    return subprocess.run([bench, *flags], env=env, capture_output=True, text=True)


def test_a_video_alone_is_on_time_and_counts_its_frames(bench):
    outcome = run(bench, ["--videos=1", "--downloads=0", "--video-mbps=5", "--seconds=2"], {})
    assert outcome.frames == pytest.approx(2 * 60, abs=1)
    assert outcome.late_frames <= 1


def test_with_no_server_ocudu_schedules_exactly_as_without_the_plug_in(bench, tmp_path):
    own = attempt(bench, [SHORT])
    orphan = attempt(bench, [SHORT], socket=tmp_path / "absent")
    assert orphan.stdout.partition("median")[0] == own.stdout.partition("median")[0]
    assert "no server at" in orphan.stderr
    assert "MRR" not in own.stderr


def test_the_comparison_takes_no_run_with_missed_slots(bench, tmp_path):
    with pytest.raises(RunFailed, match="did not plan every slot"):
        run(bench, [SHORT], plug_in_settings(tmp_path / "absent", "mrr-priced"))


@pytest.mark.parametrize("flags", [[SHORT], UPLINK], ids=["downlink", "uplink"])
def test_our_plans_fill_the_band_and_beat_round_robin(bench, server, flags):
    ours = run(bench, flags, plug_in_settings(server.socket_path, "mrr-priced"))
    assert ours.late_frames <= run(bench, [*flags, "--round-robin"], {}).late_frames / 2
    assert ours.used_prb_share > 0.95
    assert ours.worst_mbps > 1


def test_the_uplink_is_ocudus_unless_it_is_switched_on(bench, server):
    assert "MRR" not in attempt(bench, UPLINK, socket=server.socket_path).stderr


def test_a_bad_setting_stops_the_program_by_name(bench):
    ended = attempt(bench, [SHORT], wait_us="soon")
    assert ended.returncode != 0
    assert "MRR_OCUDU_WAIT_US must be" in ended.stderr


def test_the_comparison_prints_its_tables(bench, server):
    command = [sys.executable, "-m", "client.ocudu.comparison", bench, "--load=few", SHORT]
    flags = ["--seed=1", "--seed=2", f"--socket={server.socket_path}"]
    printed = subprocess.check_output([*command, *flags], cwd=ROOT, text=True)
    assert "| mrr-priced against" in printed
    assert printed.count("| QoS, tuned, fairness 1 ") == 2
