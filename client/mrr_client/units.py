"""Notices rates that were typed in Mbit/s, where the API counts bit/s."""

import warnings
from collections.abc import Iterable, Iterator

from mrr.v1.scheduler_pb2 import DecideRequest

# One PRB at the lowest MCS of NR carries over 8,000 bit/s, and the slowest voice codec 4,750.
_LOWEST_LIKELY_BPS = 1000
_CALLERS_LEVEL = 5  # of the stack, so that a warning shows the line that called `decide`


def unit_warning(request: DecideRequest) -> str | None:
    """What to tell the caller of the first rate that is too low to be meant, if there is one."""
    return first_doubtful_rate(_rates(request))


def first_doubtful_rate(rates: Iterable[tuple[str, float]]) -> str | None:
    """The same, of some rates in bit/s that each come with their place."""
    for place, bps in rates:
        if 0 < bps < _LOWEST_LIKELY_BPS:
            return (
                f"{place} is only {bps:g} bit/s. Rates are in bit/s: "
                f"for {bps:g} Mbit/s, write {bps:g}e6."
            )
    return None


def _rates(request: DecideRequest) -> Iterator[tuple[str, float]]:
    # Any one RB may be in a deep fade, so the channel is judged by its best.
    rows = [one.rates_bps for one in request.subscribers]
    rows += [one.rates_bps for one in request.packets]
    yield "the highest of rates_bps", max((max(row) for row in rows if row), default=0.0)
    for index, subscriber in enumerate(request.subscribers):
        yield f"subscribers[{index}].max_bps", subscriber.max_bps
    for index, flow in enumerate(request.flows):
        yield f"flows[{index}].guaranteed_bps", flow.guaranteed_bps
        yield f"flows[{index}].max_bps", flow.max_bps


class UnitWatch:
    """Warns once of a client's requests."""

    def __init__(self) -> None:
        self._requests = 0
        self._has_warned = False

    def see(self, request: bytes) -> None:
        """Reading a request back is slow, so only the 1st, 2nd, 4th, 8th and so on are read."""
        self._requests += 1
        if self._has_warned or self._requests.bit_count() > 1:
            return
        if warning := unit_warning(DecideRequest.FromString(request)):
            self._has_warned = True
            warnings.warn(warning, stacklevel=_CALLERS_LEVEL)
