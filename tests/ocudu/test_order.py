"""How a ranking becomes OCUDU's order. A PRB carries 100 bytes, so the band carries 10,000."""

import math

import pytest

from mrr.v1 import scheduler_pb2 as pb
from tests.ocudu.gnb import Ue

DOWNLOAD = 1_000_000


def allocate(asks, refused=()):
    """The PRBs that each UE gets, by the rule that client/ocudu/core/order.h describes."""
    taken = {}
    counted_up_to = 100 // max(len(asks) // 4, 1)
    for ue, size in asks:
        if ue not in refused and sum(min(prbs, counted_up_to) for prbs in taken.values()) < 100:
            taken[ue] = math.ceil(size / 100)
    given = {}
    for place, (ue, prbs) in enumerate(taken.items(), 1):
        share = 100 if place == len(taken) else 100 // len(taken) * place
        given[ue] = min(prbs, share - sum(given.values()))
    return given


@pytest.fixture
def asks_for(scripted):
    """The asks for a ranking of (UE, planned bytes, wanted bytes), among UEs 1 to 10."""

    def plan(*ranking):
        candidates = [
            pb.Candidate(subscriber=ue, planned_bytes=planned, wanted_bytes=wanted)
            for ue, planned, wanted in ranking
        ]
        gnb, _ = scripted(lambda _: pb.DecideResponse(ranking=candidates))
        return gnb.plan(0, *map(Ue, range(1, 11)))

    return plan


def test_a_large_block_is_not_cut_to_an_equal_share(asks_for):
    asks = asks_for((1, 7000, DOWNLOAD), (2, 1000, 1000), (3, 2000, DOWNLOAD), (4, 0, DOWNLOAD))
    assert allocate(asks) == {1: 70, 2: 10, 3: 20}


def test_runners_up_take_nothing_from_a_plan_that_nearly_fills_the_band(asks_for):
    asks = asks_for((1, 9800, 9800), *((ue, 0, DOWNLOAD) for ue in range(2, 11)))
    assert allocate(asks) == {1: 100}


def test_prbs_that_the_plan_leaves_go_to_the_first_who_wants_them(asks_for):
    asks = asks_for((1, 8500, 8500), (2, 0, 500), (3, 0, DOWNLOAD), (4, 0, DOWNLOAD))
    assert allocate(asks) == {1: 85, 2: 5, 3: 10}


@pytest.mark.parametrize("refused", [{1}, {2}, {1, 2}, {1, 2, 3}])
def test_refused_blocks_leave_no_prb_idle(asks_for, refused):
    asks = asks_for((1, 7000, 7000), (2, 3000, 3000), (3, 0, DOWNLOAD), (4, 0, DOWNLOAD))
    assert sum(allocate(asks, refused).values()) == 100


def test_a_light_load_asks_for_no_padding(asks_for):
    assert asks_for((1, 900, 900), (2, 40, 40)) == [(2, 40), (1, 900)]


def test_a_ue_that_is_not_ranked_or_not_ours_is_left_out(asks_for):
    assert asks_for((77, 500, 500), (2, 0, 0), (1, 300, 300)) == [(1, 300)]
    assert asks_for() == []
