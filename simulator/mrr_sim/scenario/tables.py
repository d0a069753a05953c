"""The tables of a scenario, with each key's type, default and range."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from mrr_sim.scenario.distribution import Distribution, Section

_Distance = Annotated[float, Field(ge=10, le=5000)]  # where TR 38.901's UMa model holds
_Index = Annotated[int, Field(ge=0)]
_Symbols = Annotated[int, Field(ge=0, le=14)]


class RunOptions(Section):
    packets: int = Field(default=5000, ge=0, le=10**15)
    seconds: float = Field(default=0.0, ge=0, le=1e9)
    warmup_seconds: float = Field(default=2.0, ge=0, le=1e9)

    @model_validator(mode="before")
    @classmethod
    def _seconds_replace_packets(cls, given: Any) -> Any:
        timed = isinstance(given, dict) and given.get("seconds")
        return {"packets": 0, **given} if timed else given


class SubscriberOptions(Section):
    groups: dict[str, _Index] = Field(default_factory=dict)
    count: int = Field(default=24, ge=1, le=2048)
    min_distance_m: _Distance = 10.0
    radius_m: _Distance = 250.0
    distances_m: list[_Distance] = Field(default_factory=list)
    height_m: float = Field(default=1.5, ge=1.5, le=13)
    speed_kmh: Distribution = Distribution(constant=3)
    max_bps: float = Field(default=0.0, ge=0, le=1e15)

    @model_validator(mode="before")
    @classmethod
    def _groups_give_the_count(cls, given: Any) -> Any:
        groups = given.get("groups") if isinstance(given, dict) else None
        if isinstance(groups, dict) and groups and all(type(n) is int for n in groups.values()):
            return {"count": sum(groups.values()), **given}
        return given

    @model_validator(mode="after")
    def _placed(self) -> Self:
        if self.groups and self.count != sum(self.groups.values()):
            keys = " or ".join(f"subscribers.groups.{name}" for name in self.groups)
            raise ValueError(f"count is the sum of the groups, so change {keys} instead")
        if self.min_distance_m > self.radius_m:
            raise ValueError("min_distance_m must not exceed radius_m")
        if len(self.distances_m) not in (0, 1, self.count):
            raise ValueError(f"distances_m needs one distance, or {self.count} as in count")
        return self


class CarrierOptions(Section):
    frequency_ghz: float = Field(default=6.0, ge=0.5, le=100)
    numerology: int = Field(default=0, ge=0, le=6)
    prbs: int = Field(default=15, ge=1, le=275)
    prbs_per_rb: int = Field(default=1, ge=1, le=275)
    minislots: int = Field(default=7, ge=1, le=14)
    power_dbm: float = Field(default=42.0, ge=-50, le=100)
    antenna_gain_db: float = Field(default=0.0, ge=-100, le=100)
    antenna_height_m: float = Field(default=25.0, ge=2, le=200)
    noise_figure_db: float = Field(default=7.0, ge=0, le=100)
    downlink_symbols: list[_Symbols] = Field(default_factory=list, max_length=1280)

    @model_validator(mode="after")
    def _has_downlink(self) -> Self:
        if self.downlink_symbols and not any(self.downlink_symbols):
            raise ValueError("downlink_symbols needs a slot with more than 0")
        return self


class ChannelOptions(Section):
    path_loss: Literal["uma-nlos", "uma-los"] = "uma-nlos"
    shadowing_db: float = Field(default=6.0, ge=0, le=20)
    fading: Literal["tdl-a", "tdl-b", "tdl-c", "flat", "none"] = "tdl-c"
    delay_spread_ns: float = Field(default=364.0, ge=0, le=100_000)


class LinkOptions(Section):
    model: Literal["shannon", "cqi"] = "shannon"
    cqi_table: int = Field(default=1, ge=1, le=4)
    layers: int = Field(default=1, ge=1, le=4)
    data_res_per_prb: int = Field(default=144, ge=1, le=168)
    subband_rbs: int = Field(default=1, ge=0, le=275)
    first_subband_rbs: int = Field(default=0, ge=0, le=275)
    cqi_delay_slots: int = Field(default=0, ge=0, le=10_000)
    margin_db: float = Field(default=0.0, ge=0, le=60)
    block_error_rate: float = Field(default=0.0, ge=0, le=1)
    harq_slots: int = Field(default=0, ge=0, le=1000)
    harq_resends: int = Field(default=3, ge=0, le=16)
    harq_processes: int = Field(default=0, ge=0, le=32)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.first_subband_rbs > self.subband_rbs > 0:
            raise ValueError("first_subband_rbs must not exceed subband_rbs")
        if self.harq_slots and self.block_error_rate == 1:
            raise ValueError("harq_slots needs a block_error_rate below 1")
        if self.harq_processes and not self.harq_slots:
            raise ValueError("harq_processes needs harq_slots, for which a block holds its process")
        return self


class SliceOptions(Section):
    """The API's `Slice`."""

    id: int = Field(ge=0, le=2**32 - 1)
    min_share: float = Field(default=0.0, ge=0, le=1)
    max_share: float = Field(default=0.0, ge=0, le=1)
    dedicated_share: float = Field(default=0.0, ge=0, le=1)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if max(self.min_share, self.dedicated_share) > self.max_share > 0:
            raise ValueError("min_share and dedicated_share must not exceed max_share")
        return self


class CellOptions(Section):
    granularity: Literal["auto", "continuous", "symbol", "minislot", "slot"] = "auto"
    single_mcs: bool = False
    effective_rate: bool = False
    nr_mcs_table: int = Field(default=0, ge=0, le=3)
    contiguous: bool = False
    max_block_prbs: int = Field(default=0, ge=0, le=275)
    bearers: bool = False
    queue_per_type: bool = False
    keep_expired: bool = False
    max_subscribers: int = Field(default=0, ge=0, le=2048)
    header_bytes: int = Field(default=0, ge=0, le=1000)
    reserved_rbs: list[_Index] = Field(default_factory=list)
    blocked_share: float = Field(default=0.0, ge=0, le=1)
    urllc_by_preempt: bool = False
    slices: list[SliceOptions] = Field(default_factory=list, max_length=64)
    # With as many URLLC packets again, a request is still within the server's limit.
    buffer_packets: int = Field(default=25_000, ge=1, le=10_000_000)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.urllc_by_preempt and self.bearers:
            raise ValueError("urllc_by_preempt needs packets: Preempt cannot say what bearers lose")
        if len({one.id for one in self.slices}) < len(self.slices):
            raise ValueError("two slices have the same id")
        if sum(max(one.min_share, one.dedicated_share) for one in self.slices) > 1 + 1e-9:
            raise ValueError("the slices' minimum and dedicated shares add up to more than 1")
        return self


class UplinkOptions(Section):
    """With `enabled`, the subscribers send the traffic and the scheduler plans their PUSCH."""

    enabled: bool = False
    symbols: list[_Symbols] = Field(default_factory=list, max_length=1280)
    max_power_dbm: float = Field(default=23.0, ge=-50, le=100)
    p0_dbm: float = Field(default=-80.0, ge=-202, le=24)
    alpha: float = Field(default=0.8, ge=0, le=1)
    dft_spread: bool = False
    grant_delay_slots: int = Field(default=2, ge=0, le=1000)
    request_period_slots: int = Field(default=10, ge=1, le=10_000)
    request_grant_bytes: int = Field(default=128, ge=8, le=10**6)
    report_period_seconds: float = Field(default=0.001, ge=0, le=10)
    report_retry_seconds: float = Field(default=0.08, ge=0.001, le=20)

    @model_validator(mode="after")
    def _has_uplink(self) -> Self:
        if self.symbols and not any(self.symbols):
            raise ValueError("symbols needs a slot with more than 0")
        return self


class StackOptions(Section):
    """How far the base station follows the plans, and what it can tell the scheduler."""

    refused_share: float = Field(default=0.0, ge=0, le=1)
    lost_reply_share: float = Field(default=0.0, ge=0, le=1)
    head_delay: bool = True
    sent_bytes: bool = True


class PolicyOptions(Section):
    """The API's `Policy`. An empty solver means the server's default."""

    name: str = Field(default="mrr-lp2", min_length=1)
    solver: Literal["", "ortools", "native"] = ""
    max_set_size: int = Field(default=4, ge=1, le=275)
    queue_order: Literal["auto", "reward", "expiry", "arrival", "listed"] = "auto"
    urllc_policy: Literal["greedy", "least-damage"] = "greedy"
    deadline_margin: bool = False
    preemptive: bool = False
    delay_cost_per_second: float = Field(default=0.0, ge=0, le=1e6)
    floor_share: float = Field(default=0.2, ge=0, le=1)
