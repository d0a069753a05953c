"""Each stage of the block planner alone, on instances small enough to work by hand.

Rates are in bits per slot. Each subscriber has one packet, whose id is the subscriber's.
"""

import numpy as np
import pytest

from mrr_engine.blocks.allocate.auction import auction
from mrr_engine.blocks.allocate.claims import meet_claims
from mrr_engine.blocks.allocate.packing import pack_blocks
from mrr_engine.blocks.band import recount
from mrr_engine.blocks.fill.multiplex import refill
from mrr_engine.blocks.rounds import Rounds
from mrr_engine.blocks.steps import open_blocks
from mrr_engine.blocks.value.floor import claim_floors
from mrr_engine.blocks.value.guarantees import claim_guarantees
from mrr_engine.blocks.value.prices import Tier
from mrr_engine.blocks.work import add_claim, sent_of
from mrr_engine.support.compiled import Floats, IntMatrix, Ints, kernel
from mrr_engine.support.ordering import filled, heap_pop, heap_push, merge_descending, zeros
from mrr_engine.support.tables import NOBODY
from tests.engine.build import SCHEDULER, packet, request

_ = NOBODY


@kernel
def _claim(rounds: Rounds, p: int, bits: float) -> None:
    work = rounds.work
    add_claim(work, work.snapshot.packets[p].queue, p, bits, False)
    meet_claims(work, 0, work.claim_count)


@kernel
def _auction(rounds: Rounds, prices: Floats, is_last_chance: Ints) -> None:
    work = rounds.work
    for p in range(len(prices)):
        work.prices.per_bit[p] = prices[p]
        work.prices.is_last_chance[p] = is_last_chance[p]
    auction(work, Tier.PRICED.value)


@kernel
def _pack(rounds: Rounds) -> None:
    pack_blocks(rounds.work)


@kernel
def _take_back(rounds: Rounds, k: int) -> None:
    band = rounds.work.band
    s = band.owners[k]
    band.owners[k] = NOBODY
    recount(band, s)
    refill(rounds.work)


@kernel
def _outcome(rounds: Rounds) -> tuple[Ints, Floats]:
    work = rounds.work
    sent_bytes = zeros(len(work.left_bits))
    for p in range(len(sent_bytes)):
        sent_bytes[p] = sent_of(work, p) / 8
    return work.band.owners, sent_bytes


@kernel
def _list_claims(rounds: Rounds) -> IntMatrix:
    work = rounds.work
    claim_floors(work)
    claim_guarantees(work, False)
    claim_guarantees(work, True)
    claims = np.empty((work.claim_count, 2), np.int64)
    for c in range(work.claim_count):
        claims[c, 0] = work.snapshot.queues[work.claims[c].queue].subscriber
        claims[c, 1] = int(work.claims[c].bits / 8)
    return claims


@kernel
def _sort_both_ways(keys: Floats) -> tuple[Ints, Ints]:
    items, heap_keys = filled(len(keys), 0), zeros(len(keys))
    popped, merged = filled(len(keys), 0), filled(len(keys), 0)
    for i in range(len(keys)):
        heap_push(items, heap_keys, i, i, keys[i])
        merged[i] = i
    for i in range(len(keys)):
        popped[i] = heap_pop(items, heap_keys, len(keys) - i)
    merge_descending(merged, keys.copy())
    return popped, merged


class Slot:
    def __init__(self, rates, sizes=(), fields=(), **cell):
        packets = [packet(s, s, size=size) for s, size in enumerate(sizes)]
        cell["granularity"] = "GRANULARITY_SLOT"
        snapshot = request(rates, packets, "mrr-priced", cell=cell, **dict(fields))
        self.rounds = open_blocks(SCHEDULER._read(snapshot.SerializeToString(), 60, "")[0])[0]

    def claim(self, p, size):
        _claim(self.rounds, p, 8.0 * size)
        return self

    def auction(self, *prices, whole=False):
        _auction(self.rounds, np.array(prices, float), np.full(len(prices), int(whole)))
        return self

    def pack(self):
        _pack(self.rounds)
        return self

    @property
    def outcome(self):
        """Each RB's subscriber, and each packet's bytes."""
        return tuple(part.tolist() for part in _outcome(self.rounds))

    @property
    def claims(self):
        return _list_claims(self.rounds).tolist()


def test_a_claim_takes_the_fewest_of_its_best_rbs():
    # 150 bytes are 1,200 bits, which RBs 3 and 1 carry.
    assert Slot([[400, 600, 200, 800]], [1000]).claim(0, 150).outcome == ([_, 0, _, 0], [150])


def test_a_claim_with_one_mcs_leaves_out_an_rb_that_would_lower_it():
    # Two RBs carry 2 x 800 bits, and all three only 3 x 400.
    slot = Slot([[800, 400, 800]], [1000], single_mcs=True).claim(0, 1000)
    assert slot.outcome == ([0, _, 0], [200])


def test_of_equal_rbs_a_claim_takes_the_one_that_others_want_least():
    assert Slot([[800] * 3, [900, 100, 900]], [100, 999]).claim(0, 100).outcome[0] == [_, 0, _]


def test_the_auction_gives_each_rb_to_the_highest_price_times_rate():
    # At prices 1 and 2 the bids are 800 : 480, 400 : 640 and 560 : 320.
    slot = Slot([[800, 400, 560], [240, 320, 160]], [999, 999]).auction(1, 2)
    assert slot.outcome == ([0, 1, 0], [170, 40])


def test_a_bidder_stops_when_its_queue_is_empty():
    assert Slot([[800] * 3, [400] * 3], [100, 999]).auction(1, 1).outcome == ([0, 1, 1], [100, 100])


def test_a_packet_that_must_go_whole_bids_for_all_its_rbs_together():
    # The first earns 250 on three RBs, or 83 on each. The second earns 90 on one, and goes first.
    # The two RBs that are then left are of no use to the first.
    slot = Slot([[800] * 3] * 2, [250, 90]).auction(1, 1, whole=True)
    assert slot.outcome == ([1, _, _], [0, 90])


def test_the_last_dci_goes_to_the_bidder_that_fills_the_band():
    slot = Slot([[800] * 4, [400] * 4], [100, 999], max_subscribers=1).auction(1, 1)
    assert slot.outcome == ([1] * 4, [0, 200])


def test_packing_keeps_each_blocks_bytes_on_a_flat_channel():
    # Subscriber 1 cannot use RB 0, and has the RBs on both sides of the reserved one at first.
    slot = Slot([[800] * 6, [0, 800, 800, 800, 800, 800]], [100, 300], {"reserved_rbs": [2]})
    assert slot.claim(1, 300).claim(0, 100).outcome[0] == [0, 1, _, 1, 1, _]
    assert slot.pack().outcome == ([0, _, _, 1, 1, 1], [100, 300])


def test_the_beam_finds_runs_that_packing_in_order_misses():
    # On any RBs the first has 1 and 2, and the second 0 and 3: 2,000 + 1,200 bits. Packed against
    # an edge they would have 1,080 + 800. The best runs give the first 1 and 2, and the second one
    # of the ends: 2,000 + 720.
    slot = Slot([[80, 1000, 1000, 80], [720, 80, 80, 480]], [999, 999], contiguous=True)
    assert slot.auction(1, 1).outcome[0] == [1, 0, 0, 1]
    assert slot.pack().outcome[0][:3] == [1, 0, 0]


def test_a_block_that_shrinks_loses_what_was_chosen_last():
    packets = [packet(0, size=150, queue=1), packet(1, size=150, queue=2)]
    snapshot = request([[800] * 3], packets, "mrr-priced", cell={"granularity": "GRANULARITY_SLOT"})
    slot = Slot([[800]])
    slot.rounds = open_blocks(SCHEDULER._read(snapshot.SerializeToString(), 60, "")[0])[0]
    _take_back(slot.claim(1, 150).claim(0, 150).rounds, 0)
    assert slot.outcome == ([_, 0, 0], [50, 150])


def downloads(count):
    return [{"subscriber": s, "queued_bytes": 10**6, "five_qi": 9} for s in range(count)]


@pytest.mark.parametrize(("behind_slots", "claims"), [(4.0, []), (4.868, [[1, 500]])])
def test_a_floor_claims_what_is_past_its_slack(behind_slots, claims):
    # Each of two queues earns 1.12 x 0.2 / 2 = 0.112 of the band in a slot, and has 40 slots of
    # slack: 4.48. With this slot's, 4.868 is half a slot past that, and a slot has 1,000 bytes.
    state = {"queues": [{"subscriber": 1, "behind_floor_slots": behind_slots - 1e-9}]}
    fields = {"bearers": downloads(2), "state": state, "slot": 1}
    assert Slot([[2000] * 4] * 2, fields=fields).claims == claims


def test_guarantees_are_admitted_cheapest_first_and_the_rest_yield():
    # At 4 Mbit/s they take 80%, 25% and 50% of the band, so the first does not fit. Each claims its
    # opening 30 ms and this slot, 15,500 bytes, and may run on for one packet of 1,500.
    flows = [{"subscriber": s, "guaranteed_bps": 4e6} for s in range(3)]
    slot = Slot([[5000], [16000], [8000]], fields={"bearers": downloads(3), "flows": flows})
    assert slot.claims == [[1, 17000], [2, 17000], [0, 17000]]


@pytest.mark.parametrize("count", [0, 1, 2, 7, 100])
def test_the_heap_and_the_merge_sort_agree_with_numpy(count):
    keys = np.random.default_rng(count).integers(0, 9, count).astype(float)
    expected = np.argsort(-keys, kind="stable").tolist()
    assert [order.tolist() for order in _sort_both_ways(keys)] == [expected, expected]
