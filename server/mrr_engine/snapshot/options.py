"""The parts of a request that seldom change from slot to slot."""

from enum import IntEnum
from typing import NamedTuple

from mrr_engine.support.compiled import Floats, Ints, inner, kernel
from mrr_engine.support.tables import Row, Struct, Table, blank, layout_of


class QueueOrder(IntEnum):
    """The order of the packets in each queue."""

    REWARD = 1
    """Highest reward per bit left first."""
    EXPIRY = 2
    ARRIVAL = 3
    LISTED = 4


class Answer(IntEnum):
    """How a policy states its choice."""

    SHARES = 0
    """At each decision, each head's part of each free RB."""
    SCORES = 1
    """At each decision, what a bit of each head's queue is worth."""
    PRICES = 2
    """Once a slot, what each packet's bits are worth."""
    RANKS = 3
    """Once a slot, the order in which to send the packets, as prices of which the highest wins."""


class Options(NamedTuple):
    """Plain numbers, so that compiled code can hold them."""

    slot_seconds: float = 0.001
    minislots: int = 7
    steps: int = 0
    """The times in a slot at which an RB may change hands. 0 is any time, 1 is whole slots."""
    whole_slots: bool = False
    single_mcs: bool = False
    effective_rate: bool = False
    mcs_table: int = 0
    contiguous: bool = False
    keep_expired: bool = False
    max_subscribers: int = 2**31
    max_block_prbs: int = 2**31
    header_bits: float = 0.0
    cqi_table: int = 1
    subband_rbs: int = 1
    first_subband_rbs: int = 1
    harq_slots: int = 0
    block_error_rate: float = 0.0
    deduct_core_delay: bool = False
    uplink: bool = False
    dft_spread: bool = False
    grant_delay_slots: int = 0
    request_grant_bytes: int = 128
    keeps_promises: bool = False
    """The policy is one of the three MRR policies."""
    has_tiers: bool = False
    """Late queues go after the policy's choices, and elastic queues after those."""
    floor_share: float = 0.2
    runners_up: int = 0
    answer: int = int(Answer.SHARES)
    queue_order: int = int(QueueOrder.REWARD)
    passes_over: bool = True
    maximises_reward_rate: bool = False
    preemptive: bool = False
    max_set_size: int = 4
    margin_slots: float = 0.0
    """Claim 1's margin, or 0 for none."""
    delay_cost_per_slot: float = 0.001
    explain: bool = False


class Slice(Row):
    id: int
    min_share: float
    """At least its dedicated share."""
    max_share: float
    dedicated_share: float


class Cell(Struct):
    """Made once for each different `cell` and `policy`."""

    options: Options
    rb_sizes: Ints
    slices: Table[Slice]
    """By id, so slice 0 is the first. It is empty if the request lists none."""
    data_res: Ints
    """In one PRB, for each slot of the TDD pattern."""
    airtime_sums: Floats
    """Airtime, in full slots, before each slot of the pattern and after the last."""
    mcs_sinr_db: Floats
    """In the uplink: the least SINR for each MCS."""


SLICE, _CELL = layout_of(Slice), layout_of(Cell)


@kernel
def new_cell(
    options: Options,
    rb_sizes: Ints,
    slices: Table[Slice],
    data_res: Ints,
    airtime_sums: Floats,
    mcs_sinr_db: Floats,
) -> Cell:
    cell = blank(_CELL)
    cell.options = options
    cell.rb_sizes = rb_sizes
    cell.slices = slices
    cell.data_res = data_res
    cell.airtime_sums = airtime_sums
    cell.mcs_sinr_db = mcs_sinr_db
    return cell


@inner
def answers_once(options: Options) -> bool:
    """Whether the policy gives each packet a price or a rank, and is asked nothing more."""
    return options.answer in (Answer.PRICES.value, Answer.RANKS.value)


@inner
def duty_cycle(cell: Cell) -> float:
    """The part of all time that the TDD pattern gives to this direction."""
    period = len(cell.data_res)
    return float(cell.airtime_sums[period] / period)


@inner
def airtime_slots(cell: Cell, slot: int, slots: float) -> float:
    """The airtime, in full slots, in so many slots from the start of this one."""
    sums, period = cell.airtime_sums, len(cell.data_res)
    if period == 1:
        return float(sums[1] * max(slots, 0.0))
    phase = slot % period
    end = phase + min(max(slots, 0.0), 1e15)
    periods, last = divmod(int(end), period)
    part = (end - int(end)) * (sums[last + 1] - sums[last])
    return float(periods * sums[period] + sums[last] - sums[phase] + part)
