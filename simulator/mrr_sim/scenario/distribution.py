"""Random quantities as a scenario writes them: `64`, or a table like `{ uniform = [64, 100] }`."""

from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, model_serializer, model_validator
lazy from scipy.special import ndtr, ndtri  # slow to import, and few scenarios need it

_Size = Annotated[float, Field(ge=0, le=1e9)]
_Pair = Annotated[list[_Size], Field(min_length=2, max_length=2)]
_KINDS = ("constant", "uniform", "exponential", "normal", "truncated_normal", "lognormal", "choice")


class Section(BaseModel):
    """A table of a scenario. It takes no unknown key, and no value of another type."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


class Distribution(Section):
    """One of the kinds, clipped to `min` and `max`."""

    constant: _Size | None = None
    uniform: _Pair | None = None  # lowest, highest
    exponential: _Size | None = None  # mean
    normal: _Pair | None = None  # mean, standard deviation
    truncated_normal: _Pair | None = None  # the same, but drawn between `min` and `max`
    lognormal: _Pair | None = None  # median, standard deviation of the logarithm
    choice: Annotated[list[_Size], Field(min_length=1)] | None = None
    min: _Size = 0.0
    max: _Size = 1e9

    @model_validator(mode="before")
    @classmethod
    def _number_is_constant(cls, value: Any) -> Any:
        if isinstance(value, dict | Distribution):
            return value
        if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1e9:
            raise ValueError(
                f"{value!r} is not allowed; give a number from 0 to 1e9, or a distribution such as "
                "{ uniform = [64, 100] } or { exponential = 0.1 }"
            )
        return {"constant": value}

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in _KINDS) != 1:
            raise ValueError(f"give exactly one of {', '.join(_KINDS)}")
        if self.min > self.max or (self.uniform and self.uniform[0] > self.uniform[1]):
            raise ValueError("the lower end must not exceed the upper end")
        return self

    @model_serializer
    def _as_written(self) -> float | dict[str, Any]:
        fields = type(self).model_fields
        given = {key: value for key, value in self if value != fields[key].default}
        return float(given["constant"]) if list(given) == ["constant"] else given

    @property
    def highest(self) -> float:
        """The most that can be drawn."""
        centre, spread = self.normal or self.truncated_normal or self.lognormal or (0.0, 0.0)
        has_tail = self.exponential or (spread and (centre or not self.lognormal))
        top = (
            self.max if has_tail else max(self.uniform or self.choice or [self.constant or centre])
        )
        return min(max(top, self.min), self.max)

    def sample(
        self, random: np.random.Generator, count: int, *, whole: bool = False
    ) -> NDArray[np.float64]:
        """Draws `count` values. With `whole` they are integers, and `uniform` has both its ends."""
        values: NDArray[np.float64]
        if self.uniform:
            half = 0.5 if whole else 0.0
            values = random.uniform(self.uniform[0] - half, self.uniform[1] + half, count)
        elif self.exponential is not None:
            values = random.exponential(self.exponential, count)
        elif self.normal:
            values = random.normal(self.normal[0], self.normal[1], count)
        elif self.truncated_normal:
            values = self._between_the_ends(random, count, *self.truncated_normal)
        elif self.lognormal:
            exponents = np.minimum(random.normal(0, self.lognormal[1], count), 100)
            values = self.lognormal[0] * np.exp(exponents)
        elif self.choice:
            values = random.choice(self.choice, count)
        else:
            values = np.full(count, self.constant, np.float64)
        values = np.clip(values, self.min, self.max)
        return np.rint(values) if whole else values

    def _between_the_ends(
        self, random: np.random.Generator, count: int, mean: float, deviation: float
    ) -> NDArray[np.float64]:
        if not deviation:
            return np.full(count, mean, np.float64)
        low, high = ndtr((np.array([self.min, self.max]) - mean) / deviation)
        return np.asarray(mean + deviation * ndtri(random.uniform(low, high, count)))
