"""The scheduler in the caller's own process: `Client(LocalTransport())`."""

from collections.abc import Callable, Mapping

from mrr_client import SchedulerError
from mrr_server.compiling import is_cached
from mrr_server.errors import RequestError
from mrr_server.scheduler import Answer, Scheduler

__all__ = ["LocalTransport", "is_cached"]


class LocalTransport:
    """A `Transport` with a server's replies and errors, but no network and no metrics.

    Making one loads the kernels, and unless `is_cached()` compiles them first, saying so on stderr.
    """

    def __init__(
        self,
        default_solver: str = "ortools",
        max_solve_seconds: float = 10.0,
        *,
        policies: Mapping[str, object] | None = None,
    ) -> None:
        """`policies` adds your own by name, each a plug-in's class or an instance of it."""
        self._scheduler = Scheduler(default_solver, max_solve_seconds, policies)
        self._scheduler.warm_up()

    def decide(self, request: bytes, timeout_seconds: float, /) -> bytes:
        return _reply(self._scheduler.decide, request, timeout_seconds)

    def preempt(self, request: bytes, timeout_seconds: float, /) -> bytes:
        return _reply(self._scheduler.preempt, request, timeout_seconds)

    def describe(self, request: bytes, timeout_seconds: float, /) -> bytes:
        return self._scheduler.describe().SerializeToString()

    def close(self) -> None:
        """Holds nothing open, so one transport can serve client after client."""


def _reply(call: Callable[[bytes, float], Answer], request: bytes, seconds: float) -> bytes:
    try:
        return call(request, seconds).reply
    except RequestError as error:
        raise SchedulerError(error.code, error.message) from error.__cause__
