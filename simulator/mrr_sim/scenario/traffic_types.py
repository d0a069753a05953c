"""The `[traffic]` table of a scenario, and its packet types."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_serializer, field_validator, model_validator

from mrr_sim.scenario.distribution import Distribution, Section


class TrafficType(Section):
    name: str = Field(min_length=1, max_length=200)
    share: float = Field(default=0.0, ge=0, le=1e9)
    period_seconds: float = Field(default=0.0, ge=0, le=1e6)
    jitter_seconds: Distribution = Distribution(uniform=[0, 0])
    subscribers: list[Annotated[int, Field(ge=0)]] = Field(default_factory=list)
    group: str = ""
    length_bytes: Distribution
    deadline_seconds: Distribution = Distribution(constant=0)
    priority: Distribution = Distribution(constant=1)
    urllc: bool = False
    best_effort: bool = False
    guaranteed_bps: float = Field(default=0.0, ge=0, le=1e15)
    max_bps: float = Field(default=0.0, ge=0, le=1e15)
    slice: int = Field(default=0, ge=0, le=2**32 - 1)
    five_qi: int = Field(default=0, ge=0, le=255)
    late_probability: float = Field(default=0.0, ge=0, lt=1)
    queue_kind: Literal["auto", "deadline", "elastic"] = "auto"
    elastic: bool = False
    round_trip_seconds: float = Field(default=0.02, ge=1e-4, le=10)
    buffer_bytes: int = Field(default=1_000_000, ge=1, le=10**9)

    @property
    def has_rate_or_slice(self) -> bool:
        return bool(self.guaranteed_bps or self.max_bps or self.slice)

    @property
    def has_flow(self) -> bool:
        """Whether it says something that only a `Flow` can carry for a queue of packets."""
        labelled = self.five_qi or self.late_probability or self.queue_kind != "auto"
        return bool(self.has_rate_or_slice or labelled)

    @property
    def declared_elastic(self) -> bool:
        """What the scheduler is told of its FIFO queues.

        A real network carries best-effort traffic on a 5QI such as 9, which is elastic.
        """
        if self.queue_kind == "auto":
            return self.elastic or self.best_effort
        return self.queue_kind == "elastic"

    @field_validator("jitter_seconds", mode="before")
    @classmethod
    def _number_is_the_latest(cls, given: Any) -> Any:
        is_number = type(given) in (int, float) and 0 <= given <= 1e9
        return {"uniform": [0, given]} if is_number else given

    @field_serializer("jitter_seconds")
    def _as_written(self, jitter: Distribution) -> float | dict[str, Any]:
        if jitter.uniform and jitter == Distribution(uniform=[0, jitter.uniform[1]]):
            return float(jitter.uniform[1])
        written: float | dict[str, Any] = jitter.model_dump()
        return written if isinstance(written, dict) else {"constant": written}

    @model_validator(mode="after")
    def _elastic_is_only_a_sender(self) -> Self:
        if not self.elastic:
            return self
        for key in ("share", "period_seconds", "jitter_seconds", "deadline_seconds", "urllc"):
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"an elastic type sends as its window allows, and has no {key}")
        if not 1 <= (self.length_bytes.constant or 0) <= self.buffer_bytes:
            raise ValueError(
                "an elastic type's length_bytes is its segment: give one number, such as 1500, "
                "from 1 to buffer_bytes"
            )
        if self.priority.constant is None:
            raise ValueError("an elastic type's priority must be one number")
        if self.queue_kind == "deadline" and not self.five_qi:
            raise ValueError(
                'queue_kind "deadline" needs a five_qi to give an elastic type a budget'
            )
        return self

    @model_validator(mode="after")
    def _one_process(self) -> Self:
        if self.elastic:
            return self
        if bool(self.share) == bool(self.period_seconds):
            raise ValueError("give either share (Poisson arrivals) or period_seconds, or elastic")
        if 0 < self.period_seconds < 1e-5:
            raise ValueError("period_seconds must be at least 0.00001")
        if self.jitter_seconds.highest > self.period_seconds:
            raise ValueError("jitter_seconds must not exceed period_seconds; cut it with max")
        for key in ("length_bytes", "deadline_seconds"):
            if not getattr(self, key).highest:
                raise ValueError(f"{key} must be above 0, and cannot be left out")
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.subscribers and self.group:
            raise ValueError("give subscribers or group, not both")
        if self.guaranteed_bps > self.max_bps > 0:
            raise ValueError("guaranteed_bps must not exceed max_bps")
        if self.urllc and self.has_flow:
            raise ValueError(
                "URLLC goes first anyway, and has no guaranteed_bps, max_bps, slice, five_qi, "
                "late_probability or queue_kind"
            )
        return self


def _paper_types() -> list[TrafficType]:
    small, large = {"uniform": [64, 100]}, {"uniform": [100, 1400]}
    keys = ("name", "share", "length_bytes", "deadline_seconds", "priority", "urllc")
    table = [
        ("urllc", 8, 32, 0.0005, 1, True),
        ("type 1", 13.8, 64, {"exponential": 0.1}, 4, False),
        ("type 2", 32.2, small, {"exponential": 0.2}, 1, False),
        ("type 3", 4.6, large, {"exponential": 0.2}, 2, False),
        ("type 4", 18.4, large, {"exponential": 0.3}, 1, False),
        ("type 5", 23, 1500, {"exponential": 0.4}, 1, False),
    ]
    return [TrafficType.model_validate(dict(zip(keys, row, strict=True))) for row in table]


class TrafficOptions(Section):
    rate_per_second: float = Field(default=8000.0, ge=1e-6, le=1e7)
    whole_slot_expiry: bool = True
    types: list[TrafficType] = Field(default_factory=_paper_types, min_length=1, max_length=64)

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        names = [kind.name for kind in self.types]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two types are named {name!r}")
        return self
