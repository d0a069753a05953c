"""The plug-in's logic against a real server."""

import os
import signal

import pytest

from tests.ocudu.gnb import Queue, Ue, video
from tests.servers import serve


@pytest.mark.parametrize(("uplink", "slot"), [(0, 0), (1, 4)])
def test_a_frame_goes_whole_and_a_download_takes_the_rest(start, server, uplink, slot):
    gnb = start(server.socket_path, uplink=uplink)
    asks = gnb.plan(slot, Ue(1), Ue(2, (video(3000),)))
    assert [ue for ue, _ in asks] == [2, 1], gnb.log
    assert asks[0][1] == 3000
    assert asks[1][1] >= 7000


def test_a_5qi_that_the_server_does_not_know_is_planned(start, server):
    gnb = start(server.socket_path)
    assert gnb.plan(0, Ue(1, (Queue(queued_bytes=500, five_qi=200),))) == [(1, 500)], gnb.log


def test_twin_downloads_share_the_band_though_one_is_often_refused(start, server):
    gnb = start(server.socket_path)
    sent_bytes, idle_slots = {1: 0, 2: 0}, []
    for slot in (slot for slot in range(1500) if slot % 5 < 3):
        asks = gnb.plan(slot, Ue(1), Ue(2))
        room_bytes = 10_000
        for ue, size in asks:
            if ue == 1 and slot % 5 == 0:
                continue
            size = min(size, room_bytes)
            gnb.tell("queue_grant", ue, 4, size)
            sent_bytes[ue] += size
            room_bytes -= size
        if room_bytes:
            idle_slots.append(slot)
    # New downloads share their first slots, so none is a runner-up that could fill a refused block.
    assert [slot for slot in idle_slots if slot >= 100] == []
    assert sent_bytes[1] == pytest.approx(sent_bytes[2], rel=0.1)


def test_an_unknown_policy_is_named_in_the_log(start, server):
    gnb = start(server.socket_path, policy="mrr-prized")
    assert gnb.plan(0, Ue(1)) is None
    assert "mrr-prized" in gnb.log[0]


def test_it_outlives_a_killed_server_and_finds_the_next(start, server, tmp_path):
    link = tmp_path / "link.sock"
    with serve("--socket", tmp_path / "doomed.sock") as doomed:
        link.symlink_to(doomed.socket_path)
        gnb = start(link)
        assert gnb.plan(0, Ue(1))
        for pid in (*doomed.worker_pids, doomed.process.pid):
            os.kill(pid, signal.SIGKILL)
    assert gnb.plan(1, Ue(1)) is None
    link.unlink()
    link.symlink_to(server.socket_path)
    assert gnb.plan(2, Ue(1))
