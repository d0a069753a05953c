"""What can be wrong with a request. Compiled code notes the first fault, and Python words it."""

from enum import IntEnum, auto

import numpy as np

from mrr_engine.snapshot.standards import FIVE_QI
from mrr_engine.support.compiled import Ints, inner
from mrr_server.errors import RequestError, invalid, too_many
from mrr_server.limits import MAX_QUEUES, MAX_RATE_BPS, MAX_RBS, MAX_SETTINGS_BYTES, MAX_SINR_DB
from mrr_server.wire.schema import HIGHEST, KINDS, LARGEST, Kind, Part, fields_of, path_of


class Fault(IntEnum):
    IRREGULAR = auto()
    """Not protobuf, or not as serializers write it."""
    RANGE = auto()
    LONG_SETTINGS = auto()
    RATE = auto()
    RATE_COUNT = auto()
    TOO_MANY_RBS = auto()
    TWO_CHANNELS = auto()
    NO_CHANNEL = auto()
    CQI = auto()
    CQI_COUNT = auto()
    UNKNOWN_RB_COUNT = auto()
    RESERVED_RB = auto()
    SAME_ID = auto()
    UNKNOWN_SUBSCRIBER = auto()
    NO_LENGTH = auto()
    ARRIVAL = auto()
    OVERSENT = auto()
    OWN_RATES = auto()
    TOO_MANY_QUEUES = auto()
    SAME_QUEUE = auto()
    FIVE_QI = auto()
    NO_BUDGET = auto()
    HOLD_RB = auto()
    SAME_HOLD = auto()
    SHARE = auto()
    OWN_PARTNER = auto()
    SAME_HISTORY = auto()
    SAME_FLOW = auto()
    LOW_CEILING = auto()
    UNKNOWN_SLICE = auto()
    UNKNOWN_PACKET = auto()
    WRONG_LIST = auto()
    GRANT_RB = auto()
    GRANT_TIME = auto()
    GRANT_BITS = auto()
    RATES_NEED_SLOTS = auto()
    AMBR_NEEDS_SLOTS = auto()
    FLOW_FIVE_QI = auto()
    LATE_PROBABILITY = auto()
    MCS_AND_CHANNEL = auto()
    MCS_WITHOUT_TABLE = auto()
    MCS = auto()
    SINR = auto()
    SINR_COUNT = auto()
    NO_SINR = auto()
    DFT_LAYERS = auto()
    SINR_IN_DOWNLINK = auto()
    POWER_IN_DOWNLINK = auto()
    REQUEST_IN_DOWNLINK = auto()
    GRANTED_IN_DOWNLINK = auto()
    RATES_IN_UPLINK = auto()
    CQI_IN_UPLINK = auto()
    URLLC_IN_UPLINK = auto()
    PREEMPT_IN_UPLINK = auto()


_UPLINK_ONLY = "is for the uplink: set cell.uplink, or leave it out"

# The field and the cause. {a} and {b} are the fault's two integers; {x} is `a` as a double.
_WORDS = {
    Fault.RATE: ("rates_bps[{b}]", f"must be from 0 to {MAX_RATE_BPS:g}, not {{x}}"),
    Fault.RATE_COUNT: ("rates_bps", "has {a} rates, but cell.rb_sizes or the first list has {b}"),
    Fault.TWO_CHANNELS: ("cqi", "give rates_bps or cqi, not both"),
    Fault.NO_CHANNEL: ("rates_bps", "is empty: give a rate for each RB, or cqi"),
    Fault.CQI: ("cqi[{b}]", "must be from 0 to 15, not {a}"),
    Fault.CQI_COUNT: ("cqi", "has {a} values: give 1, or one for each of the {b} subbands"),
    Fault.UNKNOWN_RB_COUNT: ("cell.rb_sizes", "is required where every channel is wideband"),
    Fault.RESERVED_RB: ("reserved_rbs[{b}]", "there is no RB {a}"),
    Fault.SAME_ID: ("id", "duplicate id {a}, first at index {b}"),
    Fault.UNKNOWN_SUBSCRIBER: ("subscriber", "unknown subscriber {a}: it is not in subscribers"),
    Fault.NO_LENGTH: ("length_bytes", "must be at least 1"),
    Fault.ARRIVAL: ("arrival", "must be before the end of slot {b}, not {x}"),
    Fault.OVERSENT: ("sent_bits", "{x} is more than the packet's length, {b} bits"),
    Fault.OWN_RATES: ("rates_bps", "with whole slots only URLLC packets may have their own"),
    Fault.SAME_QUEUE: ("queue", "subscriber {b} already has a queue {a}"),
    Fault.FIVE_QI: (
        "five_qi",
        "unknown 5QI {a}: give delay_budget_seconds and reward_per_byte too, or one of "
        + ", ".join(map(str, FIVE_QI)),
    ),
    Fault.NO_BUDGET: (
        "delay_budget_seconds",
        "is required without five_qi or an elastic kind",
    ),
    Fault.HOLD_RB: (
        "rb",
        "there is no RB {a} among {b}; leave state out when their number changes",
    ),
    Fault.SAME_HOLD: ("rb", "RB {a} is held twice"),
    Fault.SHARE: ("share", "must be below 1, not {x}"),
    Fault.OWN_PARTNER: ("partner_id", "packet {a} cannot share an RB with itself"),
    Fault.SAME_HISTORY: ("subscriber", "subscriber {a} has two histories"),
    Fault.SAME_FLOW: ("queue", "queue {a} of subscriber {b} is listed twice"),
    Fault.LOW_CEILING: ("max_bps", "must be zero or at least guaranteed_bps, not {x}"),
    Fault.UNKNOWN_SLICE: ("slice", "unknown slice {a}: it is not in cell.slices"),
    Fault.UNKNOWN_PACKET: ("packet_id", "packet {a} is not in snapshot.packets"),
    Fault.WRONG_LIST: ("packet_id", "URLLC packets belong in punctures, and the others in grants"),
    Fault.GRANT_RB: ("rbs[{b}]", "must be an RB that the packet can use, in ascending order"),
    Fault.GRANT_TIME: ("fraction", "must be above 0 and end within the slot"),
    Fault.GRANT_BITS: ("bits", "must be above 0, and in all no more than the packet has left"),
    Fault.RATES_NEED_SLOTS: (
        "cell.granularity",
        "must be GRANULARITY_SLOT to use flows with rates",
    ),
    Fault.AMBR_NEEDS_SLOTS: (
        "max_bps",
        "needs whole slots: set cell.granularity to GRANULARITY_SLOT",
    ),
    Fault.FLOW_FIVE_QI: ("five_qi", "unknown 5QI {a}; known: " + ", ".join(map(str, FIVE_QI))),
    Fault.LATE_PROBABILITY: ("late_probability", "must be below 1, not {x}"),
    Fault.MCS_AND_CHANNEL: ("mcs", "stands in place of rates_bps, cqi and sinr_db: give only one"),
    Fault.MCS_WITHOUT_TABLE: ("mcs", "needs cell.nr_mcs_table"),
    Fault.MCS: ("mcs", "must be from 0 to {b} in this cell, not {a}"),
    Fault.SINR: ("sinr_db[{b}]", f"must be from -{MAX_SINR_DB} to {MAX_SINR_DB}, not {{x}}"),
    Fault.SINR_COUNT: ("sinr_db", "has {a} values: give 1, or one for each of the {b} subbands"),
    Fault.NO_SINR: ("sinr_db", "is empty: give the uplink channel as sinr_db or mcs"),
    Fault.DFT_LAYERS: ("layers", "must be 1 with cell.dft_spread, not {a}"),
    Fault.SINR_IN_DOWNLINK: ("sinr_db", _UPLINK_ONLY),
    Fault.POWER_IN_DOWNLINK: ("full_power_prbs", _UPLINK_ONLY),
    Fault.REQUEST_IN_DOWNLINK: ("scheduling_request", _UPLINK_ONLY),
    Fault.GRANTED_IN_DOWNLINK: ("granted_bytes", _UPLINK_ONLY),
    Fault.RATES_IN_UPLINK: (
        "rates_bps",
        "is for the downlink: with cell.uplink give sinr_db or mcs",
    ),
    Fault.CQI_IN_UPLINK: ("cqi", "is for the downlink: with cell.uplink give sinr_db or mcs"),
    Fault.URLLC_IN_UPLINK: ("urllc", "cannot be used with cell.uplink, where nothing is punctured"),
    Fault.PREEMPT_IN_UPLINK: ("cell.uplink", "cannot be used with Preempt: nothing is punctured"),
}


FAULT_CELLS = 5
"""A fault, its part, its index in that list, and two integers."""


@inner
def fail(fault: Ints, what: Fault, part: Part, index: int, a: int, b: int) -> bool:
    """Note a fault unless there is one already. Returns False, for its caller to return."""
    if fault[0] == 0:
        fault[0], fault[1], fault[2], fault[3], fault[4] = what.value, part.value, index, a, b
    return False


@inner
def bits_of(value: float) -> int:
    return np.float64(value).view(np.int64)  # type: ignore[return-value]


def error_of(fault: Ints, snapshot_path: str) -> RequestError:
    """`snapshot_path` leads to the DecideRequest within the call's request."""
    what, part = Fault(fault[0]), Part(fault[1])
    index, a, b = fault[2:FAULT_CELLS].tolist()
    x = float(fault.view(np.float64)[3])
    path = (snapshot_path if part < Part.PREEMPT else "") + path_of(part, index)
    if what == Fault.TOO_MANY_RBS:
        return too_many(path + ("rates_bps", "cqi", "sinr_db")[b], a, MAX_RBS, "RBs")
    if what == Fault.TOO_MANY_QUEUES:
        return too_many(path + "queue", a, MAX_QUEUES, "queues so far")
    if what == Fault.LONG_SETTINGS:
        return too_many(path + ("cell" if b else "policy"), a, MAX_SETTINGS_BYTES, "bytes")
    if what == Fault.RANGE:
        return _out_of_range(path + fields_of(part)[b].name, KINDS[part, b], HIGHEST[part, b], a, x)
    field, cause = (words.format(a=a, b=b, x=x) for words in _WORDS[what])
    return invalid(path + field, cause)


def _out_of_range(place: str, kind: int, highest: float, a: int, x: float) -> RequestError:
    if kind == Kind.ITEMS:
        return too_many(place, a & 0xFFFFFFFF, int(highest))
    value = x if kind == Kind.DOUBLE else a % 2**64
    if highest < LARGEST:
        return invalid(place, f"must be from 0 to {highest:.6g}, not {value}")
    return invalid(place, f"must be finite and not negative, not {value}")
