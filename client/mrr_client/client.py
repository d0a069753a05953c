"""The blocking client."""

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
from mrr_client.transport.blocking import GivenTransport, RemoteTransport


class Client(BaseClient):
    """Schedules a cell, carrying `state` from slot to slot. Calls raise `SchedulerError`."""

    def _open(self, server: Server, credentials: Credentials) -> None:
        self._transport = (
            GivenTransport(server)
            if isinstance(server, Transport)
            else RemoteTransport(server, credentials)
        )

    def decide(
        self,
        slot: int,
        packets: Iterable[pb.Packet] = (),
        *,
        timeout_seconds: float | None = None,
        **options: Unpack[SlotOptions],
    ) -> pb.DecideResponse:
        """Plans one slot. Give the channel as `rates_bps=`, `cqi=`, `mcs=` or `sinr_db=`."""
        timeout = self._timeout(timeout_seconds)
        request = self._decide_request(slot, packets, timeout, options)
        with self._caller_view.call(timeout) as report:
            (reply,) = self._transport.call(self._decide_method, [request + report], timeout)
            return self._adopt_plan(request, reply)

    def decide_cells(
        self, slot: int, cells: Mapping[CellName, CellSlot], *, timeout_seconds: float | None = None
    ) -> dict[CellName, pb.DecideResponse]:
        """Plans one slot of several cells, each given by name with the arguments of `decide`.

        The requests leave without waiting for each other's replies. If one cell fails the call
        does, and no cell's state moves on.
        """
        if not cells:
            return {}
        timeout = self._timeout(timeout_seconds)
        requests = self._cell_requests(slot, cells, timeout)
        with self._caller_view.call(timeout) as report:
            requests = [request + report for request in requests]
            replies = self._transport.call(self._decide_method, requests, timeout)
            return self._adopt_plans(cells, replies)

    def preempt(
        self, packets: Iterable[pb.Packet], *, timeout_seconds: float | None = None
    ) -> pb.PreemptResponse:
        """Fits new URLLC packets into the plan from `decide`, as earlier calls have left it."""
        request = self._preempt_request(packets)
        change = self.send_preempt(request, timeout_seconds=timeout_seconds)
        return self._adopt_change(request, change)

    def send(
        self, request: bytes | pb.DecideRequest, *, timeout_seconds: float | None = None
    ) -> pb.DecideResponse:
        """Sends a whole request as it is. The client's settings and `state` play no part."""
        timeout = self._timeout(timeout_seconds)
        (reply,) = self._transport.call(self._decide_method, [serialized(request)], timeout)
        return parse_plan(reply)

    def send_preempt(
        self, request: bytes | pb.PreemptRequest, *, timeout_seconds: float | None = None
    ) -> pb.PreemptResponse:
        """The same for `Preempt`."""
        timeout = self._timeout(timeout_seconds)
        (reply,) = self._transport.call(PREEMPT, [serialized(request)], timeout)
        return pb.PreemptResponse.FromString(reply)

    def describe(self, *, timeout_seconds: float | None = None) -> pb.DescribeResponse:
        """The server's policies, solvers and limits."""
        (reply,) = self._transport.call(DESCRIBE, [b""], self._timeout(timeout_seconds))
        return pb.DescribeResponse.FromString(reply)

    def close(self) -> None:
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
