"""The asyncio client."""

from collections.abc import Iterable, Mapping
from typing import Self, Unpack

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.base import (
    BaseClient,
    CellName,
    CellSlot,
    Server,
    SlotOptions,
    parse_plan,
    serialized,
)
from mrr_client.channel import DESCRIBE, PREEMPT, Credentials
from mrr_client.transport import Transport
from mrr_client.transport.aio import AsyncRemoteTransport, ThreadedTransport


class AsyncClient(BaseClient):
    """`Client` for asyncio. A call may be cancelled, and the next one works."""

    def _open(self, server: Server, credentials: Credentials) -> None:
        self._transport = (
            ThreadedTransport(server)
            if isinstance(server, Transport)
            else AsyncRemoteTransport(server, credentials)
        )

    async def decide(
        self,
        slot: int,
        packets: Iterable[pb.Packet] = (),
        *,
        timeout_seconds: float | None = None,
        **options: Unpack[SlotOptions],
    ) -> pb.DecideResponse:
        """See `Client.decide`."""
        timeout = self._timeout(timeout_seconds)
        request = self._decide_request(slot, packets, timeout, options)
        with self._caller_view.call(timeout) as report:
            (reply,) = await self._transport.call(self._decide_method, [request + report], timeout)
            return self._adopt_plan(request, reply)

    async def decide_cells(
        self, slot: int, cells: Mapping[CellName, CellSlot], *, timeout_seconds: float | None = None
    ) -> dict[CellName, pb.DecideResponse]:
        """See `Client.decide_cells`."""
        if not cells:
            return {}
        timeout = self._timeout(timeout_seconds)
        requests = self._cell_requests(slot, cells, timeout)
        with self._caller_view.call(timeout) as report:
            requests = [request + report for request in requests]
            replies = await self._transport.call(self._decide_method, requests, timeout)
            return self._adopt_plans(cells, replies)

    async def preempt(
        self, packets: Iterable[pb.Packet], *, timeout_seconds: float | None = None
    ) -> pb.PreemptResponse:
        """See `Client.preempt`."""
        request = self._preempt_request(packets)
        change = await self.send_preempt(request, timeout_seconds=timeout_seconds)
        return self._adopt_change(request, change)

    async def send(
        self, request: bytes | pb.DecideRequest, *, timeout_seconds: float | None = None
    ) -> pb.DecideResponse:
        """See `Client.send`."""
        timeout = self._timeout(timeout_seconds)
        (reply,) = await self._transport.call(self._decide_method, [serialized(request)], timeout)
        return parse_plan(reply)

    async def send_preempt(
        self, request: bytes | pb.PreemptRequest, *, timeout_seconds: float | None = None
    ) -> pb.PreemptResponse:
        """See `Client.send_preempt`."""
        timeout = self._timeout(timeout_seconds)
        (reply,) = await self._transport.call(PREEMPT, [serialized(request)], timeout)
        return pb.PreemptResponse.FromString(reply)

    async def describe(self, *, timeout_seconds: float | None = None) -> pb.DescribeResponse:
        """See `Client.describe`."""
        (reply,) = await self._transport.call(DESCRIBE, [b""], self._timeout(timeout_seconds))
        return pb.DescribeResponse.FromString(reply)

    async def close(self) -> None:
        await self._transport.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
