"""The example plug-in, built as a wheel and found through its entry point."""

import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.check import check_plan
from mrr_server.errors import RequestError
from mrr_server.scheduler import Scheduler
from tests.engine.build import completed, packet, request

EXAMPLE = Path(__file__).parents[2] / "examples/plugin"


@pytest.fixture(scope="module")
def with_example(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", site]
    subprocess.run(build, cwd=EXAMPLE, check=True, capture_output=True)
    with zipfile.ZipFile(next(site.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(site)
        yield Scheduler(max_solve_seconds=60)


# Packet 0 expires first, but packet 1 needs 3 of its 4 slots.
SNAPSHOT = request(
    [[4000, 4000], [1000, 1000]],
    [packet(0, 0, size=100, expiry=2), packet(1, 1, size=750, expiry=4)],
    "least-slack",
)


def test_it_is_described(with_example):
    assert with_example.describe().policies[-1] == pb.PolicyInfo(
        name="least-slack",
        summary="The head with the least time to spare takes all free RBs.",
        queue_order=pb.QUEUE_ORDER_EXPIRY,
        passes_over=True,
        version=1,
    )


def test_it_decides(with_example):
    plan = pb.DecideResponse.FromString(with_example.decide(SNAPSHOT.SerializeToString()).reply)
    check_plan(SNAPSHOT, plan)
    assert ([(g.packet_id, g.bits) for g in plan.grants], completed(plan)) == ([(1, 2000)], [])


@pytest.mark.parametrize(
    ("shares", "message"),
    [
        ([1, 1], r"shares of shape \(2,\); expected \(2, 2\)"),
        ([[1, 1], [0, 1]], "more than 1 on RB 1"),
        ([[np.nan, 0], [0, 0]], "NaN share of RB 0"),
        ("all", "raised ValueError"),
    ],
)
def test_an_impossible_choice_fails_the_call(with_example, monkeypatch, shares, message):
    monkeypatch.setattr("least_slack.LeastSlack.choose", lambda self, heads: shares)
    with pytest.raises(RequestError, match=f"policy least-slack .*{message}"):
        with_example.decide(SNAPSHOT.SerializeToString())
