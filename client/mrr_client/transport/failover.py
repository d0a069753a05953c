"""Which replica to call next. The server keeps nothing, so any call can be sent again."""

import re
from collections.abc import Sequence

from grpc import StatusCode

from mrr_client import channel
from mrr_client.errors import SchedulerError

# How a dying replica looks. A reset connection can surface as UNKNOWN or INTERNAL.
_CUT_OFF = (StatusCode.UNAVAILABLE, StatusCode.CANCELLED, StatusCode.UNKNOWN, StatusCode.INTERNAL)
# The system's words for a port or a socket on which nothing listens, which gRPC passes on.
_NO_LISTENER = re.compile("connection refused|no such file or directory", re.IGNORECASE)


class Failover:
    """Stays with one address until it fails."""

    def __init__(self, addresses: Sequence[str]) -> None:
        self._addresses = addresses
        self._index = 0
        self.address = addresses[0]

    def recover(self, error: SchedulerError, failures: int, seconds_left: float) -> None:
        """Moves on to the next address, and raises if this call should not be sent there."""
        address, count = self.address, len(self._addresses)
        late = error.code is StatusCode.DEADLINE_EXCEEDED
        if error.code in _CUT_OFF:
            # A first try may only find a stale connection, and a DNS name hides several replicas.
            tries = 2 * count + 1
        elif late or error.code is StatusCode.RESOURCE_EXHAUSTED:
            tries = count
        else:
            raise error from None
        self._index = (self._index + 1) % count
        self.address = self._addresses[self._index]
        if late or failures >= tries or seconds_left <= 0:
            raise SchedulerError(error.code, f"{address}: {_explained(address, error)}") from None


def _explained(address: str, error: SchedulerError) -> str:
    if error.code is not StatusCode.UNAVAILABLE or not _NO_LISTENER.search(error.message):
        return error.message
    path = channel.socket_path(address)
    command = f"mrr-server --socket {path}" if path else "mrr-server"
    return f"no server is listening there. Start one with `{command}`."


class Routes:
    """Any address can plan a slot, but a local socket can do nothing else."""

    def __init__(self, addresses: Sequence[str]) -> None:
        self._any = Failover(addresses)
        self._grpc: Failover | None = self._any
        by_grpc = [address for address in addresses if not channel.socket_path(address)]
        if len(by_grpc) < len(addresses):
            self._grpc = Failover(by_grpc) if by_grpc else None

    def of(self, method: str) -> Failover:
        if method in (channel.DECIDE_STREAM, channel.DECIDE):
            return self._any
        if self._grpc is None:
            raise SchedulerError(
                StatusCode.UNIMPLEMENTED,
                f"the local socket only plans slots. For {method.rpartition('/')[2]}, give the "
                f"server's HOST:PORT too, as in {self._any.address},{channel.DEFAULT_ADDRESS}",
            )
        return self._grpc


def no_reply() -> SchedulerError:
    return SchedulerError(StatusCode.DEADLINE_EXCEEDED, "no reply in time")


def stream_closed() -> SchedulerError:
    return SchedulerError(StatusCode.UNAVAILABLE, "the server closed the stream")


def client_closed() -> SchedulerError:
    return SchedulerError(StatusCode.FAILED_PRECONDITION, "the client is closed")
