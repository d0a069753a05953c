"""What the checker must know of a request, and how it says that a plan is broken."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.check.rules import CellRules

TIME_TOLERANCE = 1e-9  # slots
_PLAIN = pb.Subscriber()


def bit_tolerance(bits: float) -> float:
    return 1e-6 + 1e-9 * bits


class BrokenPlan(Exception):
    """A reply breaks `rule` at `place`, a path in the reply such as `grants[3]`."""

    def __init__(self, rule: str, place: str, detail: str) -> None:
        super().__init__(rule, place, detail)
        self.rule, self.place, self.detail = rule, place, detail

    def __str__(self) -> str:
        return f"{self.place}: {self.detail} (rule: {self.rule})"


class PacketFacts(Protocol):
    """The fields of a `Packet` that the rules speak of."""

    @property
    def arrival(self) -> float: ...
    @property
    def expiry(self) -> float: ...
    @property
    def subscriber(self) -> int: ...
    @property
    def length_bytes(self) -> int: ...
    @property
    def urllc(self) -> bool: ...
    @property
    def rates_bps(self) -> Sequence[float]: ...
    @property
    def sent_bits(self) -> float: ...
    @property
    def queue(self) -> int: ...


class SlotView(NamedTuple):
    """One request, as look-ups.

    Rates are this slot's, on all layers, however the channel came. An uplink rate depends on its
    block's width, so there they only tell whether a subscriber has a channel.
    """

    rules: CellRules
    slot: int
    packets: Mapping[int, PacketFacts]  # by id, in listed order
    rates_bps: Mapping[int, Sequence[float]] | Sequence[Sequence[float]]  # by subscriber, then RB
    urgent: Iterable[int] = ()  # at least the URLLC packets and those that have expired
    cqis: Mapping[int, Sequence[int]] | None = None  # on each RB, for those that report CQI
    blocked: Collection[int] = ()
    bearer_bytes: Mapping[tuple[int, int], int] | None = None  # not yet granted, by bearer
    layers: Mapping[int, int] | None = None  # by subscriber, as in the request
    subscribers: Mapping[int, pb.Subscriber] | None = None  # for the fields that are not above

    def subscriber(self, subscriber_id: int) -> pb.Subscriber:
        return self.subscribers.get(subscriber_id, _PLAIN) if self.subscribers else _PLAIN

    def res_per_prb(self, subscriber_id: int) -> int:
        """The resource elements of a PRB that count for a subscriber in this slot."""
        own_res = self.subscriber(subscriber_id).data_res_per_prb
        return self.rules.res_per_prb(self.rules.symbols(self.slot), own_res)

    def lacks_harq_process(self, subscriber_id: int) -> bool:
        subscriber = self.subscriber(subscriber_id)
        return subscriber.HasField("free_harq_processes") and not subscriber.free_harq_processes

    def request_grant_bytes(self, subscriber_id: int) -> int:
        """The payload for a scheduling request, which counts only if no bearer awaits a grant."""
        if not self.subscriber(subscriber_id).scheduling_request:
            return 0
        bearers = (self.bearer_bytes or {}).items()
        has_backlog = any(size for (owner, _), size in bearers if owner == subscriber_id)
        return 0 if has_backlog else self.rules.request_grant_bytes


def view_of(request: pb.DecideRequest) -> SlotView:
    rules = CellRules(request, _rb_count(request))
    subscribers = {subscriber.id: subscriber for subscriber in request.subscribers}
    cqis = {one.id: rules.on_each_rb(one.cqi[:]) for one in subscribers.values() if one.cqi}
    symbols = rules.symbols(request.slot)
    packets = {packet.id: packet for packet in request.packets}
    return SlotView(
        rules,
        request.slot,
        packets,
        {one.id: _rates_bps(rules, one, cqis.get(one.id), symbols) for one in subscribers.values()},
        urgent=packets,
        cqis=cqis,
        blocked={one.id for one in subscribers.values() if one.blocked},
        bearer_bytes={
            (bearer.subscriber, bearer.queue): max(0, bearer.queued_bytes - bearer.granted_bytes)
            for bearer in request.bearers
        },
        layers={one.id: one.layers for one in subscribers.values()},
        subscribers=subscribers,
    )


def _rates_bps(
    rules: CellRules, subscriber: pb.Subscriber, cqis: list[int] | None, symbols: int
) -> list[float]:
    layers, own_res = subscriber.layers, subscriber.data_res_per_prb
    if cqis:
        return rules.cqi_rates_bps(cqis, layers, symbols, own_res)
    if subscriber.HasField("mcs"):
        return rules.mcs_rates_bps(subscriber.mcs, layers, symbols, own_res)
    if subscriber.sinr_db:
        return rules.mcs_rates_bps(len(rules.mcs_sinr_db) - 1, layers, symbols, own_res)
    return list(subscriber.rates_bps) or [0.0] * len(rules.rb_sizes)


def _rb_count(request: pb.DecideRequest) -> int:
    for owners in (request.subscribers, request.packets):
        for owner in owners:
            if owner.rates_bps:
                return len(owner.rates_bps)
    subbands = max((len(one.cqi or one.sinr_db) for one in request.subscribers), default=0)
    width = request.cell.subband_rbs or 1
    return subbands and (request.cell.first_subband_rbs or width) + (subbands - 1) * width
