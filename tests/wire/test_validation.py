"""A bad request is refused with the place and the cause."""

import math
import re
import struct

import pytest
from grpc import StatusCode

from mrr.v1 import scheduler_pb2 as pb
from mrr_server import limits
from mrr_server.errors import RequestError
from tests.engine.build import SCHEDULER, decide, packet, request


def good():
    snapshot = request({4: [900, 700], 5: [500, 800]}, [packet(1, 4), packet(2, 5)], slot=10)
    snapshot.state.CopyFrom(
        pb.State(slot=9, holds=[{"rb": 0, "packet_id": 1}], histories=[{"subscriber": 4}])
    )
    return snapshot


def refusal(snapshot, call=SCHEDULER.decide):
    with pytest.raises(RequestError) as caught:
        call(snapshot if isinstance(snapshot, bytes) else snapshot.SerializeToString())
    return caught.value


def changed(snapshot, changes):
    for place, value in changes.items():
        *parents, last = re.findall(r"\w+", place)
        owner = snapshot
        for step in parents:
            if step.isdigit() and int(step) == len(owner):
                owner.add()
            owner = owner[int(step)] if step.isdigit() else getattr(owner, step)
        if last.isdigit():
            owner[int(last)] = value
        elif isinstance(value, list):
            getattr(owner, last)[:] = value
        else:
            setattr(owner, last, value)
    return snapshot


DOUBLES = [
    "slot_seconds",
    "time_budget_seconds",
    "subscribers[1].rates_bps[1]",
    *(f"packets[1].{name}" for name in ("arrival", "expiry", "reward", "sent_bits")),
    *(f"bearers[0].{n}" for n in ("head_delay_seconds", "delay_budget_seconds", "reward_per_byte")),
    *(f"state.holds[0].{name}" for name in ("share", "turn_slots")),
    *(f"state.histories[0].{name}" for name in ("served_bps", "mean_band_bps", "spread")),
    *(f"state.histories[0].{name}" for name in ("excess_bits", "saved_bits", "max_bps")),
    *(f"state.queues[0].{name}" for name in ("planned_share", "served_bps", "arrival_bps")),
    *(f"state.queues[0].{side}_floor_slots" for side in ("behind", "ahead_of")),
    *(f"state.slices[0].{name}_slots" for name in ("behind", "ahead", "excess")),
    "state.trespass_share",
    "state.reserved_share",
    "subscribers[1].max_bps",
    "flows[0].late_probability",
    "caller.round_trip_seconds",
    "policy.floor_share",
    *(f"state.balances[0].{name}_bits" for name in ("credit", "excess", "debt", "behind")),
    *(f"flows[0].{name}" for name in ("guaranteed_bps", "max_bps")),
    *(f"cell.slices[0].{name}_share" for name in ("min", "max", "dedicated")),
    "cell.block_error_rate",
    "policy.delay_cost_per_second",
]


@pytest.mark.parametrize("place", DOUBLES)
@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, -1e-9])
def test_every_double_must_be_finite_and_not_negative(place, value):
    error = refusal(changed(good(), {place: value}))
    assert error.code == StatusCode.INVALID_ARGUMENT
    assert error.message.startswith(f"{place}: must be ")
    assert error.message.endswith(f"not {value}")


def doubles_in(message):
    for field in message.fields:
        if field.message_type:
            yield from doubles_in(field.message_type)
        elif field.type == field.TYPE_DOUBLE:
            yield field.name


def test_that_is_every_double_of_the_api():
    listed = {re.findall(r"[a-z_]+", place)[-1] for place in DOUBLES}
    assert listed | {"sinr_db", "mcs_sinr_db"} == set(doubles_in(pb.DecideRequest.DESCRIPTOR))


HIGHEST = {
    "subscribers[1].layers": 4,
    "policy.delay_cost_per_second": 10**6,
    "cell.cqi_table": 4,
    "cell.nr_mcs_table": 3,
    "cell.harq_slots": 1000,
    "cell.header_bytes": 1000,
    "cell.first_subband_rbs": 1,
    "cell.slices[0].min_share": 1,
    "cell.slices[0].max_share": 1,
    "cell.slices[0].dedicated_share": 1,
    "flows[0].guaranteed_bps": 10**15,
    "flows[0].max_bps": 10**15,
    "state.histories[0].spread": 10**6,
}


@pytest.mark.parametrize(("place", "highest"), HIGHEST.items())
def test_a_range_ends_where_it_says(place, highest):
    decide(changed(good(), {place: highest}))
    error = refusal(changed(good(), {place: highest + 1}))
    assert error.code == StatusCode.INVALID_ARGUMENT
    stated = re.fullmatch(re.escape(place) + r": must be from 0 to (\S+), not (\S+)", error.message)
    assert (float(stated[1]), float(stated[2])) == (highest, highest + 1)


FLOW = {"flows[0].subscriber": 4, "flows[0].guaranteed_bps": 1000}
SLICES = {"cell.slices[0].id": 1, "cell.slices[0].min_share": 0.7, "cell.slices[1].id": 2}
BEARER = {"bearers[0].subscriber": 4, "bearers[0].queue": 1, "bearers[0].five_qi": 9}
ODD_BEARER = {**BEARER, "bearers[0].five_qi": 200, "bearers[0].queued_bytes": 50}
NO_RATES = {"subscribers[0].rates_bps": [], "subscribers[1].rates_bps": []}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"slot": 2**64 - 1}, "slot: must be from 0 to"),
        ({"slot_seconds": 1e-9}, "slot_seconds: must be from 1e-06"),
        ({"minislots": 15}, "minislots: must be from 0 to 14, not 15"),
        ({"subscribers[1].rates_bps": [1]}, "subscribers[1].rates_bps: has 1 rates, but"),
        ({"subscribers[1].rates_bps": []}, "subscribers[1].rates_bps: is empty"),
        ({"subscribers[1].rates_bps[0]": 2e15}, "subscribers[1].rates_bps[0]: must be from 0 to"),
        ({"packets[0].rates_bps": [1, 2, 3]}, "packets[0].rates_bps: has 3 rates"),
        ({"packets[0].rates_bps": [1, -2]}, "packets[0].rates_bps[1]: must be"),
        ({"cell.rb_sizes": [1, 1, 1]}, "subscribers[0].rates_bps: has 2 rates"),
        ({"subscribers[1].id": 4}, "subscribers[1].id: duplicate id 4"),
        ({"packets[1].id": 1}, "packets[1].id: duplicate id 1, first at index 0"),
        ({"packets[1].subscriber": -6}, "packets[1].subscriber: unknown subscriber -6"),
        ({"packets[1].length_bytes": 0}, "packets[1].length_bytes: must be at least 1"),
        ({"packets[1].sent_bits": 8000.5}, "packets[1].sent_bits: 8000.5 is more than"),
        ({"packets[1].arrival": 11}, "packets[1].arrival: must be before the end of slot 10"),
        ({"packets[1].reward": 1e31}, "packets[1].reward: must be from 0 to 1e+30"),
        ({"policy.name": "mrr"}, "policy.name: unknown policy 'mrr'; known: mrr-lp2, mrr-ilp,"),
        ({"policy.name": "x" * 20_000}, "policy.name: unknown policy 'xxx"),
        ({"policy.solver": "glop"}, "policy.solver: unknown solver 'glop'; known: ortools, native"),
        ({"policy.queue_order": 9}, "policy.queue_order: must be from 0 to 4, not 9"),
        ({"policy.urllc_policy": -1}, "policy.urllc_policy: must be"),
        ({"state.holds[0].rb": 2}, "state.holds[0].rb: there is no RB 2"),
        ({"state.holds[1].packet_id": 2}, "state.holds[1].rb: RB 0 is held twice"),
        ({"state.holds[0].share": 1}, "state.holds[0].share: must be below 1"),
        (
            {"state.holds[0].share": 0.5, "state.holds[0].partner_id": 1},
            "state.holds[0].partner_id",
        ),
        ({"state.histories[1].subscriber": 4}, "state.histories[1].subscriber: subscriber 4 has"),
        ({"reserved_rbs": [1, 2]}, "reserved_rbs[1]: there is no RB 2"),
        ({"subscribers[1].cqi": [3]}, "subscribers[1].cqi: give rates_bps or cqi, not both"),
        (
            {**NO_RATES, "subscribers[0].cqi": [3, 16]},
            "subscribers[0].cqi[1]: must be from 0 to 15",
        ),
        ({**NO_RATES, "subscribers[0].cqi": [3]}, "cell.rb_sizes: is required"),
        (
            {"subscribers[1].rates_bps": [], "subscribers[1].cqi": [1] * 3},
            "subscribers[1].cqi: has",
        ),
        ({"cell.rb_sizes": [1, 0]}, "cell.rb_sizes[1]: must be from 1 to 275, not 0"),
        ({"cell.downlink_symbols": [14, 15]}, "cell.downlink_symbols[1]: must be from 0 to 14"),
        ({"cell.block_error_rate": 1}, "cell.block_error_rate: must be from 0 to below 1"),
        ({**SLICES, "cell.slices[1].id": 1}, "cell.slices[1].id: duplicate id 1"),
        ({**SLICES, "cell.slices[1].min_share": 0.4}, "cell.slices[1].min_share: brings the"),
        (
            {**SLICES, "cell.slices[1].dedicated_share": 0.4},
            "cell.slices[1].dedicated_share: brings the slices' minimums to 1.1, above 1",
        ),
        ({**SLICES, "cell.slices[0].max_share": 0.5}, "cell.slices[0].min_share: 0.7 is above max"),
        (
            {"cell.slices[0].dedicated_share": 0.3, "cell.slices[0].max_share": 0.2},
            "cell.slices[0].dedicated_share: 0.3 is above max_share, 0.2",
        ),
        ({**FLOW, **SLICES, "flows[0].slice": 3}, "flows[0].slice: unknown slice 3"),
        ({**FLOW, "flows[0].max_bps": 999}, "flows[0].max_bps: must be zero or at least guarant"),
        ({**FLOW, "flows[1].subscriber": 4}, "flows[1].queue: queue 0 of subscriber 4 is listed"),
        (
            {**FLOW, "state.balances[0].subscriber": 4, "state.balances[1].subscriber": 4},
            "state.balances[1].queue: queue 0 of subscriber 4 is listed twice",
        ),
        *(
            (
                {"cell.granularity": 1, place: 1},
                f"cell.granularity: must be GRANULARITY_SLOT to use {place.partition('[')[0]}",
            )
            for place in (
                "cell.nr_mcs_table",
                "cell.effective_rate",
                "cell.max_block_prbs",
                "cell.slices[0].id",
                "flows[0].max_bps",
                "cell.uplink",
            )
        ),
        (
            {"cell.granularity": 2, "cell.contiguous": True},
            "cell.granularity: must be GRANULARITY_S",
        ),
        (
            {"cell.granularity": 4, "packets[1].rates_bps": [1, 1]},
            "packets[1].rates_bps: with whole",
        ),
        ({**BEARER, "bearers[0].subscriber": 3}, "bearers[0].subscriber: unknown subscriber 3"),
        ({**BEARER, "bearers[0].queue": 0}, "bearers[0].queue: subscriber 4 already has a queue 0"),
        (ODD_BEARER, "bearers[0].five_qi: unknown 5QI 200: give delay_budget_seconds and reward_"),
        ({**ODD_BEARER, "bearers[0].five_qi": 11}, "bearers[0].five_qi: unknown 5QI 11"),
        ({**ODD_BEARER, "bearers[0].reward_per_byte": 2}, "bearers[0].five_qi: unknown 5QI"),
        ({**ODD_BEARER, "bearers[0].delay_budget_seconds": 1}, "bearers[0].five_qi: unknown 5QI"),
        ({**BEARER, "bearers[0].five_qi": 0}, "bearers[0].delay_budget_seconds: is required"),
    ],
)
def test_the_error_names_the_field(changes, message):
    snapshot = changed(good(), changes)
    error = refusal(snapshot)
    assert (error.code, error.message[: len(message)]) == (StatusCode.INVALID_ARGUMENT, message)
    assert len(error.message) < 1001
    in_preempt = refusal(pb.PreemptRequest(snapshot=snapshot), SCHEDULER.preempt)
    assert in_preempt.message == "snapshot." + error.message


@pytest.mark.parametrize(
    ("snapshot", "message"),
    [
        (lambda: request([[1] * 276]), "subscribers[0].rates_bps: 276 RBs, and the limit is 275"),
        (lambda: pb.DecideRequest(cell={"rb_sizes": [1] * 276}), "cell.rb_sizes: 276 RBs"),
        (lambda: request([[1]] * 4097), "subscribers: 4097 entries, and the limit is 4096"),
        (lambda: b"\x2a\x00" * 16_000_000, "packets: 16000000 entries, and the limit is 50000"),
        (
            lambda: request([[1]], [packet(i, queue=i) for i in range(limits.MAX_QUEUES + 1)]),
            "packets[16384].queue: 16385 queues",
        ),
        (lambda: pb.DecideRequest(policy={"name": "x" * 40_000}), "policy: 40004 bytes"),
        (lambda: pb.DecideRequest(cell={"slices": [{}] * 65}), "cell.slices: 65 slices, and the"),
        (
            lambda: pb.DecideRequest(cell={"downlink_symbols": [14] * 1281}),
            "cell.downlink_symbols: 1281 slots, and the limit is 1280",
        ),
        (lambda: pb.DecideRequest(flows=[{}] * 16_385), "flows: 16385 entries"),
        (lambda: pb.DecideRequest(state={"balances": [{}] * 53_249}), "state.balances: 53249 en"),
    ],
)
def test_past_a_limit(snapshot, message):
    error = refusal(snapshot())
    assert (error.code, error.message[: len(message)]) == (StatusCode.RESOURCE_EXHAUSTED, message)


@pytest.mark.parametrize(
    "changes",
    [
        {"packets[0].expiry": 0},
        {"packets[0].expiry": 1.7e308},
        {"packets[0].reward": 0, "packets[1].reward": 0},
        {"packets[0].arrival": -0.0},
        {"state.holds[0].packet_id": 99, "state.histories[0].subscriber": 99},
        {"state.slot": 500},
        {"subscribers[0].rates_bps": [], "subscribers[0].blocked": True},
        {**NO_RATES, "packets[0].rates_bps": [1e6, 1e6], "packets[1].rates_bps": [2e6, 1e6]},
    ],
)
def test_odd_but_ordinary(changes):
    plan = decide(changed(good(), changes))
    assert sum(len(grant.rbs) * grant.fraction for grant in plan.grants) == pytest.approx(2)


@pytest.mark.parametrize(
    "changes",
    [
        {**FLOW, "flows[0].subscriber": 99},
        {**FLOW, "flows[0].slice": 3},
        {**FLOW, "flows[0].max_bps": 1000},
        {"state.balances[0].subscriber": 99, "state.balances[1].subscriber": 99},
        {**SLICES, "cell.slices[1].min_share": 0.2, "cell.slices[2].min_share": 0.1},
        {"cell.subband_rbs": 4, "cell.first_subband_rbs": 4},
    ],
)
def test_odd_flows_and_slices_are_planned(changes):
    assert decide(changed(good(), changes)).grants


def test_an_unknown_5qi_is_as_good_as_none_with_a_budget_and_a_reward():
    own = {**ODD_BEARER, "bearers[0].delay_budget_seconds": 0.01, "bearers[0].reward_per_byte": 9}
    plan = decide(changed(good(), own))
    assert plan == decide(changed(good(), {**own, "bearers[0].five_qi": 0}))
    assert pb.QueueBytes(queue=1, payload_bytes=50) in plan.transport_blocks[0].queues


@pytest.mark.parametrize("holds", range(3))
def test_histories_are_read_whatever_the_size_of_the_state(holds):
    snapshot = good()
    snapshot.state.histories[0].seen_slots = 7
    del snapshot.state.holds[:]
    snapshot.state.holds.extend(pb.Hold(rb=k, packet_id=1) for k in range(holds))
    assert decide(snapshot).state.histories[0].seen_slots == 8


def test_an_empty_snapshot_gets_an_empty_plan():
    assert decide(pb.DecideRequest()) == pb.DecideResponse(state={})


def plan_of(data):
    plan = pb.DecideResponse.FromString(SCHEDULER.decide(data).reply)
    plan.ClearField("solve_seconds")
    return plan


@pytest.mark.parametrize(
    "extra",
    [
        b"\x78\x05\xa2\x06\x02hi\xad\x06abcd",  # unknown fields 15, 100 and 101
        b"\x7b\x08\x01\x7c",  # an unknown group
        b"\x88\x00\x8b\x00",  # slot again, with a long tag and a long value
        b"\x32\x05\x0a\x03edf",  # policy in two pieces
        b"\x3a\x06\x12\x04\x08\x01\x10\x02",  # state in two pieces
        b"\x60\x01",  # reserved_rbs, not packed
        b"\x22\x14\x08\x07" + 2 * (b"\x11" + struct.pack("<d", 1e6)),  # rates_bps, not packed
        b"\x0d\x01\x02\x03\x04",  # slot with the wrong wire type
        b"\x18\x82\x80\x80\x80\x10",  # minislots past 32 bits
    ],
)
def test_any_encoding_reads_as_protobuf_reads_it(extra):
    data = good().SerializeToString() + extra
    parsed = pb.DecideRequest.FromString(data)
    parsed.DiscardUnknownFields()
    assert plan_of(data) == decide(parsed)


@pytest.mark.parametrize("extra", [b"\x2a", b"\x2a\x05\x08", b"\x00\x00", b"\x32\x03\x0a\x01\xff"])
def test_what_is_not_protobuf_is_refused(extra):
    error = refusal(good().SerializeToString() + extra)
    assert error.message == "request: is not a well-formed mrr.v1.DecideRequest"
