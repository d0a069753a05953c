"""What the blocking and asyncio clients share: a cell's settings, `state` and standing plan."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypedDict, TypeVar

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.caller import CallerView
from mrr_client.channel import DECIDE, DECIDE_STREAM, DEFAULT_ADDRESS, Credentials
from mrr_client.encoding import Channel, PerSubscriber, encode_subscribers
from mrr_client.errors import SchedulerError
from mrr_client.transport import Transport
from mrr_client.units import UnitWatch

DEFAULT_TIMEOUT_SECONDS = 10.0
_LONGEST_TIMEOUT_SECONDS = 1e6  # stands for "none"; locks refuse an infinite wait

Server = str | Sequence[str] | Transport
CellName = TypeVar("CellName", bound=Hashable)


class SlotOptions(TypedDict, total=False):
    """The keyword arguments of `decide`."""

    rates_bps: Channel | None
    """Shape (subscribers, RBs), or a row for each subscriber id."""
    cqi: Channel | None
    """Shape (subscribers,) for wideband or (subscribers, subbands), or the same by id."""
    mcs: Channel | None
    """Shape (subscribers,), or by id: a wideband MCS from the stack's own link adaptation."""
    sinr_db: Channel | None
    """For the uplink, shaped as `cqi` is."""
    subscriber_ids: Iterable[int] | None
    """The id of each row of an array. The default is 0, 1, 2 and so on."""
    layers: PerSubscriber | None
    """Spatial layers: one number for all, one for each row, or a mapping by id."""
    max_bps: PerSubscriber | None
    """UE-AMBR, given as `layers` is."""
    data_res_per_prb: PerSubscriber | None
    """The resource elements of a PRB that carry data, given as `layers` is."""
    full_power_prbs: PerSubscriber | None
    """For the uplink: the most PRBs on which the channel holds, given as `layers` is."""
    free_harq_processes: PerSubscriber | None
    """Given as `layers` is. A subscriber that is left out, or given None, has enough."""
    scheduling_request: Collection[int]
    """For the uplink: subscribers that have sent a scheduling request."""
    blocked: Collection[int]
    """Subscribers that can receive nothing in this slot."""
    bearers: Iterable[pb.Bearer]
    flows: Iterable[pb.Flow]
    """Guarantees, ceilings, slices and classes. One that is left out has none in this slot."""
    reserved_rbs: Iterable[int]
    cell: pb.Cell | None
    """In place of the client's own."""
    explain: bool
    time_budget_seconds: float | None
    """The longest that planning may take. The default is half of the timeout."""


class CellSlot(SlotOptions, total=False):
    """One cell's part of `decide_cells`."""

    packets: Iterable[pb.Packet]


class BaseClient:
    """The caller's side of the conversation, without the I/O."""

    def __init__(
        self,
        server: Server = DEFAULT_ADDRESS,
        *,
        policy: str | pb.Policy = "",
        solver: str = "",
        cell: pb.Cell | None = None,
        slot_seconds: float = 0.001,
        minislots: int = 7,
        timeout_seconds: float = DEFAULT_TIMEOUT_SECONDS,
        credentials: Credentials | None = None,
        stream: bool = True,
    ) -> None:
        """Connects at the first call.

        `server` is `HOST:PORT` or `socket:PATH`, several of them for failover, or a `Transport`.
        `stream=False` uses the unary `Decide` in place of `DecideStream`.
        """
        settings = pb.DecideRequest(
            policy=pb.Policy(name=policy) if isinstance(policy, str) else policy,
            slot_seconds=slot_seconds,
            minislots=minislots,
        )
        if solver:
            settings.policy.solver = solver
        self._settings = settings.SerializeToString()
        self._cell = pb.DecideRequest(cell=cell).SerializeToString()
        self._decide_method = DECIDE_STREAM if stream else DECIDE
        self._timeout_seconds = _checked(timeout_seconds)
        self._caller_view = CallerView()
        self._unit_watch = UnitWatch()
        self._standing: tuple[bytes, pb.DecideResponse] | None = None
        self.state: pb.State | None = None
        """The last plan's `state`. Set it to None to start a fresh cell."""
        self.states: dict[Any, pb.State] = {}
        """The same for each cell of `decide_cells`, by its name."""
        self._open(server, credentials or Credentials())

    @property
    def cell(self) -> pb.Cell:
        """A copy of the settings that the client was given."""
        return pb.DecideRequest.FromString(self._cell).cell

    @property
    def slot_seconds(self) -> float:
        return pb.DecideRequest.FromString(self._settings).slot_seconds or 0.001

    def _open(self, server: Server, credentials: Credentials) -> None:
        raise NotImplementedError

    def _timeout(self, seconds: float | None) -> float:
        return self._timeout_seconds if seconds is None else _checked(seconds)

    def _decide_request(
        self, slot: int, packets: Iterable[pb.Packet], timeout_seconds: float, options: SlotOptions
    ) -> bytes:
        self._standing = None
        return self._request(slot, self.state, timeout_seconds, packets=packets, **options)

    def _cell_requests(
        self, slot: int, cells: Mapping[CellName, CellSlot], timeout_seconds: float
    ) -> list[bytes]:
        requests = []
        for name, cell in cells.items():
            try:
                state = self.states.get(name)
                requests.append(self._request(slot, state, timeout_seconds / len(cells), **cell))
            except ValueError as error:
                raise ValueError(f"cell {name!r}: {error}") from None
        return requests

    def _request(
        self,
        slot: int,
        state: pb.State | None,
        timeout_seconds: float,
        *,
        packets: Iterable[pb.Packet] = (),
        rates_bps: Channel | None = None,
        cqi: Channel | None = None,
        mcs: Channel | None = None,
        sinr_db: Channel | None = None,
        subscriber_ids: Iterable[int] | None = None,
        layers: PerSubscriber | None = None,
        max_bps: PerSubscriber | None = None,
        data_res_per_prb: PerSubscriber | None = None,
        full_power_prbs: PerSubscriber | None = None,
        free_harq_processes: PerSubscriber | None = None,
        scheduling_request: Collection[int] = (),
        blocked: Collection[int] = (),
        bearers: Iterable[pb.Bearer] = (),
        flows: Iterable[pb.Flow] = (),
        reserved_rbs: Iterable[int] = (),
        cell: pb.Cell | None = None,
        explain: bool = False,
        time_budget_seconds: float | None = None,
    ) -> bytes:
        if time_budget_seconds is None:
            # A stream carries no deadline, and a degraded plan is of more use than a late one.
            time_budget_seconds = timeout_seconds / 2
        request = pb.DecideRequest(
            slot=slot,
            packets=packets,
            bearers=bearers,
            flows=flows,
            reserved_rbs=reserved_rbs,
            cell=cell,
            explain=explain,
            time_budget_seconds=time_budget_seconds,
            state=state,
        )
        subscribers = encode_subscribers(
            rates_bps,
            cqi,
            subscriber_ids,
            blocked,
            layers,
            mcs=mcs,
            sinr_db=sinr_db,
            scheduling_request=scheduling_request,
            max_bps=max_bps,
            data_res_per_prb=data_res_per_prb,
            full_power_prbs=full_power_prbs,
            free_harq_processes=free_harq_processes,
        )
        own_cell = self._cell if cell is None else b""
        whole = self._settings + own_cell + subscribers + request.SerializeToString()
        self._unit_watch.see(whole)
        return whole

    def _adopt_plans(
        self, names: Iterable[CellName], replies: Iterable[bytes]
    ) -> dict[CellName, pb.DecideResponse]:
        plans = {}
        for name, reply in zip(names, replies, strict=True):
            try:
                plans[name] = parse_plan(reply)
            except SchedulerError as error:
                raise SchedulerError(error.code, f"cell {name!r}: {error.message}") from None
        self.states.update({name: plan.state for name, plan in plans.items()})
        return plans

    def _adopt_plan(self, request: bytes, reply: bytes) -> pb.DecideResponse:
        plan = parse_plan(reply)
        self.state = plan.state
        self._standing = request, plan
        return plan

    def _preempt_request(self, packets: Iterable[pb.Packet]) -> pb.PreemptRequest:
        if self._standing is None:
            raise RuntimeError("preempt needs a standing plan: call decide first")
        request, plan = self._standing
        snapshot = pb.DecideRequest.FromString(request)
        # A URLLC packet without a puncture would be planned, and so reported, a second time.
        dropped = {drop.packet_id for drop in plan.dropped}
        for index in reversed(range(len(snapshot.packets))):
            if snapshot.packets[index].id in dropped:
                del snapshot.packets[index]
        snapshot.packets.extend(packets)
        return pb.PreemptRequest(snapshot=snapshot, grants=plan.grants, punctures=plan.punctures)

    def _adopt_change(
        self, request: pb.PreemptRequest, change: pb.PreemptResponse
    ) -> pb.PreemptResponse:
        plan = pb.DecideResponse(
            grants=change.grants,
            punctures=[*request.punctures, *change.punctures],
            dropped=change.dropped,
        )
        self._standing = request.snapshot.SerializeToString(), plan
        return change


def serialized(request: bytes | pb.DecideRequest | pb.PreemptRequest) -> bytes:
    return request if isinstance(request, bytes) else request.SerializeToString()


def parse_plan(reply: bytes) -> pb.DecideResponse:
    plan = pb.DecideResponse.FromString(reply)
    if plan.HasField("error"):
        raise SchedulerError.from_number(plan.error.code, plan.error.message)
    return plan


def _checked(timeout_seconds: float) -> float:
    if not timeout_seconds > 0:
        raise ValueError(f"timeout_seconds must be above 0, not {timeout_seconds}")
    return min(timeout_seconds, _LONGEST_TIMEOUT_SECONDS)
