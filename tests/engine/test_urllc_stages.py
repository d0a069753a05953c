"""Each stage of URLLC by itself. A slot has 4 mini-slots, so an RB of 400 bits has units of 100."""

import numpy as np
import pytest

from mrr.v1 import scheduler_pb2 as pb
from mrr_engine.plan.tables import Plan
from mrr_engine.planner import plan_slot
from mrr_engine.snapshot.tables import Drop
from mrr_engine.support.compiled import IntMatrix, Matrix, kernel
from mrr_engine.support.tables import Table
from mrr_engine.urllc.costs import IDLE_COST, prefer_idle
from mrr_engine.urllc.demands import list_demands
from mrr_engine.urllc.greedy import place_greedily
from mrr_engine.urllc.grid import Demand, clear, new_grid
from mrr_engine.urllc.masks import intact_slots, minislots_during
from mrr_engine.urllc.selection import take_if_enough
from mrr_engine.urllc.victims import victims_of, view_of
from tests.engine.build import SCHEDULER, completed, decide, packet, request


def urllc(id, bits, subscriber=0, arrival=0, expiry=1):
    return packet(id, subscriber, size=bits // 8, arrival=arrival, expiry=expiry, urllc=True)


def cell(rates, packets, **fields):
    return request(rates, packets, minislots=4, **fields)


def before_puncturing(snapshot, stage):
    """What `stage` returns when it is given the plan of the other packets."""
    results = []
    plan, setup, budget, *_ = SCHEDULER._read(snapshot.SerializeToString(), 60, "")
    plan_slot(plan, budget, setup.whole_slots, setup.rule, lambda p, _: results.append(stage(p)))
    return results[0]


def picture(owners):
    """A string for each RB, with each unit's owner or a dot."""
    return ["".join("." if owner < 0 else str(owner) for owner in row) for row in owners]


@kernel
def first_steps(plan: Plan) -> tuple[Table[Demand], Matrix, IntMatrix]:
    """The demands, the costs, and the units of both slots if each demand takes its cheapest."""
    grid = new_grid(plan.snapshot)
    list_demands(grid, plan)
    prefer_idle(grid, plan)
    clear(grid, plan.minislot_owners)
    for d in range(len(grid.demands)):
        demand = grid.demands[d]
        take_if_enough(grid, d, demand.first_minislot, demand.end_minislot, demand.need_bits)
    return grid.demands, grid.costs, grid.owners


def demands(snapshot):
    return before_puncturing(snapshot, first_steps)[0]


def selected(snapshot):
    return picture(before_puncturing(snapshot, first_steps)[2])


def placed(snapshot):
    """This slot's units after the whole greedy policy, and the packets that it drops."""

    def stage(plan):
        place_greedily(plan)
        view = view_of(plan)
        drops = {p: Drop(drop) for p, drop in enumerate(view.outcomes["drop"]) if drop}
        return picture(view.owners), drops

    return before_puncturing(snapshot, stage)


# Masks


def test_a_stretch_of_time_touches_every_minislot_that_it_enters():
    assert minislots_during(0.3, 0.6, 4) == 0b0110
    assert minislots_during(0.25, 0.5, 4) == 0b0010  # Its ends are on boundaries.
    assert minislots_during(1.0, 1.0, 4) == 0b1000


def test_a_blocks_time_leaves_out_what_is_punctured():
    """From 3/8 on: half of mini-slot 1 at half the block, none of 2, and all of 3."""
    assert intact_slots(np.array([1, 0.5, 0, 1]), 3 / 8) == 1 / 16 + 1 / 4


# Demands


def test_a_demand_has_the_whole_minislots_between_arrival_and_expiry():
    """0.3 lies in mini-slot 1 and 1.6 in mini-slot 6, so it has 2, 3, 4 and 5."""
    (demand,) = demands(cell([[400]], [urllc(0, 80, arrival=0.3, expiry=1.6)]))
    assert (demand["first_minislot"], demand["end_minislot"]) == (2, 6)


def test_demands_are_in_deadline_order():
    packets = [urllc(0, 80, expiry=0.9), urllc(1, 80, expiry=0.3), urllc(2, 80, expiry=0.6)]
    assert list(demands(cell([[400]], packets))["packet"]) == [1, 2, 0]


@pytest.mark.parametrize(
    ("bits", "need_bits", "may_wait"), [(1000, 600, False), (800, 400, True), (320, -80, True)]
)
def test_a_demand_counts_on_the_slots_after_the_grid(bits, need_bits, may_wait):
    """The third slot carries 400 bits. It may wait if the second can carry the rest."""
    (demand,) = demands(cell([[400]], [urllc(0, bits, expiry=3)]))
    assert (demand["need_bits"], demand["may_wait"]) == (need_bits, may_wait)


@pytest.mark.parametrize(("bits", "count"), [(800, 1), (808, 0)])
def test_with_one_mcs_the_band_carries_its_best_rbs_at_their_worst_rate(bits, count):
    """One RB gives 480 bits, two give 2 x 400, and all three only 3 x 80."""
    snapshot = cell([[480, 400, 80]], [urllc(0, bits)], cell={"single_mcs": True})
    assert len(demands(snapshot)) == count


# Costs


def test_a_unit_costs_the_part_of_it_that_is_granted():
    """The other packet's 200 bits take 1.25 units of 160. The next slot counts as busy."""
    costs = before_puncturing(cell([[640]], [urllc(0, 80), packet(1, size=25)]), first_steps)[1]
    assert list(costs[0]) == [1, 0.25, IDLE_COST, IDLE_COST, 1, 1, 1, 1]


# Selection


def test_the_best_rb_is_taken_first():
    """Two units of 200 bits, rather than four of 100."""
    assert selected(cell([[400, 800]], [urllc(0, 400)])) == ["........", "00......"]


def test_a_pick_that_a_later_one_makes_needless_is_given_back():
    """The idle unit of 40 bits is picked first. The busy one of 200 is then enough by itself."""
    packets = [urllc(0, 160, expiry=0.25), packet(1, 1)]
    assert selected(cell([[160, 800], [0, 800]], packets)) == ["........", "0......."]


def test_each_slot_that_a_packet_uses_costs_a_header():
    """200 bits are two units, but with a header of 40 bits in each slot they need a third."""
    packets = [urllc(0, 200, arrival=0.75, expiry=2)]
    assert selected(cell([[400]], packets)) == ["...00..."]
    assert selected(cell([[400]], packets, cell={"header_bytes": 5})) == ["...000.."]


@pytest.mark.parametrize(
    ("bits", "units"), [(200, ["0.......", "........"]), (240, ["0.......", "0......."])]
)
def test_the_mcs_falls_only_if_the_packet_needs_the_worse_rb(bits, units):
    """In its one mini-slot the better RB carries 200 bits, and both together 2 x 120."""
    packets = [urllc(0, bits, expiry=0.25), packet(1)]
    assert selected(cell([[800, 480]], packets, cell={"single_mcs": True})) == units


# The search for packets that are left out


def test_a_packet_moves_earlier_to_make_room_for_a_later_one():
    """Packet 0 would take the idle second half of the slot, which is all that packet 1 has."""
    packets = [urllc(0, 200), urllc(1, 200, arrival=0.5), packet(2, size=25)]
    assert selected(cell([[400]], packets)) == ["..00...."]
    assert placed(cell([[400]], packets)) == (["0011"], {})


def test_negotiation_moves_a_packet_off_the_only_rb_that_another_can_use():
    """In deadline order packet 0 takes its better RB, and in any mini-slot that shuts out 1."""
    rates, packets = [[800, 400], [400, 0]], [urllc(0, 200, expiry=0.5), urllc(1, 400, 1)]
    assert selected(cell(rates, packets)) == ["0.......", "........"]
    assert placed(cell(rates, packets)) == (["1111", "00.."], {})


def test_negotiation_gives_up_one_large_packet_for_two_small_ones():
    """The first in deadline order needs three of the four units, and the others two each."""
    packets = [urllc(0, 296, expiry=0.75), urllc(1, 200), urllc(2, 200, arrival=0.5)]
    assert placed(cell([[400]], packets)) == (["1122"], {0: Drop.URLLC_CROWDED_OUT})


# Victims, for the exact program


def victim(snapshot):
    (only,) = before_puncturing(snapshot, lambda p: victims_of(view_of(p), np.zeros((1, 4), bool)))
    return only


def test_a_victim_can_spare_the_idle_time_before_its_expiry():
    """It is granted two units, and has one more before 0.75."""
    found = victim(cell([[400]], [packet(1, size=25, reward=600, expiry=0.75)]))
    assert list(found.sent_bits[0]) == pytest.approx([100, 100, 0, 0])
    assert list(found.room_bits[0]) == pytest.approx([100, 100, 100, 0])
    assert (found.spare_bits, found.reward_per_bit) == pytest.approx((100, 3))


@pytest.mark.parametrize(("expiry", "slack_bits"), [(2, 120), (1.5, None), (5, None)])
def test_a_victim_has_slack_only_if_a_puncture_could_make_it_late(expiry, slack_bits):
    """Two slots carry its 680 bits with 120 to spare. At 1.5 it is late anyway, and at 5 safe."""
    found = victim(cell([[400]], [packet(1, size=85, expiry=expiry)]))
    assert found.slack_bits == pytest.approx(slack_bits)


# Cutting and recovering


def pieces(plan, packet_id):
    """A packet's grants, as their RBs, their start and end in mini-slots, and their bits."""
    return [
        (list(g.rbs), round(4 * g.start, 6), round(4 * (g.start + g.fraction), 6), round(g.bits, 6))
        for g in plan.grants
        if g.packet_id == packet_id
    ]


def test_a_grant_is_cut_where_its_rbs_change():
    """Mini-slot 1 of RB 1 is punctured. RB 0 has units of 100 bits, and RB 1 of 200."""
    plan = decide(cell([[400, 800]], [urllc(0, 200, arrival=0.25, expiry=0.5), packet(1)]))
    assert pieces(plan, 1) == [([0, 1], 0, 1, 300), ([0], 1, 2, 100), ([0, 1], 2, 4, 600)]


@pytest.mark.parametrize("granularity", [pb.GRANULARITY_CONTINUOUS, pb.GRANULARITY_SLOT])
def test_a_victim_ends_later_by_the_time_that_it_lost(granularity):
    """Its 288 bits take 1.8 units of 160, and the first unit is punctured."""
    packets = [urllc(0, 160, expiry=0.25), packet(1, size=36)]
    plan = decide(cell([[640]], packets, cell={"granularity": granularity}))
    assert pieces(plan, 1) == [([0], 1, 2.8, 288)]
    assert sorted(completed(plan)) == [0, 1]
