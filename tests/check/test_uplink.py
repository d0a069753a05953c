"""The rules of the uplink, on plans worked by hand. Sizes come from py3gpp."""

# ruff: noqa: E501 (one case a line)

import pytest
from py3gpp import nrTBS

from mrr_client.check import BrokenPlan
from mrr_client.check.mcs import default_sinr_db
from mrr_client.check.uplink import is_dft_size
from tests.check.plans import check

FIRST, SECOND = "r.transport_blocks.0.", "r.transport_blocks.1."
UE = "q.subscribers.0."


def size_bytes(modulation, code_rate, prbs, layers=1, res=144):
    return int(nrTBS(modulation, layers, prbs, res, code_rate / 1024)) // 8


def first_at(mcs, modulation, code_rate, **more):
    return {FIRST + "mcs": mcs, FIRST + "size_bytes": size_bytes(modulation, code_rate, 8, **more)}


def uplink():
    """By default MCS 11 needs 4.51 dB, 12 needs 5.50, 13 needs 6.42, 14 needs 7.40, 15 needs 8.34.

    Subscriber 0 has 9 dB at worst, on twice its 4 PRBs of full power, so 5.99 dB and MCS 12.
    Subscriber 1 has sent a scheduling request and has no bearer. At 15 dB it takes MCS 23.
    """
    request = {
        "slot": 4,
        "cell": {"uplink": True, "rb_sizes": [2, 6, 3, 4], "uplink_symbols": [0, 0, 0, 2, 14]},
        "subscribers": [
            {"id": 0, "sinr_db": [9, 11, 30, -20], "full_power_prbs": 4},
            {"id": 1, "sinr_db": [15], "scheduling_request": True},
        ],
        "bearers": [{"queue": 2, "queued_bytes": 500, "granted_bytes": 400, "five_qi": 9}],
    }
    response = {
        "slot": 4,
        "transport_blocks": [
            {"subscriber": 0, "rbs": [0, 1], "rb_bitmap": "Aw==", "mcs": 12, "size_bytes": size_bytes("16QAM", 434, 8), "layers": 1, "dci_rbg_bitmap": 0b1100, "dci_riv": 105, "queues": [{"queue": 2, "payload_bytes": 100}]},
            {"subscriber": 1, "rbs": [2], "rb_bitmap": "BA==", "mcs": 23, "size_bytes": size_bytes("64QAM", 719, 3), "layers": 1, "dci_rbg_bitmap": 0b0010, "dci_riv": 38, "queues": [{"payload_bytes": 128}]},
        ],
    }  # fmt: skip
    return request, response


# Table 6.1.4.1-1 has no twin of MCS 17, so the higher ones are numbered one less.
DFT_SPREAD = {"q.cell.dft_spread": True, SECOND + "mcs": 22}
HALF_POWER_DB = 3.010299956639812
OWN_MAP = {"q.cell.mcs_sinr_db": [0, 1, 2, 9 - HALF_POWER_DB, 6, 7, 8, 9, 10, 15], **first_at(3, "QPSK", 251), FIRST + "queues.0.payload_bytes": 60, SECOND + "mcs": 9, SECOND + "size_bytes": size_bytes("QPSK", 679, 3), SECOND + "queues.0.payload_bytes": 60}  # fmt: skip
IDLE_BEARER = {"subscriber": 1, "queued_bytes": 10, "granted_bytes": 20, "five_qi": 9}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        DFT_SPREAD,
        OWN_MAP,
        {**OWN_MAP, "q.subscribers.1.sinr_db": [15 - 5e-10]},
        {**OWN_MAP, "q.subscribers.1.sinr_db": [100]},
        {UE + "full_power_prbs": 0, **first_at(17, "64QAM", 438)},  # 8.92 dB for it, and 8.94 for 16
        {UE + "full_power_prbs": 8, **first_at(17, "64QAM", 438)},
        {UE + "layers": 2, FIRST + "layers": 2, **first_at(12, "16QAM", 434, layers=2)},
        {UE + "data_res_per_prb": 120, **first_at(12, "16QAM", 434, res=120)},
        {"q.cell.effective_rate": True, **first_at(14, "16QAM", 553)},  # 10.5 dB less 3.01
        {"q.subscribers.0": {"mcs": 15, "full_power_prbs": 4}, **first_at(11, "16QAM", 378)},  # 5.33 dB
        {"q.subscribers.0": {"mcs": 16}, **first_at(16, "16QAM", 658)},
        {"q.bearers.1": IDLE_BEARER},
    ],
)  # fmt: skip
def test_lawful_plan_passes(changes):
    check(uplink, changes)


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("symbols", {"q.slot": 5, "r.slot": 5}),
        ("unusable", {"q.slot": 3, "r.slot": 3}),  # two symbols leave no room for data
        ("contiguous", {FIRST + "rbs": [0, 3]}),
        ("block mcs", first_at(17, "64QAM", 438)),  # as if its power had no limit
        ("block mcs", first_at(11, "16QAM", 378)),
        ("block mcs", {"q.cell.effective_rate": True, **first_at(13, "16QAM", 490)}),  # the mean of RBs
        ("block mcs", {"q.subscribers.0": {"mcs": 16}, **first_at(17, "64QAM", 438)}),
        ("block mcs", {"q.cell.dft_spread": True}),
        ("block mcs", {**OWN_MAP, "q.subscribers.1.sinr_db": [15 - 2e-9]}),
        ("unusable", {UE + "sinr_db": [-2.6]}),  # MCS 0 needs -5.54 dB
        ("unusable", {UE + "sinr_db": []}),
        ("unusable", {"q.subscribers.0": {"mcs": 0, "full_power_prbs": 7}, **first_at(0, "QPSK", 120)}),
        ("dft size", {**DFT_SPREAD, "q.cell.rb_sizes": [1, 6, 3, 4]}),
        ("block layers", {**DFT_SPREAD, UE + "layers": 2, FIRST + "layers": 2}),
        ("block size", {FIRST + "size_bytes": size_bytes("16QAM", 434, 8) - 1}),
        ("block queue", {FIRST + "queues.0.payload_bytes": 101}),
        ("block queue", {"q.bearers.0.granted_bytes": 600}),
        ("block queue", {"q.subscribers.1.scheduling_request": False}),
        ("block queue", {"q.cell.request_grant_bytes": 127}),
        ("block queue", {SECOND + "queues.0.queue": 1}),
        ("block queue", {"q.bearers.1": {**IDLE_BEARER, "queue": 3, "granted_bytes": 0}}),
    ],
)  # fmt: skip
def test_broken_plan_is_caught(rule, changes):
    with pytest.raises(BrokenPlan) as caught:
        check(uplink, changes)
    assert caught.value.rule == rule


def test_the_default_map_is_2_db_above_shannons_limit():
    # MCS 0 and 28 carry 0.2344 and 5.5547 bits, which need SINRs of 0.1764 and 46.00.
    lowest, *_, highest = default_sinr_db(1)
    assert (lowest, highest) == pytest.approx((-7.535 + 2, 16.628 + 2), abs=1e-3)


def test_transform_precoding_has_the_53_widths_of_the_standards_formula():
    products = {2**a * 3**b * 5**c for a in range(9) for b in range(6) for c in range(4)}
    widths = [prbs for prbs in range(1, 276) if is_dft_size(prbs)]
    assert widths == sorted(products & set(range(276)))
    assert len(widths) == 53
