"""One gRPC address, for the asyncio client."""

import asyncio
import contextlib
import time
from collections.abc import Sequence
from typing import TypeAlias

import grpc

from mrr_client import channel
from mrr_client.errors import SchedulerError
from mrr_client.transport.failover import client_closed, stream_closed

_Stream: TypeAlias = "grpc.aio.StreamStreamCall[bytes, bytes]"


class AsyncGrpcReplica:
    def __init__(self, address: str, credentials: channel.Credentials) -> None:
        self._address = address
        self._metadata = channel.call_metadata(credentials)
        self._tls = channel.tls_credentials(credentials)
        self._options = channel.channel_options(address, credentials)
        self._channel: grpc.aio.Channel | None = None
        self._stream: _Stream | None = None
        self._closed = False

    async def call(self, method: str, requests: Sequence[bytes], deadline: float) -> list[bytes]:
        if self._closed:
            raise client_closed()
        if self._channel is None:  # made here, since it belongs to the running loop
            self._channel = (
                grpc.aio.secure_channel(self._address, self._tls, self._options)
                if self._tls
                else grpc.aio.insecure_channel(self._address, self._options)
            )
        try:
            if method == channel.DECIDE_STREAM:
                try:
                    return await self._exchange(self._channel, requests)
                except grpc.aio.AioRpcError as error:
                    # grpcio puts this in place of the status of a stream that ends in mid-write.
                    if error.code() is not grpc.StatusCode.INTERNAL:
                        raise
                    method = channel.DECIDE  # which gets the plan, or the true cause
            unary: grpc.aio.UnaryUnaryMultiCallable[bytes, bytes]
            unary = self._channel.unary_unary(method)
            return [
                await unary(request, timeout=deadline - time.monotonic(), metadata=self._metadata)
                for request in requests
            ]
        except grpc.aio.AioRpcError as error:
            raise SchedulerError(error.code(), error.details() or "") from None
        except asyncio.CancelledError:
            # gRPC raises this in a call whose channel was closed, though nobody cancelled the task.
            if not self._closed or _is_cancelling():
                raise
            raise stream_closed() from None

    async def _exchange(
        self, grpc_channel: grpc.aio.Channel, requests: Sequence[bytes]
    ) -> list[bytes]:
        # A stream is kept only after a prompt reply, so a late one can never answer the next call.
        stream, self._stream = self._stream, None
        if stream is None:
            stream = grpc_channel.stream_stream(channel.DECIDE_STREAM)(metadata=self._metadata)
        try:
            if len(requests) == 1:  # spares a slot the cost of two tasks
                await _write(stream, requests)
                replies = await _read(stream, 1)
            else:
                replies, _ = await asyncio.gather(
                    _read(stream, len(requests)), _write(stream, requests)
                )
        except BaseException:
            stream.cancel()
            raise
        self._stream = stream
        return replies

    async def close(self) -> None:
        self._closed = True
        if self._stream is not None:
            self._stream.cancel()
        if self._channel is not None:
            await self._channel.close(None)


async def _write(stream: _Stream, requests: Sequence[bytes]) -> None:
    # A write fails once the stream has ended. A read then gives its status.
    with contextlib.suppress(asyncio.InvalidStateError, grpc.aio.AioRpcError):
        for request in requests:
            await stream.write(request)


async def _read(stream: _Stream, count: int) -> list[bytes]:
    replies = []
    for _ in range(count):
        reply = await stream.read()
        if not isinstance(reply, bytes):
            raise stream_closed()
        replies.append(reply)
    return replies


def _is_cancelling() -> bool:
    task = asyncio.current_task()
    return task is not None and task.cancelling() > 0
