"""A field that makes no sense in a request's direction, or beside its channel, is named."""

import math

import pytest
from grpc import StatusCode

from mrr.v1 import scheduler_pb2 as pb
from mrr_server.errors import RequestError
from tests.engine.build import SCHEDULER
from tests.wire.test_validation import changed, refusal


def slot(uplink):
    return pb.DecideRequest(
        subscribers=[{"sinr_db": [9]} if uplink else {"cqi": [9]}],
        bearers=[{"queued_bytes": 100, "five_qi": 9}],
        cell={"rb_sizes": [4] * 3, "uplink": uplink},
    )


URLLC = {"packets[0].length_bytes": 1, "packets[0].expiry": 1}
NO_CQI, NO_SINR = {"subscribers[0].cqi": []}, {"subscribers[0].sinr_db": []}


@pytest.mark.parametrize(
    ("uplink", "place", "value", "others"),
    [
        (False, "subscribers[0].sinr_db", [3], {}),
        (False, "subscribers[0].full_power_prbs", 8, {}),
        (False, "subscribers[0].scheduling_request", True, {}),
        (False, "bearers[0].granted_bytes", 1, {}),
        (False, "cell.dft_spread", True, {}),
        (False, "cell.uplink_symbols", [14], {}),
        (False, "cell.grant_delay_slots", 2, {}),
        (False, "cell.mcs_sinr_db", [0], {}),
        (False, "cell.request_grant_bytes", 9, {}),
        (False, "subscribers[0].mcs", 0, {"cell.nr_mcs_table": 1}),
        (False, "subscribers[0].mcs", 0, NO_CQI),
        (False, "subscribers[0].mcs", 28, NO_CQI | {"cell.nr_mcs_table": 2}),
        (False, "bearers[0].kind", 3, {}),
        (False, "bearers[0].sent_bytes", 2**64 - 1, {}),
        (False, "flows[0].five_qi", 200, {}),
        (False, "flows[0].late_probability", 1, {}),
        (False, "policy.floor_share", 1.5, {}),
        (True, "subscribers[0].cqi", [9], {}),
        (True, "subscribers[0].rates_bps", [1, 1, 1], {}),
        (True, "subscribers[0].sinr_db", [], {}),
        (True, "subscribers[0].sinr_db", [1, 2], {}),
        (True, "subscribers[0].sinr_db[0]", math.nan, {}),
        (True, "subscribers[0].sinr_db[0]", -101, {}),
        (True, "subscribers[0].layers", 2, {"cell.dft_spread": True}),
        (True, "subscribers[0].mcs", 28, NO_SINR | {"cell.dft_spread": True}),
        (True, "packets[0].urllc", True, URLLC),
        (True, "cell.cqi_table", 1, {}),
        (True, "cell.downlink_symbols", [14], {}),
        (True, "cell.uplink_symbols[0]", 15, {"cell.uplink_symbols": [0]}),
        (True, "cell.mcs_sinr_db", [0] * 30, {}),
        (True, "cell.mcs_sinr_db[1]", -1, {"cell.mcs_sinr_db": [0, 1]}),
        (True, "cell.mcs_sinr_db[0]", math.nan, {"cell.mcs_sinr_db": [0]}),
    ],
)
def test_it_is_refused_by_name(uplink, place, value, others):
    error = refusal(changed(slot(uplink), others | {place: value}))
    assert (error.code, error.message.partition(": ")[0]) == (StatusCode.INVALID_ARGUMENT, place)


def test_nothing_is_punctured_in_the_uplink():
    with pytest.raises(RequestError) as caught:
        SCHEDULER.preempt(pb.PreemptRequest(snapshot=slot(True)).SerializeToString())
    assert caught.value.message.startswith("snapshot.cell.uplink: ")
