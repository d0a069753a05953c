"""The snapshot's tables.

Inside the engine times are in slots from the start of this one, rates are in bits per slot,
and packets, subscribers, queues and RBs are named by their index in these tables. Airtime is the
time that the TDD pattern gives to the request's direction.
"""

from enum import IntEnum

from mrr_engine.snapshot.options import Cell, Options, airtime_slots
from mrr_engine.support.compiled import IntMatrix, Ints, Matrix, inner
from mrr_engine.support.tables import Row, Struct, Table, layout_of

TICK_SLOTS = 1e-10
"""Times this close are one time."""
MAX_BURSTS = 8
"""Remembered for each bearer. More than that are merged."""
MAX_STATE_COUNT = 2**32 - 1
"""The most that the state can hold as a count of slots, or as the bytes of a burst."""
NOT_GIVEN = -1
"""In place of a count that a request may leave out."""
NEGLIGIBLE_BITS = 1e-7
"""A packet with no more than this left is whole."""


class Drop(IntEnum):
    """Why a packet will not be served."""

    EXPIRED = 1
    URLLC_EXCEEDS_BAND = 2
    URLLC_CROWDED_OUT = 3
    ALREADY_SENT = 4


class Subscriber(Row):
    id: int
    blocked: bool
    listed: bool
    """False for one that only the state remembers."""
    layers: int
    """As given, so it may be 0."""
    data_res: int
    """In one PRB and one layer, in this slot."""
    mcs: int
    full_power_prbs: int
    free_harq_processes: int
    max_rate: float
    has_backlog: bool
    band_rate: float
    first_queue: int
    end_queue: int
    # Its history, brought up to this slot.
    served_rate: float
    mean_band_rate: float
    """In a slot that is all in this direction."""
    turn: int
    absent_slots: int
    seen_slots: int
    asleep_slots: int
    last_sleep_slots: int
    drx_slots: int
    """While it sleeps and as it wakes: how long its last sleep was."""
    excess_bits: float
    last_max_rate: float


class Packet(Row):
    id: int
    subscriber: int
    queue_id: int
    row: int
    """Of `Snapshot.channel`."""
    flow: int
    queue: int
    """NOBODY unless it is eligible."""
    arrival: float
    expiry: float
    reward: float
    length_bits: float
    priority: float
    """Reward per bit of its length."""
    payload_bits: float
    """What is left of it."""
    header_bits: float
    air_bits: float
    """What it takes to finish it in this slot, or 0 if it is dropped."""
    drop: int
    urllc: bool
    of_bearer: bool
    is_stream: bool
    """It is a burst of a bearer that has many, and so is taken for many small packets."""
    kept: bool
    """It is sent even when late."""


class Queue(Row):
    """Its packets are `Snapshot.queued[first:end]`."""

    id: int
    subscriber: int
    first: int
    end: int
    flow: int
    fifo: bool
    """It can neither discard nor pass over."""
    payload_bits: float


class Rb(Row):
    prbs: int
    reserved: bool


class Hold(Row):
    """The packets in flight on one RB, who take turns."""

    first: int
    second: int
    share: float
    """Of `first`."""
    turn_end: float
    """Of `first`."""
    lent: bool
    """`first` has it only until the next decision."""
    first_short: bool
    """Between slots: it has lost another RB, and is below its minimum rate."""
    second_short: bool


class Kind(IntEnum):
    """The .proto's `QueueKind`."""

    UNSPECIFIED = 0
    DEADLINE = 1
    ELASTIC = 2


class Flow(Row):
    """All that is known of one queue beyond its packets, whether or not it is in this request."""

    subscriber_id: int
    queue_id: int
    subscriber: int
    queue: int
    """Either may be NOBODY."""
    # What the request says.
    is_listed: bool
    has_terms: bool
    """It is in the request's `flows`."""
    guaranteed_rate: float
    max_rate: float
    slice: int
    kind: int
    five_qi: int
    late_probability: float
    sent_bytes: int
    has_packets: bool
    is_bearer: bool
    queued_bytes: int
    head_delay_slots: float
    budget_slots: float
    reward_per_byte: float
    asks_for_grant: bool
    """A scheduling request stands in for its bytes."""
    # The .proto's `Balance`. Credit and excess may be below 0.
    has_balance: bool
    credit_bits: float
    excess_bits: float
    behind_bits: float
    last_guaranteed_rate: float
    last_max_rate: float
    balance_absent_slots: int
    # The .proto's `QueueHistory`.
    has_history: bool
    absent_slots: int
    last_sent_bytes: int
    planned_bits: float
    planned_share: float
    served_rate: float
    arrival_rate: float
    floor_deficit_slots: float
    unserved_slots: int
    idle_slots: int
    demoted_slots: int
    burst_count: int
    # What has happened since it was last listed.
    gap_slots: int
    taken_bits: float


class Burst(Row):
    """Bytes of a bearer that were first seen in one slot."""

    age_slots: int
    left_bytes: int
    sent_bytes: int


class SliceAccount(Row):
    """In slots of the whole band."""

    deficit_slots: float
    excess_slots: float
    is_known: bool


class Snapshot(Struct):
    number: int
    cell: Cell
    options: Options
    data_res: int
    """In one PRB in this slot."""
    airtime_share: float
    """This slot's airtime, as a part of a full slot's."""
    subscribers: Table[Subscriber]
    packets: Table[Packet]
    rbs: Table[Rb]
    flows: Table[Flow]
    bursts: Table[Burst]
    """Flow f has `burst_count` of them from f x (MAX_BURSTS + 1) on, oldest first."""
    slice_accounts: Table[SliceAccount]
    trespass_share: float
    mean_reserved_share: float
    usual_band_ratio: float
    """The PRBs that a slot usually has unreserved, over those that this one has."""
    channel: Matrix
    """A row of rates for each listed subscriber, then for each packet with its own."""
    open_channel: Matrix
    """The same with nothing reserved or blocked. It has no rows unless URLLC packets wait."""
    cqi: IntMatrix
    """For transport blocks. It has no rows if every channel came as rates."""
    sinr_db: Matrix
    """[subscribers, RBs]. It has no rows in the downlink."""
    holds: Table[Hold]
    """The state's, one for each RB."""
    is_fresh: bool
    """The request has no state."""
    elapsed_slots: int
    """Since the slot that the state came from: 0 on a second call in one slot."""
    queues: Table[Queue]
    """In the order that settles ties, with each subscriber's together."""
    queued: Ints


SUBSCRIBER, PACKET, QUEUE = layout_of(Subscriber), layout_of(Packet), layout_of(Queue)
RB, HOLD, FLOW, SNAPSHOT = layout_of(Rb), layout_of(Hold), layout_of(Flow), layout_of(Snapshot)
BURST, SLICE_ACCOUNT = layout_of(Burst), layout_of(SliceAccount)


@inner
def airtime_until(snapshot: Snapshot, time: float) -> float:
    """The airtime before then, in full slots."""
    return airtime_slots(snapshot.cell, snapshot.number, time)


@inner
def slice_of(snapshot: Snapshot, queue: Queue) -> int:
    return 0 if queue.flow < 0 else snapshot.flows[queue.flow].slice


@inner
def slots_in(snapshot: Snapshot, seconds: float) -> float:
    return seconds / snapshot.options.slot_seconds


@inner
def first_burst(f: int) -> int:
    """Where flow f's bursts start. Each has room for one more than it keeps."""
    return f * (MAX_BURSTS + 1)
