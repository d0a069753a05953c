"""One blocking DecideStream call: requests out, and their replies in."""

from collections.abc import Sequence
from typing import Any

import grpc

from mrr_client.channel import DECIDE_STREAM, Metadata
from mrr_client.errors import SchedulerError
from mrr_client.transport.failover import stream_closed


class Stream:
    """Runs on the calling thread, for under half the CPU time of grpcio's public streaming API.

    That API passes each message through two threads of its own. This class drives the private call
    object of grpcio's blocking unary calls, so pyproject.toml bounds grpcio's version.
    """

    def __init__(self, channel: Any, metadata: Metadata) -> None:
        self._core: Any = grpc._cython.cygrpc  # type: ignore[attr-defined]
        core = self._core
        self._send, self._receive = core.SendMessageOperation, core.ReceiveMessageOperation
        batches = [
            ([core.SendInitialMetadataOperation(metadata, 0)], "open"),
            ([core.ReceiveInitialMetadataOperation(0)], "headers"),
            ([core.ReceiveStatusOnClientOperation(0)], "status"),
        ]
        self._call = channel._channel.segregated_call(
            0, DECIDE_STREAM.encode(), None, None, None, None, batches, None
        )
        self._batches_due = len(batches)
        self._status: Any = None

    def exchange(self, requests: Sequence[bytes]) -> list[bytes]:
        send, receive = self._send, self._receive
        if len(requests) == 1:
            return [self._reply(send(requests[0], 0), receive(0))]
        # Each request leaves while the one before it is being planned.
        self._operate(send(requests[0], 0))
        replies = [self._reply(send(request, 0), receive(0)) for request in requests[1:]]
        return [*replies, self._reply(receive(0))]

    def cancel(self) -> None:
        """End a running exchange. Any thread may call this."""
        self._call.cancel(self._core.StatusCode.cancelled, "cancelled")

    def close(self) -> None:
        self.cancel()
        self._drain()

    def _reply(self, *operations: Any) -> bytes:
        """Runs operations of which the last receives."""
        event = self._operate(*operations)
        reply: bytes | None = event and event.batch_operations[-1].message()
        if reply is not None:
            return reply
        self._drain()
        if not self._status.code():
            raise stream_closed()
        raise SchedulerError.from_number(self._status.code(), self._status.details())

    def _operate(self, *operations: Any) -> Any:
        """The event that ends them, or None if the call is over."""
        if not self._call.operate(operations, "batch"):
            return None
        self._batches_due += 1
        while (event := self._next_event()).tag != "batch":
            pass
        return event

    def _drain(self) -> None:
        """gRPC frees a call when its last event has been taken."""
        while self._batches_due:
            self._next_event()

    def _next_event(self) -> Any:
        # If the wait is interrupted, grpcio frees the call, and it must not be asked again.
        due, self._batches_due = self._batches_due, 0
        event = self._call.next_event()
        self._batches_due = due - 1
        if event.tag == "status":
            self._status = event.batch_operations[0]
        return event
