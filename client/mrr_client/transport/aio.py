"""The transports of `AsyncClient`."""

import asyncio
import time
from collections.abc import Sequence

from mrr_client import channel
from mrr_client.errors import SchedulerError
from mrr_client.transport import Transport
from mrr_client.transport.aio_grpc_replica import AsyncGrpcReplica
from mrr_client.transport.aio_socket_replica import AsyncSocketReplica
from mrr_client.transport.blocking import GivenTransport
from mrr_client.transport.failover import Routes, no_reply


class AsyncRemoteTransport:
    """Calls one of several replicas, one call at a time."""

    def __init__(self, addresses: str | Sequence[str], credentials: channel.Credentials) -> None:
        addresses = channel.split_addresses(addresses)
        self._replicas = {
            address: AsyncSocketReplica(path)
            if (path := channel.socket_path(address))
            else AsyncGrpcReplica(address, credentials)
            for address in addresses
        }
        self._routes = Routes(addresses)
        self._lock = asyncio.Lock()

    async def call(
        self, method: str, requests: Sequence[bytes], timeout_seconds: float
    ) -> list[bytes]:
        deadline = time.monotonic() + timeout_seconds
        failover, failures = self._routes.of(method), 0
        while True:
            try:
                try:
                    async with asyncio.timeout(deadline - time.monotonic()), self._lock:
                        replica = self._replicas[failover.address]
                        return await replica.call(method, requests, deadline)
                except TimeoutError:
                    raise no_reply() from None
            except SchedulerError as error:
                failures += 1
                failover.recover(error, failures, deadline - time.monotonic())

    async def close(self) -> None:
        for replica in self._replicas.values():
            await replica.close()


class ThreadedTransport:
    """Keeps a blocking transport off the event loop."""

    def __init__(self, transport: Transport) -> None:
        self._transport = GivenTransport(transport)

    async def call(
        self, method: str, requests: Sequence[bytes], timeout_seconds: float
    ) -> list[bytes]:
        return await asyncio.to_thread(self._transport.call, method, requests, timeout_seconds)

    async def close(self) -> None:
        await asyncio.to_thread(self._transport.close)
