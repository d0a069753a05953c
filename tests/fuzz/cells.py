"""The engine's random cells, with what only a real gNB sends: its accounts, MCSs and uplink."""

import random

from mrr.v1 import scheduler_pb2 as pb
from tests.engine.build import advance
from tests.engine.random_cells import add_packets, change_channel, random_cell, rb_count_of

UPLINK_SHARE, WIDE_SHARE = 0.35, 0.1  # of the cells in whole slots
REFUSED_SHARE = 0.15  # of the blocks, which the stack does not send
SLEEPING_SHARE, WAKING_SHARE = 0.03, 0.15  # the chance in each slot, as under DRX
MCS_COUNT = 28  # every table has these


def any_cell(rng: random.Random, name: str, solver: str) -> pb.DecideRequest:
    request = random_cell(rng, name, solver)
    if request.cell.granularity != pb.GRANULARITY_SLOT:  # whole slots have most of the fields
        request = random_cell(rng, name, solver)
    if rng.random() < 0.3:
        request.caller.round_trip_seconds = rng.uniform(0, 0.01)
        request.caller.missed_slots = rng.randint(0, 3)
    if request.cell.granularity == pb.GRANULARITY_SLOT:
        if rng.random() < WIDE_SHARE:
            _widen(rng, request)
        if rng.random() < UPLINK_SHARE:
            _turn_to_uplink(rng, request)
        _add_bearers(rng, request)
        _add_promises(rng, request)
    elif request.cell.granularity and rng.random() < 0.3:
        request.flows.add(subscriber=rng.choice(request.subscribers).id)
    _classify_flows(rng, request)
    report_channels(rng, request)
    return request


def _widen(rng, request):
    """Real carriers, and RB counts around the widths of a DCI's bitmap and of a machine word."""
    request.cell.rb_sizes[:] = rng.choice([[16] * 17 + [1], [2] * 32, [1] * 33, [1] * 65])
    for packet in request.packets:
        packet.ClearField("rates_bps")


def _turn_to_uplink(rng, request):
    cell, rb_count = request.cell, rb_count_of(request)
    cell.uplink = True
    cell.rb_sizes[:] = rng.choices(rng.choice([[1], [4], [1, 2, 7, 16]]), k=rb_count)
    cell.uplink_symbols[:] = cell.downlink_symbols
    cell.ClearField("downlink_symbols")
    cell.ClearField("cqi_table")
    cell.dft_spread = rng.random() < 0.4
    cell.grant_delay_slots = rng.choice([0, 2, 40])
    cell.request_grant_bytes = rng.choice([0, 0, 1, 5000])
    if rng.random() < 0.3:
        cell.mcs_sinr_db[:] = sorted(rng.choices(range(-8, 25), k=rng.choice([1, 9, MCS_COUNT])))
    for subscriber in request.subscribers:
        subscriber.full_power_prbs = rng.choice([0, 1, 3, 10, 300])
        if cell.dft_spread:
            subscriber.layers = min(subscriber.layers, 1)
    _keep_uplink_packets(request)


def _keep_uplink_packets(request):
    for packet in request.packets:
        packet.urllc = False
        packet.ClearField("rates_bps")


def _add_bearers(rng, request):
    for subscriber in request.subscribers:
        if rng.random() < 0.4:
            request.bearers.add(
                subscriber=subscriber.id,
                queue=20,
                queued_bytes=rng.choice([0, 40, 3000, 10**7]),
                five_qi=rng.choice([1, 3, 5, 6, 9, 80]),
            )
    for bearer in request.bearers:
        bearer.kind = rng.choice([0, 0, *pb.QueueKind.values()])
        if rng.random() < 0.6:
            bearer.sent_bytes = rng.choice([0, 5000, 2**40])
        if request.cell.uplink:
            bearer.granted_bytes = rng.choice([0, 0, 50, 10**6])


def _add_promises(rng, request):
    request.policy.runners_up = rng.choice([0, 0, 1, 3, 1000])
    if rng.random() < 0.4:
        request.policy.floor_share = rng.choice([0, 0.05, 1])
    for subscriber in request.subscribers:
        if rng.random() < 0.15:
            subscriber.max_bps = rng.choice([2e3, 3e5, 1e8])
    for flow in request.flows:
        if rng.random() < 0.3:
            flow.sent_bytes = rng.choice([0, 5000])


def _classify_flows(rng, request):
    for flow in request.flows:
        flow.kind = rng.choice([0, *pb.QueueKind.values()])
        flow.five_qi = rng.choice([0, 0, 1, 9, 85])
        flow.late_probability = rng.choice([0, 1e-5, 0.5])


def report_channels(rng: random.Random, request: pb.DecideRequest) -> None:
    """Gives each subscriber a new channel, in one of the ways that the cell allows."""
    cell = request.cell
    change_channel(rng, request, rb_count_of(request))
    for subscriber in request.subscribers:
        for name in ("mcs", "sinr_db", "free_harq_processes"):
            subscriber.ClearField(name)
        subscriber.data_res_per_prb = rng.choice([0] * 9 + [6, 60, 168])
        if cell.granularity == pb.GRANULARITY_SLOT and rng.random() < 0.25:
            subscriber.free_harq_processes = rng.choice([0, 1, 2, 16])
        if (cell.uplink or (cell.nr_mcs_table and cell.rb_sizes)) and rng.random() < 0.3:
            subscriber.mcs = rng.randrange(len(cell.mcs_sinr_db) or MCS_COUNT)
        elif cell.uplink:
            # Whole numbers of dB meet a cell's own thresholds exactly.
            count = len(subscriber.cqi) or 1
            subscriber.sinr_db.extend(rng.randint(-20, 60) / 2 for _ in range(count))
        else:
            continue
        subscriber.ClearField("rates_bps")
        subscriber.ClearField("cqi")
        subscriber.scheduling_request = cell.uplink and rng.random() < 0.25


def next_slot(
    rng: random.Random, request: pb.DecideRequest, plan: pb.DecideResponse, gap_slots: int = 0
) -> pb.DecideRequest:
    """The next request of a stack that has new traffic, and refuses some of its bearers' blocks."""
    request = advance(request, plan)
    request.slot += gap_slots
    for subscriber in request.subscribers:
        if rng.random() < (WAKING_SHARE if subscriber.blocked else SLEEPING_SHARE):
            subscriber.blocked = not subscriber.blocked
    sent = {
        (block.subscriber, entry.queue): entry.payload_bytes
        for block in plan.transport_blocks
        if rng.random() > REFUSED_SHARE
        for entry in block.queues
    }
    for queue in (*request.bearers, *request.flows):
        if queue.HasField("sent_bytes"):
            total = queue.sent_bytes + sent.get((queue.subscriber, queue.queue), 0)
            is_new_bearer = rng.random() < 0.01
            queue.sent_bytes = 0 if is_new_bearer else total
    for bearer in request.bearers:
        bearer.queued_bytes -= min(
            bearer.queued_bytes, sent.get((bearer.subscriber, bearer.queue), 0)
        )
        bearer.queued_bytes += rng.choice([0, 0, 0, 60, 4000])
    if rng.random() < 0.25:
        report_channels(rng, request)
    add_packets(rng, request, rb_count_of(request), rng.choice([0, 1, 1, 2]))
    if request.cell.uplink:
        _keep_uplink_packets(request)
    return request
