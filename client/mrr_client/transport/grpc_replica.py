"""One gRPC address, for the blocking client."""

import time
from collections.abc import Sequence

import grpc

from mrr_client import channel
from mrr_client.errors import SchedulerError
from mrr_client.transport.failover import client_closed, no_reply
from mrr_client.transport.grpc_stream import Stream
from mrr_client.transport.watchdog import Watchdog


class GrpcReplica:
    def __init__(self, address: str, credentials: channel.Credentials) -> None:
        self._metadata = channel.call_metadata(credentials)
        tls = channel.tls_credentials(credentials)
        options = channel.channel_options(address, credentials)
        self._channel = (
            grpc.secure_channel(address, tls, options)
            if tls
            else grpc.insecure_channel(address, options)
        )
        self._stream: Stream | None = None
        self._watchdog = Watchdog()
        self._closed = False

    def call(self, method: str, requests: Sequence[bytes], deadline: float) -> list[bytes]:
        if self._closed:
            raise client_closed()
        try:
            if method == channel.DECIDE_STREAM:
                return self._exchange(requests, deadline)
            unary: grpc.UnaryUnaryMultiCallable[bytes, bytes] = self._channel.unary_unary(method)
            return [
                unary(request, timeout=deadline - time.monotonic(), metadata=self._metadata)
                for request in requests
            ]
        except grpc.RpcError as error:
            raise SchedulerError(error.code(), error.details() or "") from None
        except ValueError:  # how grpcio refuses a channel that another thread has just closed
            if self._closed:
                raise client_closed() from None
            raise

    def _exchange(self, requests: Sequence[bytes], deadline: float) -> list[bytes]:
        # A stream is kept only after a prompt reply, so a late one can never answer the next call.
        stream, self._stream = self._stream or Stream(self._channel, self._metadata), None
        self._watchdog.arm(deadline, stream.cancel)
        try:
            replies = stream.exchange(requests)
        except BaseException as error:
            late = self._watchdog.disarm()
            stream.close()
            if late and isinstance(error, Exception):
                raise no_reply() from None
            raise
        if self._watchdog.disarm():
            stream.close()
        else:
            self._stream = stream
        return replies

    def close(self) -> None:
        self._closed = True
        self._watchdog.close()
        stream, self._stream = self._stream, None
        if stream:
            stream.close()
        self._channel.close()
