"""A DCI's frequency fields, against figures from OpenAirInterface and OCUDU."""

import pytest

from mrr_client.check import BrokenPlan
from mrr_client.check.dci import rbg_bitmap, resource_indication
from tests.check.plans import check


@pytest.mark.parametrize(
    ("first_prb", "prbs", "riv"), [(27, 48, 12952), (0, 106, 28875), (0, 273, 1099)]
)
def test_rivs_of_openairinterfaces_bandwidth_parts(first_prb, prbs, riv):
    """Its gNB configurations give `locationAndBandwidth`, which is a RIV in 275 PRBs."""
    assert resource_indication(275, first_prb, prbs) == riv


@pytest.mark.parametrize("band", [1, 2, 24, 51, 106])
def test_rivs_number_all_allocations_without_a_gap(band):
    """TS 38.212 sizes the field for N (N + 1) / 2 values."""
    rivs = [
        resource_indication(band, first, prbs)
        for first in range(band)
        for prbs in range(1, band - first + 1)
    ]
    assert sorted(rivs) == list(range(band * (band + 1) // 2))


def test_the_first_rb_is_the_highest_bit_as_in_ocudus_rbg_bitmap():
    """Its bounded_bitset_test.cpp sets bits 0 and 5 of 23, in the order of `rbg_bitmap`."""
    assert f"{rbg_bitmap(23, [0, 5]):023b}" == "10000100000000000000000"


def scattered(rb_count):
    """Two PRBs at MCS 0 carry 2 x 144 x 0.2344 = 67.5 bits, whose size is 64."""
    request = {
        "cell": {"rb_sizes": [1] * rb_count, "nr_mcs_table": 1},
        "subscribers": [{"mcs": 0}],
    }
    block = {"rbs": [0, 2], "rb_bitmap": "BQ==", "size_bytes": 8, "layers": 1}
    return lambda: (request, {"transport_blocks": [block]})


def test_scattered_rbs_have_no_riv_and_a_wide_band_has_no_bitmap():
    check(scattered(33), {})
    check(scattered(32), {"r.transport_blocks.0.dci_rbg_bitmap": 0xA000_0000})
    with pytest.raises(BrokenPlan, match="rule: dci bitmap"):
        check(scattered(32), {})
    with pytest.raises(BrokenPlan, match="dci_riv is 0, not None"):
        check(scattered(33), {"r.transport_blocks.0.dci_riv": 0})
