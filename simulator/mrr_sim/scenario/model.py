"""A whole scenario: what its tables must agree on, and what follows from them."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

from pydantic import ValidationError, model_validator

from mrr_sim.scenario.distribution import Section
from mrr_sim.scenario.errors import ScenarioError, did_you_mean, explain
from mrr_sim.scenario.tables import (
    CarrierOptions,
    CellOptions,
    ChannelOptions,
    LinkOptions,
    PolicyOptions,
    RunOptions,
    StackOptions,
    SubscriberOptions,
    UplinkOptions,
)
from mrr_sim.scenario.trace_files import ChannelTrace, PacketTrace
from mrr_sim.scenario.traffic_types import TrafficOptions, TrafficType

VERSION = 1
_LOGICAL_CHANNEL_GROUPS = 8
_BLOCK_KEYS = (
    *("single_mcs", "effective_rate", "nr_mcs_table", "contiguous", "max_block_prbs"),
    *("bearers", "slices"),
)


class Scenario(Section):
    """A cell and its traffic. scenarios/paper.toml explains each key."""

    version: Literal[1] = 1
    run: RunOptions = RunOptions()
    subscribers: SubscriberOptions = SubscriberOptions()
    carrier: CarrierOptions = CarrierOptions()
    channel: ChannelOptions = ChannelOptions()
    link: LinkOptions = LinkOptions()
    cell: CellOptions = CellOptions()
    uplink: UplinkOptions = UplinkOptions()
    stack: StackOptions = StackOptions()
    traffic: TrafficOptions = TrafficOptions()
    policy: PolicyOptions = PolicyOptions()
    packet_trace: PacketTrace = PacketTrace()
    channel_trace: ChannelTrace = ChannelTrace()

    @model_validator(mode="after")
    def _indices_exist(self) -> Self:
        lists = {"cell.reserved_rbs": (self.cell.reserved_rbs, self.rb_count)}
        for index, kind in enumerate(self.traffic.types):
            lists[f"traffic.types[{index}].subscribers"] = kind.subscribers, self.subscribers.count
        for key, (indices, count) in lists.items():
            if max(indices, default=0) >= count or len(set(indices)) < len(indices):
                raise ValueError(f"{key}: give numbers from 0 to {count - 1}, each at most once")
        return self

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        groups, slices = self.subscribers.groups, {one.id for one in self.cell.slices}
        for index, kind in enumerate(self.traffic.types):
            if kind.group and kind.group not in groups:
                raise ValueError(
                    f"traffic.types[{index}].group: subscribers.groups has no {kind.group!r}."
                    + did_you_mean(kind.group, list(groups))
                )
            if slices and kind.slice not in slices | {0}:
                raise ValueError(f"traffic.types[{index}].slice: no slice has the id {kind.slice}")
        used = {kind.group for kind in self.traffic.types}
        for name in groups:
            if name not in used and not ("" in used or self.packet_trace.files):
                hint = did_you_mean(name, sorted(used))
                raise ValueError(f"subscribers.groups.{name}: no traffic type is for it.{hint}")
        return self

    @model_validator(mode="after")
    def _granularity_fits(self) -> Self:
        granularity = self.cell.granularity
        if (keys := self._keys_that_need_whole_slots()) and granularity not in ("auto", "slot"):
            raise ValueError(f'{keys[0]} needs granularity "slot", not "{granularity}"')
        if 0 < self.cell.max_block_prbs < self.rb_sizes[0]:
            raise ValueError(f"cell.max_block_prbs: is less than one RB of {self.rb_sizes[0]} PRBs")
        return self

    @model_validator(mode="after")
    def _elastic_traffic_fits(self) -> Self:
        if self.has_elastic and self.cell.urllc_by_preempt:
            raise ValueError("cell.urllc_by_preempt needs packets, and an elastic type is a bearer")
        if self.has_elastic and self.run.packets and all(kind.elastic for kind in self.types):
            raise ValueError("run.packets: elastic traffic has no packets, so give run.seconds")
        return self

    @model_validator(mode="after")
    def _uplink_fits(self) -> Self:
        if not self.uplink.enabled:
            return self
        if self.link.harq_slots <= self.uplink.grant_delay_slots:
            raise ValueError(
                "link.harq_slots: an uplink resend needs a grant, so give more than "
                f"uplink.grant_delay_slots, which is {self.uplink.grant_delay_slots}"
            )
        if self.uplink.dft_spread and self.link.layers > 1:
            raise ValueError("link.layers: uplink.dft_spread allows only one")
        if self.cell.urllc_by_preempt or any(kind.urllc for kind in self.types):
            raise ValueError("uplink.enabled: the uplink has no URLLC, since nothing can puncture")
        if len(self.types) > _LOGICAL_CHANNEL_GROUPS:
            raise ValueError(
                "traffic.types: each is a logical channel group in the uplink, so give at most "
                f"{_LOGICAL_CHANNEL_GROUPS}"
            )
        return self

    def _keys_that_need_whole_slots(self) -> list[str]:
        values = {f"cell.{key}": getattr(self.cell, key) for key in _BLOCK_KEYS}
        values["uplink.enabled"] = self.uplink.enabled
        values["link.harq_slots"] = self.link.harq_slots
        values["subscribers.max_bps"] = self.subscribers.max_bps
        values["stack.refused_share"] = self.stack.refused_share
        values["an elastic type"] = self.has_elastic
        values["a type's guaranteed_bps, max_bps or slice"] = any(
            kind.has_rate_or_slice for kind in self.types
        )
        return [key for key, value in values.items() if value]

    @property
    def whole_slots(self) -> bool:
        return self.cell.granularity == "slot" or bool(self._keys_that_need_whole_slots())

    @property
    def types(self) -> Sequence[TrafficType]:
        """The traffic types that are played. A packet trace takes the place of them all."""
        return () if self.packet_trace.files else self.traffic.types

    @property
    def uses_bearers(self) -> bool:
        return self.cell.bearers or self.uplink.enabled

    @property
    def tdd_symbols(self) -> list[int]:
        """For each slot of the pattern, its symbols in the direction that is simulated."""
        return (self.uplink.symbols if self.uplink.enabled else self.carrier.downlink_symbols) or [
            14
        ]

    @property
    def has_elastic(self) -> bool:
        return any(kind.elastic for kind in self.types)

    @property
    def has_flows(self) -> bool:
        return any(kind.has_flow for kind in self.types)

    @property
    def queue_per_type(self) -> bool:
        return self.cell.queue_per_type or self.uses_bearers or self.has_flows or self.has_elastic

    def has_bearer(self, kind: TrafficType) -> bool:
        """Whether the scheduler sees the type's bytes, and not its packets."""
        return kind.elastic or (self.uses_bearers and not kind.urllc)

    def subscribers_of(self, kind: TrafficType) -> Sequence[int]:
        """Groups are numbered one after another, as they are listed."""
        first = 0
        for name, size in self.subscribers.groups.items():
            if kind.group and name == kind.group:
                return range(first, first + size)
            first += size
        return kind.subscribers or range(self.subscribers.count)

    @property
    def slot_seconds(self) -> float:
        return 0.001 / (1 << self.carrier.numerology)

    @property
    def prb_hz(self) -> float:
        return 180e3 * (1 << self.carrier.numerology)

    @property
    def rb_sizes(self) -> list[int]:
        """The PRBs in each RB. The last may be short."""
        prbs, size = self.carrier.prbs, self.carrier.prbs_per_rb
        return [min(size, prbs - first) for first in range(0, prbs, size)]

    @property
    def rb_count(self) -> int:
        return len(self.rb_sizes)

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self:
        """Raises `ScenarioError`, which names each key at fault."""
        version = document.get("version", VERSION)
        if type(version) is int and version > VERSION:
            raise ScenarioError(
                f"version: {version} is newer than this mrr-sim, which reads version {VERSION}"
            )
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            raise ScenarioError(explain(cls, error)) from None

    def document(self) -> dict[str, Any]:
        """Every key, as a file would give it: groups stand in place of the count."""
        document = self.model_dump()
        if self.subscribers.groups:
            del document["subscribers"]["count"]
        return document

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A checked copy with some keys changed, such as `{"traffic.types[0].share": 20}`."""
        document = self.document()
        for key, value in values.items():
            put(document, key, value)
        return self.from_dict(document)

    def value(self, key: str) -> Any:
        """What a key is set to, or None if it is not."""
        node: Any = self.model_dump()
        try:
            for part in _parts(key):
                node = node[int(part) if isinstance(node, list) else part]
        except LookupError, TypeError, ValueError:
            return None
        return node


def put(document: dict[str, Any], key: str, value: Any) -> None:
    *parents, last = _parts(key)
    node: Any = document
    try:
        for part in parents:
            node = node[int(part)] if isinstance(node, list) else node.setdefault(part, {})
        node[int(last) if isinstance(node, list) else last] = copy.deepcopy(value)
    except AttributeError, IndexError, TypeError, ValueError:
        raise ScenarioError(f"{key}: the scenario has no such place") from None


def _parts(key: str) -> list[str]:
    return key.replace("]", "").replace("[", ".").split(".")
