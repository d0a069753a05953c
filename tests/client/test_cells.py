"""Several cells in one call."""

import grpc
import numpy as np
import pytest

from mrr.v1 import scheduler_pb2 as pb
from mrr_client import Cell, Packet
from mrr_server.local import LocalTransport
from tests.client.stubs import echo, failure, stub_server

CHEAP = Packet(id=1, subscriber=0, expiry=50, length_bytes=10_000, reward=1)
PRECIOUS = Packet(id=2, subscriber=1, arrival=1, expiry=50, length_bytes=10_000, reward=1000)
RATES = np.full((2, 2), 7e6)


@pytest.mark.parametrize("local", [False, True])
def test_each_cell_has_its_own_state(connect, server, local):
    client = connect(LocalTransport() if local else server.address)
    client.decide_cells(0, {"busy": {"packets": [CHEAP], "rates_bps": RATES}, "idle": {}})
    begun = Packet(sent_bits=14_000)
    begun.MergeFrom(CHEAP)
    both = {"packets": [begun, PRECIOUS], "rates_bps": RATES}

    error = failure(client.decide_cells, 1, {"busy": {}, "idle": {"packets": [CHEAP]}})
    assert error.code is grpc.StatusCode.INVALID_ARGUMENT
    assert "packets[0].subscriber" in error.message

    plans = client.decide_cells(1, {"idle": both, "busy": both})
    # Only where it had begun does the cheap packet hold the RBs.
    assert {name: plan.grants[0].packet_id for name, plan in plans.items()} == {
        "idle": 2,
        "busy": 1,
    }


def test_a_cell_may_have_settings_of_its_own(connect):
    with stub_server() as stub:
        client = connect(stub.address, cell=Cell(rb_sizes=[4, 4], contiguous=True))
        assert client.decide_cells(3, {}) == {}
        client.decide_cells(3, {1: {}, 2: {"cell": Cell(rb_sizes=[2])}})
        with pytest.raises(ValueError, match="cell 2: cqi"):
            client.decide_cells(4, {1: {}, 2: {"cqi": [16]}})
    cells = [request.cell for request in stub.requests]
    assert cells == [Cell(rb_sizes=[4, 4], contiguous=True), Cell(rb_sizes=[2])]


def test_a_call_cut_off_halfway_is_sent_again_whole(connect):
    def die_at_the_second(request, context):
        if request.explain:
            context.abort(grpc.StatusCode.UNAVAILABLE, "stopping")
        return echo(request, context)

    with stub_server(die_at_the_second) as first, stub_server() as second:
        client = connect([first.address, second.address])
        plans = client.decide_cells(3, {"a": {}, "b": {"explain": True}, "c": {}})
    assert [plan.slot for plan in plans.values()] == [3, 3, 3]
    assert len(second.requests) == 3


def test_large_messages_both_ways_do_not_wait_for_each_other(connect):
    def answer(request, context):
        return pb.DecideResponse(transport_blocks=[pb.TransportBlock(rb_bitmap=bytes(5 << 20))])

    with stub_server(answer) as stub:
        cell = {"rates_bps": np.full((2400, 275), 1e6)}
        plans = connect(stub.address).decide_cells(1, dict.fromkeys("abc", cell))
    assert [plan.ByteSize() >> 20 for plan in plans.values()] == [5, 5, 5]
