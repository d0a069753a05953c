"""What the queues put in a request, on small cases worked by hand."""

import numpy as np
import pytest

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.check import CellRules
from mrr_sim.cell.bearers import BearerQueues
from mrr_sim.cell.packet import Packet
from mrr_sim.cell.queues import PacketQueues
from mrr_sim.scenario import Scenario

RATES_BPS = np.full((2, 2), 1e6)  # the band carries 250 bytes a slot


def packet(id, length_bytes=100, expiry=1000.0, subscriber=0, arrival=0.0, urllc=False, queue=0):
    return Packet(id, arrival, expiry, subscriber, length_bytes, length_bytes, 0, urllc, queue)


def queued(packets, order=pb.QUEUE_ORDER_LISTED, trims=True, passes_over=False):
    rules = CellRules(pb.DecideRequest(), 2)
    queues = PacketQueues(rules, order, trims=trims, passes_over=passes_over)
    for one in packets:
        queues.add(one)
    return queues


def sent_ids(queues, holds=(), rates_bps=RATES_BPS):
    wire = queues.encode(1, rates_bps, pb.State(holds=holds))
    return [one.id for one in pb.DecideRequest.FromString(wire).packets]


def test_packets_are_encoded_as_protobuf_would():
    packets = [packet(id, 127 * id, id / 3, id % 200, id / 7, id % 2 == 0) for id in range(1, 700)]
    packets.append(packet(2**53, 10**9, 1e12, 2047, 1e11, True, 63))
    queues = queued(packets, trims=False)
    queues.credit(packets[-1], 0.1)
    queues.remove(packets.pop(5))
    fields = [name for name in pb.Packet.DESCRIPTOR.fields_by_name if name != "rates_bps"]
    expected = pb.DecideRequest(
        packets=[
            {name: getattr(one, name) for name in fields}
            for one in sorted(packets, key=lambda one: one.subscriber)
        ]
    )
    assert queues.encode(0, RATES_BPS, pb.State()) == expected.SerializeToString()


def test_a_queue_is_cut_where_no_plan_can_reach():
    # Two packets may be in flight and two more whole; a third would overfill the band.
    packets = [packet(id) for id in range(1, 21)] + [packet(21, subscriber=1), packet(22, queue=1)]
    assert sent_ids(queued(packets)) == [1, 2, 3, 4, 5, 22, 21]


def test_packets_that_the_scheduler_must_hear_of_are_never_cut():
    packets = [packet(id) for id in range(1, 21)] + [packet(21, urllc=True), packet(22, expiry=1)]
    queues = queued(packets)
    queues.credit(packets[9], 8)
    holds = [pb.Hold(rb=0, packet_id=12), pb.Hold(rb=1, packet_id=14, share=0.5, partner_id=16)]
    assert sent_ids(queues, holds) == [1, 2, 3, 4, 5, 10, 12, 14, 16, 21, 22]


@pytest.mark.parametrize(
    ("passes_over", "worst_bps", "behind"), [(False, 7e3, []), (True, 7e3, [20]), (True, 9e3, [])]
)
def test_a_packet_that_needs_less_than_those_before_it_may_overtake(passes_over, worst_bps, behind):
    # The first five need about 8 bits a slot, and only the worst RB may be free.
    rates_bps = np.array([[2e6, worst_bps]])
    packets = [packet(id, expiry=100) for id in range(1, 6)]
    packets += [packet(10, expiry=50), packet(20, expiry=200)]
    assert sent_ids(queued(packets, passes_over=passes_over), (), rates_bps) == [
        1,
        2,
        3,
        4,
        5,
        *behind,
    ]


def test_a_bearer_is_a_fifo_of_bytes():
    bearers, packets = (
        BearerQueues(Scenario()),
        [packet(id, 100, id + 50, 1, id) for id in (1, 2, 3)],
    )
    for one in packets:
        bearers.add(one)
    assert bearers.drain((1, 0), 130) == packets[:2]
    (bearer,) = pb.DecideRequest.FromString(bearers.encode(10)).bearers
    assert (bearer.subscriber, bearer.queued_bytes, bearer.reward_per_byte) == (1, 170, 1)
    assert (bearer.head_delay_seconds, bearer.delay_budget_seconds) == pytest.approx((0.008, 0.05))
    bearers.discard(packets[1])
    assert bearers.drain((1, 0), 100) == packets[2:]
    assert bearers.encode(11) == b""
