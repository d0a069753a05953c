"""Block sizes and tables, against py3gpp and the figures that TS 38.214 prints."""

import itertools

import pytest
from py3gpp import nrDLSCHInfo, nrPDSCHMCSTables, nrTBS

from mrr_client.check.cqi import EFFICIENCIES
from mrr_client.check.mcs import (
    MCS_EFFICIENCIES,
    SCHEMES,
    decodable_mcs,
    highest_within,
    transport_block_bytes,
)

MODULATIONS = {2: "QPSK", 4: "16QAM", 6: "64QAM", 8: "256QAM"}


@pytest.mark.parametrize("table", SCHEMES)
def test_sizes_match_py3gpp(table):
    grid = [*range(1, 12), 17, 25, 52, 106, 133, 273], (1, 2, 4), (12, 97, 144, 168)
    for (mcs, (bits, rate)), prbs, layers, res in itertools.product(
        enumerate(SCHEMES[table]), *grid
    ):
        # The standard rounds halves up and py3gpp to even. Scaling is exact, and so is this nudge.
        nudged = rate if rate == 1 / 4 else rate * (1 + 1e-12)
        expected = nrTBS(MODULATIONS[bits], layers, prbs, res, nudged)
        assert 8 * transport_block_bytes(table, mcs, layers, prbs, res) == expected


@pytest.mark.parametrize(
    ("res", "prbs", "asked", "mcs", "size_bytes"),
    [
        (108, 5, 28, 28, 372),
        (108, 106, 26, 26, 7298),
        (132, 5, 28, 27, 437),
        (132, 20, 28, 28, 1825),
        (132, 275, 19, 19, 13829),
        (132, 1, 0, 0, 3),
    ],
)
def test_the_step_down_gives_what_ocudus_tests_expect(res, prbs, asked, mcs, size_bytes):
    """The figures are from its mcs_tbs_calculator_test.cpp."""
    assert decodable_mcs(1, asked, 1, prbs, res) == mcs
    assert transport_block_bytes(1, mcs, 1, prbs, res) == size_bytes


def test_the_step_down_counts_the_crcs_that_py3gpp_does():
    steps = 0
    for table, prbs, layers, res in itertools.product((1, 2), range(1, 60), (1, 4), (6, 132, 144)):
        top = mcs = len(SCHEMES[table]) - 1
        while mcs:
            bits, rate = SCHEMES[table][mcs]
            size = 8 * transport_block_bytes(table, mcs, layers, prbs, res)
            coding = nrDLSCHInfo(size, rate)
            with_crcs = size + coding["L"] + coding["C"] * coding["Lcb"]
            if 100 * with_crcs <= 95 * res * prbs * layers * bits:
                break
            mcs -= 1
        assert decodable_mcs(table, top, layers, prbs, res) == mcs
        steps += top - mcs
    assert steps > 20


def test_mcs_0_stays_whatever_its_code_rate():
    assert decodable_mcs(1, 9, 1, 1, 12) == 0  # the least block is 24 + 16 bits, in 24


def test_tables_for_transform_precoding_differ_from_their_twins_as_printed():
    assert SCHEMES["6.1.4.1-1"] == SCHEMES[1][:17] + SCHEMES[1][18:]
    printed = "1.3262 1.4766 1.6953 1.9141 2.1602 2.4063 2.5703 2.7305 3.0156 3.3223 3.6094 3.9023"
    expected = [*MCS_EFFICIENCIES[3][:15], *map(float, printed.split()), 4.5234]
    assert MCS_EFFICIENCIES["6.1.4.1-2"] == pytest.approx(expected, abs=6e-5)


def test_table_1_matches_py3gpp():
    theirs = nrPDSCHMCSTables().QAM64Table
    assert list(SCHEMES[1]) == [(theirs.Qm(mcs), theirs.Rate(mcs)) for mcs in range(29)]


def test_efficiencies_match_the_printed_column():
    mcs_2 = """.2344 .3770 .6016 .8770 1.1758 1.4766 1.6953 1.9141 2.1602 2.4063 2.5703 2.7305
        3.0293 3.3223 3.6094 3.9023 4.2129 4.5234 4.8164 5.1152 5.3320 5.5547 5.8906 6.2266 6.5703
        6.9141 7.1602 7.4063"""
    mcs_3 = """.0586 .0781 .0977 .1250 .1523 .1934 .2344 .3066 .3770 .4902 .6016 .7402 .8770 1.0273
        1.1758 1.3281 1.4766 1.6953 1.9141 2.1602 2.4063 2.5664 2.7305 3.0293 3.3223 3.6094 3.9023
        4.2129 4.5234"""
    cqi_4 = """0 .1523 .3770 .8770 1.4766 2.4063 3.3223 3.9023 4.5234 5.1152 5.5547 6.2266 6.9141
        7.4063 8.3301 9.2578"""
    tables = MCS_EFFICIENCIES[2], MCS_EFFICIENCIES[3], EFFICIENCIES[4]
    for ours, printed in zip(tables, (mcs_2, mcs_3, cqi_4), strict=True):
        assert ours == pytest.approx([float(word) for word in printed.split()], abs=6e-5)


@pytest.mark.parametrize(
    ("efficiency", "mcs"), [(0.1, 0), (2.566, 15), (2.567, 17), (2.6, 17), (9, 28)]
)
def test_mcs_17_of_table_1_is_slower_than_16_and_so_is_reached_first(efficiency, mcs):
    assert highest_within(MCS_EFFICIENCIES[1], efficiency) == mcs
