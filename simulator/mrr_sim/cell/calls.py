"""The base station's calls to the scheduler, and their counts."""

import itertools
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from mrr.v1 import scheduler_pb2 as pb
from mrr_client import Client
from mrr_client.check import BrokenPlan, check_slot
from mrr_client.check.drops import urllc_minislots
from mrr_sim.cell.packet import Packet
from mrr_sim.cell.station import Station
from mrr_sim.results.histogram import Durations

_PACKET_FIELDS = ("id", "arrival", "expiry", "subscriber", "length_bytes", "reward", "queue")


class Calls:
    def __init__(
        self, client: Client, on_request: Callable[[bytes], object] | None, *, check: bool
    ) -> None:
        self._client, self._on_request = client, on_request
        self._checks = check
        self._last_call = pb.DecideRequest()  # tells the server's dashboard how it looked from here
        self.count = self._degraded = self._shortfalls = self._preempts = 0
        self._admitted: Counter[int] = Counter()
        self._slice_shares: dict[int, float] = defaultdict(float)
        self.round_trips, self.solves = Durations(), Durations()

    def serve(self, station: Station, slot: int, sudden: Sequence[Packet]) -> None:
        """Plans, checks and transmits a slot. `sudden` URLLC packets arrive after its `Decide`."""
        request, view = station.request(slot)
        if self._on_request:
            self._on_request(request)
        sent = time.perf_counter()
        plan = self._client.send(request + self._last_call.SerializeToString())
        seconds = time.perf_counter() - sent
        self._last_call.caller.round_trip_seconds = seconds
        self.round_trips.add(seconds)
        if sudden := [packet for packet in sudden if station.buffers.add(packet)]:
            self._preempt(pb.DecideRequest.FromString(request), plan, sudden)
            view = view._replace(urgent=[*view.urgent, *(packet.id for packet in sudden)])
        try:
            if self._checks:
                check_slot(view, plan)
        except BrokenPlan as error:
            raise BrokenPlan(error.rule, f"slot {slot}, {error.place}", error.detail) from None
        station.transmit(view, plan)
        self._count(plan)

    def totals(self) -> dict[str, Any]:
        """The fields of `RunResult` that the replies give."""
        return {
            "planned_slots": self.count,
            "degraded_slots": self._degraded,
            "shortfall_slots": self._shortfalls,
            "preempt_calls": self._preempts,
            "admitted_per_decision": dict(sorted(self._admitted.items())),
            "slice_shares": {id: total / self.count for id, total in self._slice_shares.items()},
        }

    def _count(self, plan: pb.DecideResponse) -> None:
        self.count += 1
        self._degraded += plan.degraded
        self._shortfalls += bool(plan.shortfalls)
        self.solves.add(plan.solve_seconds)
        for decision in plan.decisions:
            self._admitted[len(decision.packet_ids)] += 1
        for use in plan.slice_use:
            self._slice_shares[use.id] += use.share

    def _preempt(
        self, snapshot: pb.DecideRequest, plan: pb.DecideResponse, sudden: Iterable[Packet]
    ) -> None:
        """Amends the plan at each mini-slot boundary before which a packet has arrived."""

        def boundary(packet: Packet) -> int:
            return urllc_minislots(packet.arrival - snapshot.slot, 1, snapshot.minislots).start

        for _, arrived in itertools.groupby(sudden, boundary):
            # One that was dropped has no puncture, so it would be planned a second time.
            dropped = {drop.packet_id for drop in plan.dropped}
            for index in reversed(range(len(snapshot.packets))):
                if snapshot.packets[index].urllc and snapshot.packets[index].id in dropped:
                    del snapshot.packets[index]
            for packet in arrived:
                fields = {name: getattr(packet, name) for name in _PACKET_FIELDS}
                snapshot.packets.add(urllc=True, **fields)
            change = self._client.send_preempt(
                pb.PreemptRequest(snapshot=snapshot, grants=plan.grants, punctures=plan.punctures)
            )
            self._preempts += 1
            del plan.grants[:]
            plan.grants.extend(change.grants)
            plan.punctures.extend(change.punctures)
            plan.dropped.extend(change.dropped)
            plan.losses.extend(change.losses)
            plan.degraded |= change.degraded
        _refill_blocks(snapshot, plan)


def _refill_blocks(snapshot: pb.DecideRequest, plan: pb.DecideResponse) -> None:
    """`Preempt` answers in grants, so the blocks' payloads are worked out again from those."""
    if not plan.transport_blocks:
        return
    queues = {packet.id: (packet.subscriber, packet.queue) for packet in snapshot.packets}
    bits: dict[tuple[int, int] | None, float] = defaultdict(float)
    for grant in plan.grants:
        bits[queues.get(grant.packet_id)] += grant.bits
    for block in plan.transport_blocks:
        for part in block.queues:
            part.payload_bytes = int(bits[block.subscriber, part.queue] / 8 + 1e-6)
