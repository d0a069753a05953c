import numpy as np
import pytest

from mrr.v1.scheduler_pb2 import DecideRequest, Subscriber
from mrr_client import rb_group_sizes
from mrr_client.base import SlotOptions
from mrr_client.encoding import encode_subscribers


def encode(rates_bps=None, cqi=None, subscriber_ids=None, blocked=(), **options):
    raw = encode_subscribers(rates_bps, cqi, subscriber_ids, blocked, **options)
    return list(DecideRequest.FromString(raw).subscribers)


@pytest.mark.parametrize("rb_count", [1, 14, 15, 16, 275, 2048])
@pytest.mark.parametrize("dtype", ["<f8", ">f8", "f4", "i8"])
def test_rates_arrive_as_protobuf_would_encode_them(rb_count, dtype):
    ids = [0, -1, 2**63 - 1, 300]
    rates = np.random.default_rng(1).uniform(0, 1e7, (rb_count, 4)).astype(dtype).T
    expected = [Subscriber(id=i, rates_bps=r) for i, r in zip(ids, rates.tolist(), strict=True)]
    assert encode(rates, subscriber_ids=ids) == expected


def test_cqi_may_be_wideband_subband_or_by_id():
    assert encode(cqi=[0, 15.0]) == [Subscriber(id=0, cqi=[0]), Subscriber(id=1, cqi=[15])]
    assert encode(cqi=[[1, 2]], subscriber_ids=[9]) == [Subscriber(id=9, cqi=[1, 2])]
    assert encode(rates_bps={3: [1, 2]}, cqi={4: 7, 5: [8, 9]}, blocked=np.array([4])) == [
        Subscriber(id=3, rates_bps=[1, 2]),
        Subscriber(id=4, cqi=[7], blocked=True),
        Subscriber(id=5, cqi=[8, 9]),
    ]
    assert encode(rates_bps=[]) == encode(rates_bps=np.empty((0, 15))) == []


@pytest.mark.parametrize(
    ("layers", "expected"), [(2, [2, 2]), (np.array([4.0, 1.0]), [4, 1]), ({1: 3}, [0, 3])]
)
def test_layers_are_for_all_by_row_or_by_id(layers, expected):
    assert [one.layers for one in encode(cqi=[7, 7], layers=layers)] == expected


def test_mcs_and_sinr_are_channels_too():
    assert encode(mcs=[0, 28]) == [Subscriber(id=0, mcs=0), Subscriber(id=1, mcs=28)]
    assert encode(sinr_db=[-3.5]) == [Subscriber(id=0, sinr_db=[-3.5])]
    assert encode(mcs={7: 0}, sinr_db={8: [1, 2]}, scheduling_request={7: False, 8: True}) == [
        Subscriber(id=7, mcs=0),
        Subscriber(id=8, sinr_db=[1, 2], scheduling_request=True),
    ]


def test_no_free_harq_process_differs_from_not_saying():
    expected = [Subscriber(id=0, cqi=[7], free_harq_processes=0), Subscriber(id=1, cqi=[7])]
    assert encode(cqi=[7, 7], free_harq_processes={0: 0}) == expected
    assert encode(cqi=[7, 7], free_harq_processes=[0, None]) == expected


def test_every_field_of_a_subscriber_is_a_keyword():
    fields = {"layers": 2, "max_bps": 1.5e6, "data_res_per_prb": 132, "full_power_prbs": 200}
    assert encode(mcs=[3], **fields) == [Subscriber(id=0, mcs=3, **fields)]
    assert set(Subscriber.DESCRIPTOR.fields_by_name) - set(SlotOptions.__annotations__) == {"id"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mcs": [[1, 2]]}, r"mcs: expected shape \(subscribers,\), got \(1, 2\)"),
        ({"mcs": {4: [1, 2]}}, r"mcs\[4\]: expected one number"),
        ({"mcs": [32]}, "mcs: must be whole numbers from 0 to 31, not 32"),
        ({"mcs": [1], "full_power_prbs": -1}, "full_power_prbs: must be whole numbers"),
        ({"mcs": [1], "max_bps": [[1, 2]]}, "max_bps: expected one number for each"),
        ({"mcs": [1, 1], "scheduling_request": [False, True]}, "must list subscriber ids"),
        ({"rates_bps": [1, 2]}, r"expected shape \(subscribers, RBs\), got \(2,\)"),
        ({"rates_bps": {1: [[1]]}}, r"rates_bps\[1\]: expected shape"),
        ({"rates_bps": [[1]], "subscriber_ids": [1, 2]}, "2 ids for 1 rows"),
        ({"cqi": [7.5]}, "whole numbers from 0 to 15, not 7.5"),
        ({"cqi": [256]}, "not 256"),
        ({"cqi": [np.nan]}, "not nan"),
        ({"cqi": [7], "blocked": [3]}, "subscriber 3 has no channel"),
        ({"cqi": [7], "layers": {3: 2}}, "layers: subscriber 3 has no channel"),
        ({"cqi": [7], "layers": [1, 2]}, "layers: has 2 numbers for 1 subscribers"),
        ({"cqi": [7], "layers": 1.5}, "layers: must be whole numbers up to 4, not 1.5"),
    ],
)
def test_a_bad_channel_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        encode(**arguments)


@pytest.mark.parametrize(
    ("prb_count", "options", "sizes"),
    [
        (25, {}, [2] * 12 + [1]),
        (36, {}, [2] * 18),
        (37, {}, [4] * 9 + [1]),
        (106, {"configuration": 2}, [16] * 6 + [10]),
        (273, {}, [16] * 17 + [1]),
        # TS 38.214: the first has P - start mod P, and the last (start + size) mod P.
        (51, {"first_prb": 7}, [1] + [4] * 12 + [2]),
        (1, {"first_prb": 1, "configuration": 2}, [1]),
    ],
)
def test_rb_group_sizes(prb_count, options, sizes):
    assert rb_group_sizes(prb_count, **options) == sizes


def test_rb_group_sizes_refuses_a_band_too_wide():
    with pytest.raises(ValueError, match="from 1 to 275, not 276"):
        rb_group_sizes(276)
