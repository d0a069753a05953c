"""The rules of a 5G cell: MCS, layers, TDD, slices and shortfalls, on plans worked by hand."""

# ruff: noqa: E501 (one case a line)

import pytest

from mrr_client.check import BrokenPlan
from tests.check.plans import check, grant, packet

FIRST, SECOND = "r.transport_blocks.0.", "r.transport_blocks.1."


def nr_cell():
    """Four RBs of 4 PRBs, and 168 resource elements of which 156 count.

    Subscriber 0 has CQI 7 at worst, which is MCS 11: 8 x 156 x 2 layers x 1.4766 = 3,685.5 bits,
    whose size is 3,752. Subscriber 1's CQI 1 takes MCS 0: 4 x 156 x 0.2344 = 146.25, so 144.
    Of 16 PRBs, 8 from PRB 0 have the RIV 16 x 7 + 0, and 4 from PRB 8 have 16 x 3 + 8.
    """
    request = {
        "slot": 10,
        "cell": {
            "rb_sizes": [4] * 4,
            "subband_rbs": 2,
            "first_subband_rbs": 1,
            "data_res_per_prb": 168,
            "nr_mcs_table": 1,
            "downlink_symbols": [14, 14, 14, 10, 0],
            "slices": [{"id": 7, "max_share": 0.25}, {"id": 3}],
        },
        "subscribers": [{"id": 0, "cqi": [9, 7, 15], "layers": 2}, {"id": 1, "cqi": [1]}],
        "packets": [packet(1, 0, 469)],
        "bearers": [{"subscriber": 1, "queue": q, "queued_bytes": 50, "five_qi": 9} for q in (1, 2)],
        "flows": [{"subscriber": 0, "slice": 7}, {"subscriber": 1, "queue": 1, "slice": 3, "guaranteed_bps": 1e6}],
    }  # fmt: skip
    response = {
        "slot": 10,
        "grants": [grant(1, [0, 1], 0, 1, 3752, True)],
        "transport_blocks": [
            {"subscriber": 0, "rbs": [0, 1], "rb_bitmap": "Aw==", "size_bytes": 469, "cqi": 7, "mcs": 11, "layers": 2, "dci_rbg_bitmap": 0b1100, "dci_riv": 112, "queues": [{"payload_bytes": 469}]},
            {"subscriber": 1, "rbs": [2], "rb_bitmap": "BA==", "size_bytes": 18, "cqi": 1, "layers": 1, "dci_rbg_bitmap": 0b0010, "dci_riv": 56, "queues": [{"queue": 1, "payload_bytes": 12}, {"queue": 2, "payload_bytes": 4}]},
        ],
        "slice_use": [{"share": 4 / 18 / 4}, {"id": 3, "share": 12 / 18 / 4}, {"id": 7, "share": 0.5}],
        "shortfalls": [{"subscriber": 1, "queue": 1, "owed_bytes": 38}],
        "state": {"balances": [{"subscriber": 1, "queue": 1, "credit_bits": 904}]},
    }  # fmt: skip
    return request, response


# The mean of CQIs 9 and 7 is 1.9414, so CQI 8 and MCS 13: 4,777.5 bits, whose size is 4,736.
EFFECTIVE = {"q.cell.effective_rate": True, FIRST + "cqi": 8, FIRST + "mcs": 13, FIRST + "size_bytes": 592}  # fmt: skip
# Without a table all 168 count: 4 x 168 x 2 x (2.4063 + 1.4766) = 5,218.5 bits, and 102.4.
NO_TABLE = {
    **EFFECTIVE,
    "q.cell.nr_mcs_table": 0,
    FIRST + "mcs": 0,
    FIRST + "size_bytes": 652,
    **{block + field: None for block in (FIRST, SECOND) for field in ("dci_rbg_bitmap", "dci_riv")},
    SECOND + "layers": 0,
    SECOND + "size_bytes": 12,
    SECOND + "queues": [{"queue": 1, "payload_bytes": 9}, {"queue": 2, "payload_bytes": 3}],
    "r.slice_use.0.share": 3 / 12 / 4,
    "r.slice_use.1.share": 9 / 12 / 4,
}
MCS_0_BPS = 4 * 156 * 120 / 512 * 1000
# Takes one of the block's two RBs for a seventh of the slot: 268 of its 3,752 bits.
PUNCTURE = {
    "q.packets.1": packet(9, 0, 20, arrival=10, expiry=10.5, urllc=True),
    "r.punctures": [grant(9, [1], 0, 1 / 7, 160, True)],
    "r.grants": [grant(1, [0], 0, 1 / 7, 268), grant(1, [0, 1], 1 / 7, 6 / 7, 3216)],
    FIRST + "queues.0.payload_bytes": 435,
}
# Each subscriber's own count holds in a short slot too.
OWN_RES = {"q.cell.downlink_symbols": [3], "q.subscribers.0.data_res_per_prb": 156, "q.subscribers.1.data_res_per_prb": 160}  # fmt: skip
RANKED = {
    "q.policy.runners_up": 1,
    "q.subscribers.2": {"id": 2, "cqi": [5]},
    "q.bearers.2": {"subscriber": 2, "queued_bytes": 70, "five_qi": 9},
    "r.ranking": [
        {"subscriber": 1, "planned_bytes": 16, "wanted_bytes": 100},
        {"subscriber": 0, "planned_bytes": 469, "wanted_bytes": 469},
        {"subscriber": 2, "wanted_bytes": 70},
    ],
}


def as_rates(bps):
    return {"q.subscribers.1": {"id": 1, "rates_bps": [bps] * 4}, SECOND + "cqi": 0}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        EFFECTIVE,
        NO_TABLE,
        PUNCTURE,
        OWN_RES,
        RANKED,
        {"q.subscribers.1.free_harq_processes": 1},
        {"q.subscribers.1": {"id": 1, "mcs": 0}, SECOND + "cqi": 0},
        {"r.state.balances.0.queue": 2},  # a flow that is left out keeps its account
        as_rates(MCS_0_BPS * (1 - 1e-10)),
        {"q.cell.max_block_prbs": 8},
        {"q.cell.slices.1.dedicated_share": 0.69},  # others have 5/9, and may take one RB of it
        {"q.cell.data_res_per_prb": 182, "q.cell.downlink_symbols": [12]},  # 12/14 of it is 156
    ],
)
def test_lawful_plan_passes(changes):
    check(nr_cell, changes)


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("block mcs", {FIRST + "mcs": 10}),
        ("block mcs", {"q.cell.nr_mcs_table": 2}),
        ("block mcs", {"q.cell.first_subband_rbs": 0, "q.subscribers.0.cqi": [9, 7]}),
        ("block mcs", {"q.cell.effective_rate": True}),
        ("block mcs", {**NO_TABLE, FIRST + "mcs": 13}),
        ("block mcs", as_rates(MCS_0_BPS * 1.31)),
        ("block cqi", {**EFFECTIVE, FIRST + "cqi": 7}),
        ("block layers", {FIRST + "layers": 1}),
        ("block layers", {SECOND + "layers": 0}),
        ("block size", {FIRST + "size_bytes": 468}),
        ("block size", {"q.cell.downlink_symbols": [12]}),
        ("block size", {**NO_TABLE, FIRST + "size_bytes": 496}),  # the worst RB's rate
        ("block size", {SECOND + "queues.1.payload_bytes": 7}),
        ("block prbs", {"q.cell.max_block_prbs": 7}),
        ("capacity", {"r.grants.0.fraction": 0.99}),
        ("capacity", {**NO_TABLE, "r.grants.0.fraction": 0.71}),
        ("capacity", {**PUNCTURE, "r.grants.0.bits": 269}),
        # A puncture has one MCS, and 156 resource elements: 526.5 bits on these two RBs.
        ("capacity", {**EFFECTIVE, **PUNCTURE, "r.punctures.0.rbs": [0, 1], "r.punctures.0.bits": 527}),
        ("unusable", as_rates(MCS_0_BPS * 0.999)),
        ("symbols", {"q.slot": 14, "r.slot": 14}),
        ("slice use", {"r.slice_use.0.share": 0}),
        ("slice use", {"r.slice_use": []}),
        ("slice use", {"q.cell.slices": []}),
        ("slice use", {"q.reserved_rbs": [3]}),
        ("slice maximum", {"q.cell.slices.0.max_share": 0.24}),
        ("slice dedicated", {"q.cell.slices.1.dedicated_share": 0.7}),
        ("shortfall", {"r.shortfalls.0.queue": 2}),
        ("shortfall", {"q.flows.1.guaranteed_bps": 0}),
        ("shortfall", {"r.shortfalls.0.owed_bytes": 39}),
        ("shortfall", {"r.shortfalls.0.owed_bytes": 0}),
        ("shortfall", {"r.shortfalls.1": {"subscriber": 1, "queue": 1, "owed_bytes": 1}}),
        ("state", {"r.state.balances.1": {"subscriber": 1, "queue": 1}}),
        ("dci bitmap", {FIRST + "dci_rbg_bitmap": 0b0011}),
        ("dci bitmap", {**NO_TABLE, FIRST + "dci_rbg_bitmap": 0b1100}),
        ("dci riv", {SECOND + "dci_riv": 2}),  # counted in RBs and not in PRBs
        ("dci riv", {FIRST + "dci_riv": None}),
        ("dci riv", {**NO_TABLE, FIRST + "dci_riv": 0}),
        ("harq", {"q.subscribers.1.free_harq_processes": 0}),
        ("block mcs", {"q.subscribers.1": {"id": 1, "mcs": 1}, SECOND + "cqi": 0}),
        ("block cqi", {"q.subscribers.1": {"id": 1, "mcs": 0}}),
        ("block size", {"q.subscribers.1.data_res_per_prb": 120}),
        ("symbols", {**OWN_RES, "q.cell.downlink_symbols": [0]}),
        ("ranking", {"r.ranking": RANKED["r.ranking"]}),
        ("ranking", {"q.policy.runners_up": 1}),
        ("ranking", {**RANKED, "r.ranking.1.subscriber": 2, "r.ranking.2.subscriber": 0}),
        ("ranking", {**RANKED, "r.ranking.3": {"subscriber": 0}}),
        ("ranking", {**RANKED, "q.policy.runners_up": 2, "r.ranking.3": {"subscriber": 2}}),
        ("ranking", {**RANKED, "r.ranking.2": {"subscriber": 5}}),
        ("ranking", {**RANKED, "r.ranking.0.planned_bytes": 18}),
        ("ranking", {**RANKED, "r.ranking.0.wanted_bytes": 15}),
        ("ranking", {**RANKED, "r.ranking.0.wanted_bytes": 101}),
        ("ranking", {**RANKED, "r.ranking.2.planned_bytes": 1}),
        ("ranking", {**RANKED, "q.subscribers.2.blocked": True}),
        ("ranking", {**RANKED, "q.subscribers.2.free_harq_processes": 0}),
    ],
)  # fmt: skip
def test_broken_plan_is_caught(rule, changes):
    with pytest.raises(BrokenPlan) as caught:
        check(nr_cell, changes)
    assert caught.value.rule == rule


def one_block(mcs, size_bytes, prbs):
    request = {
        "cell": {"rb_sizes": [prbs], "nr_mcs_table": 1, "data_res_per_prb": 132},
        "subscribers": [{"mcs": 28}],
        "bearers": [{"queued_bytes": 9000, "five_qi": 9}],
    }
    block = {"rbs": [0], "rb_bitmap": "AQ==", "layers": 1, "dci_rbg_bitmap": 1, "dci_riv": 2 * prbs - 1}  # fmt: skip
    block |= {"mcs": mcs, "size_bytes": size_bytes}
    return lambda: (request, {"transport_blocks": [block]})


def test_a_block_whose_code_rate_is_too_high_must_step_down():
    """At MCS 28, 5 PRBs hold 3,752 + 16 bits in 660 x 6, which is 0.9515."""
    check(one_block(27, 437, prbs=5), {})
    with pytest.raises(BrokenPlan, match="mcs is 28, not 27"):
        check(one_block(28, 469, prbs=5), {})


def test_a_subscribers_mcs_is_not_exceeded_where_the_next_is_slower():
    with pytest.raises(BrokenPlan, match="mcs is 17, not 16"):
        check(one_block(17, 209, prbs=5), {"q.subscribers.0.mcs": 16})


def dropped_urllc():
    """One of two RBs of 100 bytes is reserved now, so this slot and the next carry 300."""
    request = {
        "slot": 10,
        "reserved_rbs": [0],
        "subscribers": [{"id": 0, "rates_bps": [8e5, 8e5]}],
        "packets": [packet(1, 0, 301, arrival=10, expiry=12, urllc=True)],
    }
    return request, {"slot": 10, "dropped": [{"packet_id": 1, "reason": 2}]}


def test_urllc_is_beyond_the_band_only_if_later_slots_cannot_help():
    fits = {"q.packets.0.length_bytes": 299}
    check(dropped_urllc, {})
    check(dropped_urllc, {"r.dropped": []})
    check(dropped_urllc, {**fits, "q.cell.downlink_symbols": [14, 0]})
    with pytest.raises(BrokenPlan, match="the band carries 2400"):
        check(dropped_urllc, fits)


def test_a_packet_with_only_uplink_slots_left_may_expire():
    late = {"q.packets.0.urllc": False, "r.dropped.0.reason": 1}
    check(dropped_urllc, {**late, "q.cell.downlink_symbols": [14, 0]})
    with pytest.raises(BrokenPlan, match="has time left"):
        check(dropped_urllc, late)
