"""A gRPC server driven straight from grpcio's completion queue.

`grpc.server` passes each message between two threads and gives each open stream a thread of its
own, and `grpc.aio` is slower still. The layer beneath them is not public, so this is the only
module that touches it, and pyproject.toml admits only tested versions of grpcio.
"""

import threading
import time
from collections.abc import Callable, Mapping
from typing import Any

import grpc
from grpc._cython import cygrpc  # type: ignore[attr-defined]

from mrr_server.serving.thread_pool import Pool
from mrr_server.support.settings import Address, StartError, Tls

_NO_FLAGS = 0
_POSTED_ACCEPTS = 16  # a burst of new calls reaches the handlers without waiting its turn

Receiver = Callable[["Call", bytes | None], None]
"""Gets the next message, or None once the caller has finished or gone."""


def _ignore(event: Any) -> None:
    pass


class Receptions:
    """The calls that wait for a message, or for the rest of one."""

    def __init__(self) -> None:
        self._since: dict[Call, float] = {}
        self._begun = threading.Event()

    def begin(self, call: Call) -> None:
        self._since[call] = time.monotonic()
        if not self._begun.is_set():
            self._begun.set()

    def end(self, call: Call) -> None:
        del self._since[call]

    def wait_for_any(self) -> None:
        self._begun.clear()
        if not self._since:
            self._begun.wait()

    def older_than(self, seconds: float) -> list[Call]:
        before = time.monotonic() - seconds
        return [call for call, since in self._since.copy().items() if since < before]


class Call:
    """One call. No method blocks, and those that come after `finish` do nothing."""

    def __init__(self, event: Any, receptions: Receptions) -> None:
        self.event = event
        self._receptions = receptions
        self._call = event.call
        self._lock = threading.Lock()
        self._greeted = self._finished = self._watched = False
        self.gone = False  # kept up to date only after `watch`
        self.busy = False  # its owner is working on a message

    def header(self, name: str) -> str:
        return next((value for key, value in self.event.invocation_metadata if key == name), "")

    def seconds_left(self) -> float:
        """Until the deadline. Without one it is very large."""
        deadline: float = self.event.call_details.deadline
        return deadline - time.time()

    def receive(self, receiver: Receiver, after_sending: bytes | None = None) -> None:
        """Waits for a message. A caller that reads no replies is sent no more than this one."""
        reception = cygrpc.ReceiveMessageOperation(_NO_FLAGS)

        def received(event: Any) -> None:
            self._receptions.end(self)
            receiver(self, reception.message() if event.success else None)

        with self._lock:
            if not self._finished:
                self._receptions.begin(self)
                operations = [] if after_sending is None else self._sending(after_sending)
                self._call.start_server_batch([*operations, reception], received)

    def send(self, message: bytes, then: Callable[[], None]) -> None:
        """Only one message may be on its way at a time: `then` is told when the next may go."""
        with self._lock:
            if not self._finished:
                self._call.start_server_batch(self._sending(message), lambda _: then())

    def watch(self, on_end: Callable[[], None] | None = None) -> None:
        """Learns when the call ends. It costs an event, so the quick path does without."""

        def ended(event: Any) -> None:
            self.gone = True
            if on_end:
                on_end()

        with self._lock:
            if not self._watched:
                self._watched = True
                closing = cygrpc.ReceiveCloseOnServerOperation(_NO_FLAGS)
                self._call.start_server_batch([closing], ended)

    def finish(
        self,
        code: grpc.StatusCode = grpc.StatusCode.OK,
        details: str = "",
        reply: bytes | None = None,
    ) -> None:
        with self._lock:
            if self._finished:
                return
            self._finished = True
            operations = self._sending(reply)
            operations.append(
                cygrpc.SendStatusFromServerOperation(
                    None, code.value[0], details.encode(), _NO_FLAGS
                )
            )
            if not self._watched:
                self._watched = True
                operations.append(cygrpc.ReceiveCloseOnServerOperation(_NO_FLAGS))
            self._call.start_server_batch(operations, _ignore)

    def cancel(self, code: grpc.StatusCode, details: str) -> None:
        """Ends the call at once, and drops what gRPC has buffered for it."""
        self._call.cancel(code.value[0], details.encode())

    def _sending(self, message: bytes | None) -> list[Any]:
        operations = []
        if not self._greeted:
            self._greeted = True
            operations.append(cygrpc.SendInitialMetadataOperation(None, _NO_FLAGS))
        if message is not None:
            operations.append(cygrpc.SendMessageOperation(message, _NO_FLAGS))
        return operations


Methods = Mapping[bytes, Callable[[Call], None]]
"""What to do with a new call, by its path."""


class Server:
    def __init__(self, options: Mapping[str, int]) -> None:
        self._queue = cygrpc.CompletionQueue()
        self._server = cygrpc.Server(tuple(options.items()), False)
        self._server.register_completion_queue(self._queue)
        self._methods: Methods = {}
        self._lock = threading.Lock()
        self._accepting = True
        self.receptions = Receptions()
        self.pool = Pool(self._handle_next_event)

    def start(self, address: Address, tls: Tls | None, methods: Methods) -> None:
        arguments = [str(address).encode()]
        if tls:
            credentials: Any = grpc.ssl_server_credentials(
                [(tls.key, tls.certificate)], tls.client_ca, tls.client_ca is not None
            )
            arguments.append(credentials._credentials)
        if not self._server.add_http2_port(*arguments):
            doubt = ", or gRPC cannot use this certificate and key" if tls else ""
            raise StartError(f"cannot listen on {address} (--listen): it is in use{doubt}")
        self._methods = methods
        self._server.start()
        for _ in range(_POSTED_ACCEPTS):
            self._post_accept()
        self.pool.start()

    def stop(self, seconds: float) -> None:
        """Stops listening, and gives the last replies this long to leave."""
        stopped = threading.Event()
        with self._lock:
            self._accepting = False
            self._server.shutdown(self._queue, lambda _: stopped.set())
        if not stopped.wait(seconds):
            self._server.cancel_all_calls()

    def _handle_next_event(self) -> None:
        event = self._queue.poll()
        event.tag(event)

    def _post_accept(self) -> None:
        with self._lock:
            if self._accepting:
                self._server.request_call(self._queue, self._queue, self._accept)

    def _accept(self, event: Any) -> None:
        self._post_accept()
        if event.success:
            call = Call(event, self.receptions)
            if handler := self._methods.get(event.call_details.method):
                handler(call)
            else:
                call.finish(grpc.StatusCode.UNIMPLEMENTED, "no such method")
