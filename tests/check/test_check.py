"""Lawful plans, worked by hand, pass; each way of breaking one is caught under its own rule."""

# ruff: noqa: E501 (one case a line)

import csv
import math
import pickle
from pathlib import Path

import pytest

from mrr_client.check import BrokenPlan
from mrr_client.check.cqi import EFFICIENCIES
from tests.check.plans import check, grant, packet


def continuous():
    """Each usable RB carries 800 bits a slot, so 200 in each of the four mini-slots."""
    request = {
        "slot": 10,
        "minislots": 4,
        "subscribers": [
            {"id": 0, "rates_bps": [8e5, 8e5, 8e5, 0]},
            {"id": -7, "rates_bps": [8e5, 8e5, 8e5, 8e5]},
        ],
        "packets": [
            packet(1, 0, 100),
            packet(2, 0, 1000),
            packet(3, -7, 1000),
            packet(4, -7, 25, arrival=10.1, expiry=10.6, urllc=True),
            packet(5, 0, 100, expiry=10),
            packet(6, 0, 76, arrival=10.1, expiry=10.6, urllc=True),  # the band carries 75 bytes
        ],
    }
    response = {
        "slot": 10,
        "grants": [
            grant(1, [0, 1], 0, 0.5, 800, True),
            grant(2, [0, 1], 0.5, 0.5, 800),
            grant(3, [2], 0, 0.25, 200),
            grant(3, [2], 0.5, 0.5, 400),
        ],
        "punctures": [grant(4, [2], 0.25, 0.25, 200, True)],
        "dropped": [
            {"packet_id": 5, "reason": "DROP_REASON_EXPIRED"},
            {"packet_id": 6, "reason": "DROP_REASON_URLLC_EXCEEDS_BAND"},
        ],
        "losses": [{"packet_id": 3, "bits": 200}],
        "state": {"slot": 10, "holds": [{"rb": 0, "packet_id": 2}]},
        "decisions": [{"packet_ids": [1, 3]}],
    }
    return request, response


def whole_slots():
    """With 512 resource elements, a PRB carries 308 bits at CQI 4, 602 at 6 and 756 at 7."""
    request = {
        "slot": 10,
        "cell": {
            "rb_sizes": [2, 2, 2, 1],
            "subband_rbs": 1,
            "data_res_per_prb": 512,
            "single_mcs": True,
            "contiguous": True,
            "header_bytes": 2,
        },
        "subscribers": [{"id": 0, "cqi": [6, 7, 7, 7]}, {"id": 1, "cqi": [4]}],
        "packets": [packet(1, 0, 100), packet(2, 0, 1000)],
        "bearers": [{"subscriber": 1, "queue": 3, "queued_bytes": 100, "five_qi": 9}],
    }
    response = {
        "slot": 10,
        "grants": [grant(1, [0, 1], 0, 0.5, 800, True), grant(2, [0, 1], 0.5, 0.5, 1184)],
        "transport_blocks": [
            {
                "subscriber": 0,
                "rbs": [0, 1],
                "rb_bitmap": "Aw==",
                "size_bytes": 301,  # 4 PRBs x 602 bits
                "cqi": 6,
                "queues": [{"queue": 0, "payload_bytes": 248, "header_bytes": 4}],
            },
            {
                "subscriber": 1,
                "rbs": [2, 3],
                "rb_bitmap": "DA==",
                "size_bytes": 115,  # 3 PRBs x 308 bits
                "cqi": 4,
                "queues": [{"queue": 3, "payload_bytes": 100, "header_bytes": 2}],
            },
        ],
    }
    return request, response


KEEP = {
    "q.cell.keep_expired": True,
    "r.dropped": [{"packet_id": 6, "reason": "DROP_REASON_URLLC_EXCEEDS_BAND"}],
}
# Takes RBs 2 and 3 for a seventh of the slot, which leaves 99 of the second block's 115 bytes.
PUNCTURE = {
    "q.packets.2": packet(9, 0, 20, arrival=10, expiry=10.5, urllc=True),
    "r.punctures": [grant(9, [2, 3], 0, 1 / 7, 160, True)],
}
FAR = 2**40


@pytest.mark.parametrize(
    ("plan", "changes"),
    [
        (continuous, {}),
        (continuous, {"q.cell.granularity": "GRANULARITY_MINISLOT"}),
        (continuous, {"q.cell.granularity": "GRANULARITY_SYMBOL"}),  # cut at 1/4 by a puncture
        (continuous, {"q.cell.max_subscribers": 2, "q.reserved_rbs": [3]}),
        (continuous, {"r.grants.1.start": 0.5 - 1e-10, "r.grants.1.bits": 800 + 1e-7}),
        (continuous, {"q.packets.1.rates_bps": [9e5] * 4, "r.grants.1.bits": 900}),
        (continuous, {"q.packets.4.sent_bits": 800, "r.dropped.0.reason": 4}),
        (continuous, {"q.packets.5.length_bytes": 75, "r.dropped.1.reason": 3}),
        (continuous, {**KEEP, "q.packets.1.expiry": 9.5}),
        (continuous, {"q.cell.granularity": "GRANULARITY_CONTINUOUS", "q.flows": [{"five_qi": 9}]}),
        (whole_slots, {}),
        (whole_slots, {**PUNCTURE, "r.transport_blocks.1.queues.0.payload_bytes": 96}),
    ],
)
def test_lawful_plan_passes(plan, changes):
    check(plan, changes)


@pytest.mark.parametrize(
    ("rule", "place", "changes"),
    [
        ("slot", "slot", {"r.slot": 11}),
        ("error", "error", {"r.error.code": 3}),
        ("unknown packet", "grants[1]", {"r.grants.1.packet_id": 99}),
        ("urllc", "grants[0]", {"q.packets.0.urllc": True}),
        ("urllc", "punctures[0]", {"q.packets.3.urllc": False}),
        ("blocked", "grants[0]", {"q.subscribers.0.blocked": True}),
        ("blocked", "punctures[0]", {"q.subscribers.1.blocked": True}),
        ("outside slot", "grants[1]", {"r.grants.1.fraction": 0.51}),
        ("outside slot", "grants[0]", {"r.grants.0.start": -0.1}),
        ("outside slot", "grants[0]", {"r.grants.0.start": "NaN"}),
        ("empty", "grants[1]", {"r.grants.1.fraction": 0}),
        ("empty", "grants[1]", {"r.grants.1.bits": 0}),
        ("empty", "grants[1]", {"r.grants.1.bits": "NaN"}),
        ("empty", "grants[1]", {"r.grants.1.rbs": []}),
        ("arrival", "grants[1]", {"q.packets.1.arrival": 10.1}),
        ("arrival", "punctures[0]", {"q.packets.3.arrival": 10.26}),
        ("expiry", "grants[1]", {"q.packets.1.expiry": 10.99}),
        ("expiry", "punctures[0]", {**KEEP, "q.packets.3.expiry": 10.49}),
        ("rbs", "grants[1]", {"r.grants.1.rbs": [1, 0]}),
        ("rbs", "grants[1]", {"r.grants.1.rbs": [0, 0]}),
        ("rbs", "grants[1]", {"r.grants.1.rbs": [0, 1, 4]}),
        ("unusable", "grants[1]", {"r.grants.1.rbs": [0, 1, 3]}),
        ("reserved", "grants[0]", {"q.reserved_rbs": [1]}),
        ("reserved", "punctures[0]", {"q.reserved_rbs": [2]}),
        ("capacity", "grants[1]", {"r.grants.1.bits": 800.001}),
        ("capacity", "grants[1]", {"r.grants.1.bits": "Infinity"}),
        ("capacity", "grants[1]", {"q.packets.1.rates_bps": [7e5] * 4}),
        ("capacity", "punctures[0]", {"q.slot_seconds": 0.0005}),
        ("overlap", "grants[1]", {"r.grants.1.start": 0.499}),
        ("overlap", "punctures[0]", {"r.grants.2.fraction": 0.3}),
        ("granularity", "punctures[0]", {"q.minislots": 7}),
        ("granularity", "grants[3]", {"q.cell.granularity": 3, "r.grants.3": grant(3, [2], 0.6, 0.4, 1)}),
        ("granularity", "grants[3]", {"q.cell.granularity": 2, "r.grants.3": grant(3, [2], 0.5, 0.4, 1)}),
        ("length", "grants[0]", {"q.packets.0.sent_bits": 1}),
        ("length", "grants[3]", {"q.packets.2.length_bytes": 74}),
        ("completes", "grants[0]", {"r.grants.0.completes": False}),
        ("completes", "grants[1]", {"r.grants.1.completes": True}),
        ("completes", "grants[3]", {"q.packets.2.length_bytes": 75, "r.grants.2.completes": True}),
        ("completes", "grants[3]", {"r.grants.2.completes": True, "r.grants.3.completes": True}),
        ("header", "punctures[0]", {"q.cell.header_bytes": 1}),
        ("block", "grants[0]", {"q.flows": [{"five_qi": 9}]}),  # flows imply whole slots
        ("ranking", "ranking", {"q.policy.runners_up": 1, "r.ranking": [{}]}),
        ("cap", "grants", {"q.cell.max_subscribers": 1}),
        ("block", "transport_blocks[0]", {"r.transport_blocks": [{"rbs": [0]}]}),
        ("drop", "dropped[0]", {"r.dropped.0.packet_id": 99}),
        ("drop", "dropped[2]", {"r.dropped.2": {"packet_id": 5, "reason": 1}}),
        ("drop", "dropped[2]", {"r.dropped.2": {"packet_id": 4, "reason": 3}}),
        ("drop", "dropped[0]", {"q.packets.4.expiry": 11.5}),
        ("drop", "dropped[0]", {"r.dropped.0.reason": 2}),
        ("drop", "dropped[0]", {"r.dropped.0.reason": 4}),
        ("drop", "dropped[0]", {"q.cell.keep_expired": True}),
        ("drop", "dropped[1]", {"r.dropped.1.reason": 0}),
        ("drop", "dropped[1]", {"r.dropped.1.reason": 1}),
        ("drop", "dropped[1]", {"r.dropped.1.reason": 3}),
        ("drop", "dropped[1]", {"q.packets.5.length_bytes": 74}),
        ("unanswered", "dropped", {"r.dropped": [{"packet_id": 5, "reason": 1}]}),
        ("unanswered", "dropped", {"r.dropped": [{"packet_id": 6, "reason": 2}]}),
        ("loss", "losses[0]", {"r.losses.0.packet_id": 4}),
        ("fifo", "grants[1]", {**KEEP, "q.packets.0.length_bytes": 101, "r.grants.0.completes": False}),
        ("state", "state.holds[1]", {"r.state.holds.1": {"rb": 0}}),
        ("decision", "decisions[0]", {"r.decisions.0.packet_ids": [1, 99]}),
    ],
)  # fmt: skip
def test_broken_plan_is_caught(rule, place, changes):
    with pytest.raises(BrokenPlan) as caught:
        check(continuous, changes)
    assert (caught.value.rule, caught.value.place) == (rule, place)


BLOCK = "r.transport_blocks.1."


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("block", {BLOCK + "subscriber": 0}),
        ("block", {BLOCK + "subscriber": 5}),
        ("block", {"r.transport_blocks": []}),
        ("blocked", {"q.subscribers.1.blocked": True}),
        ("cap", {"q.cell.max_subscribers": 1}),
        ("reserved", {"q.reserved_rbs": [3]}),
        ("unusable", {"q.subscribers.1.cqi": [0]}),
        ("contiguous", {BLOCK + "rbs": [1, 3]}),
        ("bitmap", {BLOCK + "rb_bitmap": "MA=="}),
        ("overlap", {BLOCK + "rbs": [1, 2], BLOCK + "rb_bitmap": "Bg==", BLOCK + "size_bytes": 154}),
        ("block size", {BLOCK + "size_bytes": 116}),
        ("block size", {BLOCK + "size_bytes": 114}),
        ("block size", {"r.transport_blocks.0.size_bytes": 339}),  # each RB at its own CQI
        ("block size", {"q.cell.rb_sizes": [2, 2, 2, 2]}),
        ("block size", {"q.bearers.0.queued_bytes": 500, BLOCK + "queues.0.payload_bytes": 114}),
        ("block size", PUNCTURE),
        ("block cqi", {"r.transport_blocks.0.cqi": 7}),
        ("block cqi", {"q.cell.cqi_table": 3, "q.subscribers.0.cqi": [8], "q.subscribers.1.cqi": [6]}),
        ("block cqi", {"q.cell.subband_rbs": 3, "q.subscribers.0.cqi": [6, 1], BLOCK + "cqi": 5}),
        ("capacity", {"r.grants.1.bits": 1205}),
        ("header", {"r.grants.1.bits": 1190}),
        ("block layout", {"r.grants.1": grant(2, [0], 0.5, 0.5, 100)}),
        ("block layout", {"r.grants.1.rbs": [0, 1, 2]}),
        ("block queue", {BLOCK + "queues.0.payload_bytes": 101}),
        ("block queue", {BLOCK + "queues.0.header_bytes": 1}),
        ("block queue", {BLOCK + "queues.0.queue": 4}),
        ("block queue", {BLOCK + "queues.1": {"queue": 3}}),
        ("block queue", {"r.transport_blocks.0.queues.0.payload_bytes": 260}),
        ("block queue", {"r.transport_blocks.0.queues": []}),
    ],
)  # fmt: skip
def test_broken_transport_block_is_caught(rule, changes):
    with pytest.raises(BrokenPlan) as caught:
        check(whole_slots, changes)
    assert caught.value.rule == rule


def test_expiry_is_exact_on_a_large_clock():
    request = {
        "slot": FAR,
        "subscribers": [{"id": 0, "rates_bps": [8e5]}],
        "packets": [packet(1, 0, 1000, arrival=FAR, expiry=FAR + 0.5)],
    }

    def plan():
        return request, {"slot": FAR, "grants": [grant(1, [0], 0, 0.5, 400)]}

    check(plan, {})
    with pytest.raises(BrokenPlan, match="rule: expiry"):
        check(plan, {"r.grants.0.fraction": 0.50001})


def test_error_reads_well_and_crosses_processes():
    with pytest.raises(BrokenPlan) as caught:
        check(continuous, {"r.grants.1.start": 0.25})
    copy = pickle.loads(pickle.dumps(caught.value))
    assert str(copy) == "grants[1]: overlaps grants[0] on RB 1 at 0.25 (rule: overlap)"


def test_cqi_tables_match_the_reference():
    path = Path(__file__).parents[3] / "shared/reference/cqi_tables.csv"
    if not path.exists():
        pytest.skip("../shared is absent")
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert len(rows) == 45
    for row in rows:
        ours = EFFICIENCIES[int(row["table"])][int(row["cqi"])]
        assert math.isclose(ours, float(row["spectral_efficiency"]), abs_tol=6e-5)
