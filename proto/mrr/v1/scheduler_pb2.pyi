from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class QueueKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    QUEUE_KIND_UNSPECIFIED: _ClassVar[QueueKind]
    QUEUE_KIND_DEADLINE: _ClassVar[QueueKind]
    QUEUE_KIND_ELASTIC: _ClassVar[QueueKind]

class QueueOrder(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    QUEUE_ORDER_UNSPECIFIED: _ClassVar[QueueOrder]
    QUEUE_ORDER_REWARD: _ClassVar[QueueOrder]
    QUEUE_ORDER_EXPIRY: _ClassVar[QueueOrder]
    QUEUE_ORDER_ARRIVAL: _ClassVar[QueueOrder]
    QUEUE_ORDER_LISTED: _ClassVar[QueueOrder]

class UrllcPolicy(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    URLLC_POLICY_UNSPECIFIED: _ClassVar[UrllcPolicy]
    URLLC_POLICY_GREEDY: _ClassVar[UrllcPolicy]
    URLLC_POLICY_LEAST_DAMAGE: _ClassVar[UrllcPolicy]

class Granularity(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    GRANULARITY_UNSPECIFIED: _ClassVar[Granularity]
    GRANULARITY_CONTINUOUS: _ClassVar[Granularity]
    GRANULARITY_SYMBOL: _ClassVar[Granularity]
    GRANULARITY_MINISLOT: _ClassVar[Granularity]
    GRANULARITY_SLOT: _ClassVar[Granularity]

class DropReason(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    DROP_REASON_UNSPECIFIED: _ClassVar[DropReason]
    DROP_REASON_EXPIRED: _ClassVar[DropReason]
    DROP_REASON_URLLC_EXCEEDS_BAND: _ClassVar[DropReason]
    DROP_REASON_URLLC_CROWDED_OUT: _ClassVar[DropReason]
    DROP_REASON_ALREADY_SENT: _ClassVar[DropReason]
QUEUE_KIND_UNSPECIFIED: QueueKind
QUEUE_KIND_DEADLINE: QueueKind
QUEUE_KIND_ELASTIC: QueueKind
QUEUE_ORDER_UNSPECIFIED: QueueOrder
QUEUE_ORDER_REWARD: QueueOrder
QUEUE_ORDER_EXPIRY: QueueOrder
QUEUE_ORDER_ARRIVAL: QueueOrder
QUEUE_ORDER_LISTED: QueueOrder
URLLC_POLICY_UNSPECIFIED: UrllcPolicy
URLLC_POLICY_GREEDY: UrllcPolicy
URLLC_POLICY_LEAST_DAMAGE: UrllcPolicy
GRANULARITY_UNSPECIFIED: Granularity
GRANULARITY_CONTINUOUS: Granularity
GRANULARITY_SYMBOL: Granularity
GRANULARITY_MINISLOT: Granularity
GRANULARITY_SLOT: Granularity
DROP_REASON_UNSPECIFIED: DropReason
DROP_REASON_EXPIRED: DropReason
DROP_REASON_URLLC_EXCEEDS_BAND: DropReason
DROP_REASON_URLLC_CROWDED_OUT: DropReason
DROP_REASON_ALREADY_SENT: DropReason

class DecideRequest(_message.Message):
    __slots__ = ("slot", "slot_seconds", "minislots", "subscribers", "packets", "policy", "state", "explain", "time_budget_seconds", "cell", "bearers", "reserved_rbs", "flows", "caller")
    SLOT_FIELD_NUMBER: _ClassVar[int]
    SLOT_SECONDS_FIELD_NUMBER: _ClassVar[int]
    MINISLOTS_FIELD_NUMBER: _ClassVar[int]
    SUBSCRIBERS_FIELD_NUMBER: _ClassVar[int]
    PACKETS_FIELD_NUMBER: _ClassVar[int]
    POLICY_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    EXPLAIN_FIELD_NUMBER: _ClassVar[int]
    TIME_BUDGET_SECONDS_FIELD_NUMBER: _ClassVar[int]
    CELL_FIELD_NUMBER: _ClassVar[int]
    BEARERS_FIELD_NUMBER: _ClassVar[int]
    RESERVED_RBS_FIELD_NUMBER: _ClassVar[int]
    FLOWS_FIELD_NUMBER: _ClassVar[int]
    CALLER_FIELD_NUMBER: _ClassVar[int]
    slot: int
    slot_seconds: float
    minislots: int
    subscribers: _containers.RepeatedCompositeFieldContainer[Subscriber]
    packets: _containers.RepeatedCompositeFieldContainer[Packet]
    policy: Policy
    state: State
    explain: bool
    time_budget_seconds: float
    cell: Cell
    bearers: _containers.RepeatedCompositeFieldContainer[Bearer]
    reserved_rbs: _containers.RepeatedScalarFieldContainer[int]
    flows: _containers.RepeatedCompositeFieldContainer[Flow]
    caller: CallerReport
    def __init__(self, slot: _Optional[int] = ..., slot_seconds: _Optional[float] = ..., minislots: _Optional[int] = ..., subscribers: _Optional[_Iterable[_Union[Subscriber, _Mapping]]] = ..., packets: _Optional[_Iterable[_Union[Packet, _Mapping]]] = ..., policy: _Optional[_Union[Policy, _Mapping]] = ..., state: _Optional[_Union[State, _Mapping]] = ..., explain: _Optional[bool] = ..., time_budget_seconds: _Optional[float] = ..., cell: _Optional[_Union[Cell, _Mapping]] = ..., bearers: _Optional[_Iterable[_Union[Bearer, _Mapping]]] = ..., reserved_rbs: _Optional[_Iterable[int]] = ..., flows: _Optional[_Iterable[_Union[Flow, _Mapping]]] = ..., caller: _Optional[_Union[CallerReport, _Mapping]] = ...) -> None: ...

class CallerReport(_message.Message):
    __slots__ = ("round_trip_seconds", "missed_slots")
    ROUND_TRIP_SECONDS_FIELD_NUMBER: _ClassVar[int]
    MISSED_SLOTS_FIELD_NUMBER: _ClassVar[int]
    round_trip_seconds: float
    missed_slots: int
    def __init__(self, round_trip_seconds: _Optional[float] = ..., missed_slots: _Optional[int] = ...) -> None: ...

class Subscriber(_message.Message):
    __slots__ = ("id", "rates_bps", "cqi", "blocked", "layers", "max_bps", "mcs", "data_res_per_prb", "sinr_db", "full_power_prbs", "free_harq_processes", "scheduling_request")
    ID_FIELD_NUMBER: _ClassVar[int]
    RATES_BPS_FIELD_NUMBER: _ClassVar[int]
    CQI_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    LAYERS_FIELD_NUMBER: _ClassVar[int]
    MAX_BPS_FIELD_NUMBER: _ClassVar[int]
    MCS_FIELD_NUMBER: _ClassVar[int]
    DATA_RES_PER_PRB_FIELD_NUMBER: _ClassVar[int]
    SINR_DB_FIELD_NUMBER: _ClassVar[int]
    FULL_POWER_PRBS_FIELD_NUMBER: _ClassVar[int]
    FREE_HARQ_PROCESSES_FIELD_NUMBER: _ClassVar[int]
    SCHEDULING_REQUEST_FIELD_NUMBER: _ClassVar[int]
    id: int
    rates_bps: _containers.RepeatedScalarFieldContainer[float]
    cqi: _containers.RepeatedScalarFieldContainer[int]
    blocked: bool
    layers: int
    max_bps: float
    mcs: int
    data_res_per_prb: int
    sinr_db: _containers.RepeatedScalarFieldContainer[float]
    full_power_prbs: int
    free_harq_processes: int
    scheduling_request: bool
    def __init__(self, id: _Optional[int] = ..., rates_bps: _Optional[_Iterable[float]] = ..., cqi: _Optional[_Iterable[int]] = ..., blocked: _Optional[bool] = ..., layers: _Optional[int] = ..., max_bps: _Optional[float] = ..., mcs: _Optional[int] = ..., data_res_per_prb: _Optional[int] = ..., sinr_db: _Optional[_Iterable[float]] = ..., full_power_prbs: _Optional[int] = ..., free_harq_processes: _Optional[int] = ..., scheduling_request: _Optional[bool] = ...) -> None: ...

class Packet(_message.Message):
    __slots__ = ("id", "arrival", "expiry", "subscriber", "length_bytes", "reward", "urllc", "rates_bps", "sent_bits", "queue")
    ID_FIELD_NUMBER: _ClassVar[int]
    ARRIVAL_FIELD_NUMBER: _ClassVar[int]
    EXPIRY_FIELD_NUMBER: _ClassVar[int]
    SUBSCRIBER_FIELD_NUMBER: _ClassVar[int]
    LENGTH_BYTES_FIELD_NUMBER: _ClassVar[int]
    REWARD_FIELD_NUMBER: _ClassVar[int]
    URLLC_FIELD_NUMBER: _ClassVar[int]
    RATES_BPS_FIELD_NUMBER: _ClassVar[int]
    SENT_BITS_FIELD_NUMBER: _ClassVar[int]
    QUEUE_FIELD_NUMBER: _ClassVar[int]
    id: int
    arrival: float
    expiry: float
    subscriber: int
    length_bytes: int
    reward: float
    urllc: bool
    rates_bps: _containers.RepeatedScalarFieldContainer[float]
    sent_bits: float
    queue: int
    def __init__(self, id: _Optional[int] = ..., arrival: _Optional[float] = ..., expiry: _Optional[float] = ..., subscriber: _Optional[int] = ..., length_bytes: _Optional[int] = ..., reward: _Optional[float] = ..., urllc: _Optional[bool] = ..., rates_bps: _Optional[_Iterable[float]] = ..., sent_bits: _Optional[float] = ..., queue: _Optional[int] = ...) -> None: ...

class Bearer(_message.Message):
    __slots__ = ("subscriber", "queue", "queued_bytes", "head_delay_seconds", "five_qi", "delay_budget_seconds", "reward_per_byte", "sent_bytes", "kind", "granted_bytes")
    SUBSCRIBER_FIELD_NUMBER: _ClassVar[int]
    QUEUE_FIELD_NUMBER: _ClassVar[int]
    QUEUED_BYTES_FIELD_NUMBER: _ClassVar[int]
    HEAD_DELAY_SECONDS_FIELD_NUMBER: _ClassVar[int]
    FIVE_QI_FIELD_NUMBER: _ClassVar[int]
    DELAY_BUDGET_SECONDS_FIELD_NUMBER: _ClassVar[int]
    REWARD_PER_BYTE_FIELD_NUMBER: _ClassVar[int]
    SENT_BYTES_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    GRANTED_BYTES_FIELD_NUMBER: _ClassVar[int]
    subscriber: int
    queue: int
    queued_bytes: int
    head_delay_seconds: float
    five_qi: int
    delay_budget_seconds: float
    reward_per_byte: float
    sent_bytes: int
    kind: QueueKind
    granted_bytes: int
    def __init__(self, subscriber: _Optional[int] = ..., queue: _Optional[int] = ..., queued_bytes: _Optional[int] = ..., head_delay_seconds: _Optional[float] = ..., five_qi: _Optional[int] = ..., delay_budget_seconds: _Optional[float] = ..., reward_per_byte: _Optional[float] = ..., sent_bytes: _Optional[int] = ..., kind: _Optional[_Union[QueueKind, str]] = ..., granted_bytes: _Optional[int] = ...) -> None: ...

class Flow(_message.Message):
    __slots__ = ("subscriber", "queue", "guaranteed_bps", "max_bps", "slice", "sent_bytes", "kind", "five_qi", "late_probability")
    SUBSCRIBER_FIELD_NUMBER: _ClassVar[int]
    QUEUE_FIELD_NUMBER: _ClassVar[int]
    GUARANTEED_BPS_FIELD_NUMBER: _ClassVar[int]
    MAX_BPS_FIELD_NUMBER: _ClassVar[int]
    SLICE_FIELD_NUMBER: _ClassVar[int]
    SENT_BYTES_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    FIVE_QI_FIELD_NUMBER: _ClassVar[int]
    LATE_PROBABILITY_FIELD_NUMBER: _ClassVar[int]
    subscriber: int
    queue: int
    guaranteed_bps: float
    max_bps: float
    slice: int
    sent_bytes: int
    kind: QueueKind
    five_qi: int
    late_probability: float
    def __init__(self, subscriber: _Optional[int] = ..., queue: _Optional[int] = ..., guaranteed_bps: _Optional[float] = ..., max_bps: _Optional[float] = ..., slice: _Optional[int] = ..., sent_bytes: _Optional[int] = ..., kind: _Optional[_Union[QueueKind, str]] = ..., five_qi: _Optional[int] = ..., late_probability: _Optional[float] = ...) -> None: ...

class Policy(_message.Message):
    __slots__ = ("name", "max_set_size", "solver", "queue_order", "urllc_policy", "deadline_margin", "preemptive", "delay_cost_per_second", "floor_share", "runners_up")
    NAME_FIELD_NUMBER: _ClassVar[int]
    MAX_SET_SIZE_FIELD_NUMBER: _ClassVar[int]
    SOLVER_FIELD_NUMBER: _ClassVar[int]
    QUEUE_ORDER_FIELD_NUMBER: _ClassVar[int]
    URLLC_POLICY_FIELD_NUMBER: _ClassVar[int]
    DEADLINE_MARGIN_FIELD_NUMBER: _ClassVar[int]
    PREEMPTIVE_FIELD_NUMBER: _ClassVar[int]
    DELAY_COST_PER_SECOND_FIELD_NUMBER: _ClassVar[int]
    FLOOR_SHARE_FIELD_NUMBER: _ClassVar[int]
    RUNNERS_UP_FIELD_NUMBER: _ClassVar[int]
    name: str
    max_set_size: int
    solver: str
    queue_order: QueueOrder
    urllc_policy: UrllcPolicy
    deadline_margin: bool
    preemptive: bool
    delay_cost_per_second: float
    floor_share: float
    runners_up: int
    def __init__(self, name: _Optional[str] = ..., max_set_size: _Optional[int] = ..., solver: _Optional[str] = ..., queue_order: _Optional[_Union[QueueOrder, str]] = ..., urllc_policy: _Optional[_Union[UrllcPolicy, str]] = ..., deadline_margin: _Optional[bool] = ..., preemptive: _Optional[bool] = ..., delay_cost_per_second: _Optional[float] = ..., floor_share: _Optional[float] = ..., runners_up: _Optional[int] = ...) -> None: ...

class Cell(_message.Message):
    __slots__ = ("granularity", "rb_sizes", "cqi_table", "data_res_per_prb", "subband_rbs", "single_mcs", "contiguous", "max_subscribers", "header_bytes", "keep_expired", "nr_mcs_table", "downlink_symbols", "harq_slots", "block_error_rate", "slices", "effective_rate", "first_subband_rbs", "max_block_prbs", "deduct_core_delay", "uplink", "dft_spread", "uplink_symbols", "grant_delay_slots", "mcs_sinr_db", "request_grant_bytes")
    GRANULARITY_FIELD_NUMBER: _ClassVar[int]
    RB_SIZES_FIELD_NUMBER: _ClassVar[int]
    CQI_TABLE_FIELD_NUMBER: _ClassVar[int]
    DATA_RES_PER_PRB_FIELD_NUMBER: _ClassVar[int]
    SUBBAND_RBS_FIELD_NUMBER: _ClassVar[int]
    SINGLE_MCS_FIELD_NUMBER: _ClassVar[int]
    CONTIGUOUS_FIELD_NUMBER: _ClassVar[int]
    MAX_SUBSCRIBERS_FIELD_NUMBER: _ClassVar[int]
    HEADER_BYTES_FIELD_NUMBER: _ClassVar[int]
    KEEP_EXPIRED_FIELD_NUMBER: _ClassVar[int]
    NR_MCS_TABLE_FIELD_NUMBER: _ClassVar[int]
    DOWNLINK_SYMBOLS_FIELD_NUMBER: _ClassVar[int]
    HARQ_SLOTS_FIELD_NUMBER: _ClassVar[int]
    BLOCK_ERROR_RATE_FIELD_NUMBER: _ClassVar[int]
    SLICES_FIELD_NUMBER: _ClassVar[int]
    EFFECTIVE_RATE_FIELD_NUMBER: _ClassVar[int]
    FIRST_SUBBAND_RBS_FIELD_NUMBER: _ClassVar[int]
    MAX_BLOCK_PRBS_FIELD_NUMBER: _ClassVar[int]
    DEDUCT_CORE_DELAY_FIELD_NUMBER: _ClassVar[int]
    UPLINK_FIELD_NUMBER: _ClassVar[int]
    DFT_SPREAD_FIELD_NUMBER: _ClassVar[int]
    UPLINK_SYMBOLS_FIELD_NUMBER: _ClassVar[int]
    GRANT_DELAY_SLOTS_FIELD_NUMBER: _ClassVar[int]
    MCS_SINR_DB_FIELD_NUMBER: _ClassVar[int]
    REQUEST_GRANT_BYTES_FIELD_NUMBER: _ClassVar[int]
    granularity: Granularity
    rb_sizes: _containers.RepeatedScalarFieldContainer[int]
    cqi_table: int
    data_res_per_prb: int
    subband_rbs: int
    single_mcs: bool
    contiguous: bool
    max_subscribers: int
    header_bytes: int
    keep_expired: bool
    nr_mcs_table: int
    downlink_symbols: _containers.RepeatedScalarFieldContainer[int]
    harq_slots: int
    block_error_rate: float
    slices: _containers.RepeatedCompositeFieldContainer[Slice]
    effective_rate: bool
    first_subband_rbs: int
    max_block_prbs: int
    deduct_core_delay: bool
    uplink: bool
    dft_spread: bool
    uplink_symbols: _containers.RepeatedScalarFieldContainer[int]
    grant_delay_slots: int
    mcs_sinr_db: _containers.RepeatedScalarFieldContainer[float]
    request_grant_bytes: int
    def __init__(self, granularity: _Optional[_Union[Granularity, str]] = ..., rb_sizes: _Optional[_Iterable[int]] = ..., cqi_table: _Optional[int] = ..., data_res_per_prb: _Optional[int] = ..., subband_rbs: _Optional[int] = ..., single_mcs: _Optional[bool] = ..., contiguous: _Optional[bool] = ..., max_subscribers: _Optional[int] = ..., header_bytes: _Optional[int] = ..., keep_expired: _Optional[bool] = ..., nr_mcs_table: _Optional[int] = ..., downlink_symbols: _Optional[_Iterable[int]] = ..., harq_slots: _Optional[int] = ..., block_error_rate: _Optional[float] = ..., slices: _Optional[_Iterable[_Union[Slice, _Mapping]]] = ..., effective_rate: _Optional[bool] = ..., first_subband_rbs: _Optional[int] = ..., max_block_prbs: _Optional[int] = ..., deduct_core_delay: _Optional[bool] = ..., uplink: _Optional[bool] = ..., dft_spread: _Optional[bool] = ..., uplink_symbols: _Optional[_Iterable[int]] = ..., grant_delay_slots: _Optional[int] = ..., mcs_sinr_db: _Optional[_Iterable[float]] = ..., request_grant_bytes: _Optional[int] = ...) -> None: ...

class Slice(_message.Message):
    __slots__ = ("id", "min_share", "max_share", "dedicated_share")
    ID_FIELD_NUMBER: _ClassVar[int]
    MIN_SHARE_FIELD_NUMBER: _ClassVar[int]
    MAX_SHARE_FIELD_NUMBER: _ClassVar[int]
    DEDICATED_SHARE_FIELD_NUMBER: _ClassVar[int]
    id: int
    min_share: float
    max_share: float
    dedicated_share: float
    def __init__(self, id: _Optional[int] = ..., min_share: _Optional[float] = ..., max_share: _Optional[float] = ..., dedicated_share: _Optional[float] = ...) -> None: ...

class State(_message.Message):
    __slots__ = ("slot", "holds", "histories", "balances", "queues", "slices", "trespass_share", "reserved_share")
    SLOT_FIELD_NUMBER: _ClassVar[int]
    HOLDS_FIELD_NUMBER: _ClassVar[int]
    HISTORIES_FIELD_NUMBER: _ClassVar[int]
    BALANCES_FIELD_NUMBER: _ClassVar[int]
    QUEUES_FIELD_NUMBER: _ClassVar[int]
    SLICES_FIELD_NUMBER: _ClassVar[int]
    TRESPASS_SHARE_FIELD_NUMBER: _ClassVar[int]
    RESERVED_SHARE_FIELD_NUMBER: _ClassVar[int]
    slot: int
    holds: _containers.RepeatedCompositeFieldContainer[Hold]
    histories: _containers.RepeatedCompositeFieldContainer[History]
    balances: _containers.RepeatedCompositeFieldContainer[Balance]
    queues: _containers.RepeatedCompositeFieldContainer[QueueHistory]
    slices: _containers.RepeatedCompositeFieldContainer[SliceBalance]
    trespass_share: float
    reserved_share: float
    def __init__(self, slot: _Optional[int] = ..., holds: _Optional[_Iterable[_Union[Hold, _Mapping]]] = ..., histories: _Optional[_Iterable[_Union[History, _Mapping]]] = ..., balances: _Optional[_Iterable[_Union[Balance, _Mapping]]] = ..., queues: _Optional[_Iterable[_Union[QueueHistory, _Mapping]]] = ..., slices: _Optional[_Iterable[_Union[SliceBalance, _Mapping]]] = ..., trespass_share: _Optional[float] = ..., reserved_share: _Optional[float] = ...) -> None: ...

class Balance(_message.Message):
    __slots__ = ("subscriber", "queue", "credit_bits", "excess_bits", "debt_bits", "behind_bits", "saved_bits", "guaranteed_bps", "max_bps", "absent_slots")
    SUBSCRIBER_FIELD_NUMBER: _ClassVar[int]
    QUEUE_FIELD_NUMBER: _ClassVar[int]
    CREDIT_BITS_FIELD_NUMBER: _ClassVar[int]
    EXCESS_BITS_FIELD_NUMBER: _ClassVar[int]
    DEBT_BITS_FIELD_NUMBER: _ClassVar[int]
    BEHIND_BITS_FIELD_NUMBER: _ClassVar[int]
    SAVED_BITS_FIELD_NUMBER: _ClassVar[int]
    GUARANTEED_BPS_FIELD_NUMBER: _ClassVar[int]
    MAX_BPS_FIELD_NUMBER: _ClassVar[int]
    ABSENT_SLOTS_FIELD_NUMBER: _ClassVar[int]
    subscriber: int
    queue: int
    credit_bits: float
    excess_bits: float
    debt_bits: float
    behind_bits: float
    saved_bits: float
    guaranteed_bps: float
    max_bps: float
    absent_slots: int
    def __init__(self, subscriber: _Optional[int] = ..., queue: _Optional[int] = ..., credit_bits: _Optional[float] = ..., excess_bits: _Optional[float] = ..., debt_bits: _Optional[float] = ..., behind_bits: _Optional[float] = ..., saved_bits: _Optional[float] = ..., guaranteed_bps: _Optional[float] = ..., max_bps: _Optional[float] = ..., absent_slots: _Optional[int] = ...) -> None: ...

class QueueHistory(_message.Message):
    __slots__ = ("subscriber", "queue", "absent_slots", "sent_bytes", "planned_bytes", "planned_share", "served_bps", "arrival_bps", "behind_floor_slots", "ahead_of_floor_slots", "unserved_slots", "demoted_slots", "bursts", "idle_slots")
    SUBSCRIBER_FIELD_NUMBER: _ClassVar[int]
    QUEUE_FIELD_NUMBER: _ClassVar[int]
    ABSENT_SLOTS_FIELD_NUMBER: _ClassVar[int]
    SENT_BYTES_FIELD_NUMBER: _ClassVar[int]
    PLANNED_BYTES_FIELD_NUMBER: _ClassVar[int]
    PLANNED_SHARE_FIELD_NUMBER: _ClassVar[int]
    SERVED_BPS_FIELD_NUMBER: _ClassVar[int]
    ARRIVAL_BPS_FIELD_NUMBER: _ClassVar[int]
    BEHIND_FLOOR_SLOTS_FIELD_NUMBER: _ClassVar[int]
    AHEAD_OF_FLOOR_SLOTS_FIELD_NUMBER: _ClassVar[int]
    UNSERVED_SLOTS_FIELD_NUMBER: _ClassVar[int]
    DEMOTED_SLOTS_FIELD_NUMBER: _ClassVar[int]
    BURSTS_FIELD_NUMBER: _ClassVar[int]
    IDLE_SLOTS_FIELD_NUMBER: _ClassVar[int]
    subscriber: int
    queue: int
    absent_slots: int
    sent_bytes: int
    planned_bytes: int
    planned_share: float
    served_bps: float
    arrival_bps: float
    behind_floor_slots: float
    ahead_of_floor_slots: float
    unserved_slots: int
    demoted_slots: int
    bursts: _containers.RepeatedScalarFieldContainer[int]
    idle_slots: int
    def __init__(self, subscriber: _Optional[int] = ..., queue: _Optional[int] = ..., absent_slots: _Optional[int] = ..., sent_bytes: _Optional[int] = ..., planned_bytes: _Optional[int] = ..., planned_share: _Optional[float] = ..., served_bps: _Optional[float] = ..., arrival_bps: _Optional[float] = ..., behind_floor_slots: _Optional[float] = ..., ahead_of_floor_slots: _Optional[float] = ..., unserved_slots: _Optional[int] = ..., demoted_slots: _Optional[int] = ..., bursts: _Optional[_Iterable[int]] = ..., idle_slots: _Optional[int] = ...) -> None: ...

class SliceBalance(_message.Message):
    __slots__ = ("id", "behind_slots", "ahead_slots", "excess_slots")
    ID_FIELD_NUMBER: _ClassVar[int]
    BEHIND_SLOTS_FIELD_NUMBER: _ClassVar[int]
    AHEAD_SLOTS_FIELD_NUMBER: _ClassVar[int]
    EXCESS_SLOTS_FIELD_NUMBER: _ClassVar[int]
    id: int
    behind_slots: float
    ahead_slots: float
    excess_slots: float
    def __init__(self, id: _Optional[int] = ..., behind_slots: _Optional[float] = ..., ahead_slots: _Optional[float] = ..., excess_slots: _Optional[float] = ...) -> None: ...

class Hold(_message.Message):
    __slots__ = ("rb", "packet_id", "share", "partner_id", "turn_slots", "is_short", "partner_is_short")
    RB_FIELD_NUMBER: _ClassVar[int]
    PACKET_ID_FIELD_NUMBER: _ClassVar[int]
    SHARE_FIELD_NUMBER: _ClassVar[int]
    PARTNER_ID_FIELD_NUMBER: _ClassVar[int]
    TURN_SLOTS_FIELD_NUMBER: _ClassVar[int]
    IS_SHORT_FIELD_NUMBER: _ClassVar[int]
    PARTNER_IS_SHORT_FIELD_NUMBER: _ClassVar[int]
    rb: int
    packet_id: int
    share: float
    partner_id: int
    turn_slots: float
    is_short: bool
    partner_is_short: bool
    def __init__(self, rb: _Optional[int] = ..., packet_id: _Optional[int] = ..., share: _Optional[float] = ..., partner_id: _Optional[int] = ..., turn_slots: _Optional[float] = ..., is_short: _Optional[bool] = ..., partner_is_short: _Optional[bool] = ...) -> None: ...

class History(_message.Message):
    __slots__ = ("subscriber", "served_bps", "mean_band_bps", "turn", "absent_slots", "seen_slots", "spread", "asleep_slots", "last_sleep_slots", "excess_bits", "saved_bits", "max_bps")
    SUBSCRIBER_FIELD_NUMBER: _ClassVar[int]
    SERVED_BPS_FIELD_NUMBER: _ClassVar[int]
    MEAN_BAND_BPS_FIELD_NUMBER: _ClassVar[int]
    TURN_FIELD_NUMBER: _ClassVar[int]
    ABSENT_SLOTS_FIELD_NUMBER: _ClassVar[int]
    SEEN_SLOTS_FIELD_NUMBER: _ClassVar[int]
    SPREAD_FIELD_NUMBER: _ClassVar[int]
    ASLEEP_SLOTS_FIELD_NUMBER: _ClassVar[int]
    LAST_SLEEP_SLOTS_FIELD_NUMBER: _ClassVar[int]
    EXCESS_BITS_FIELD_NUMBER: _ClassVar[int]
    SAVED_BITS_FIELD_NUMBER: _ClassVar[int]
    MAX_BPS_FIELD_NUMBER: _ClassVar[int]
    subscriber: int
    served_bps: float
    mean_band_bps: float
    turn: int
    absent_slots: int
    seen_slots: int
    spread: float
    asleep_slots: int
    last_sleep_slots: int
    excess_bits: float
    saved_bits: float
    max_bps: float
    def __init__(self, subscriber: _Optional[int] = ..., served_bps: _Optional[float] = ..., mean_band_bps: _Optional[float] = ..., turn: _Optional[int] = ..., absent_slots: _Optional[int] = ..., seen_slots: _Optional[int] = ..., spread: _Optional[float] = ..., asleep_slots: _Optional[int] = ..., last_sleep_slots: _Optional[int] = ..., excess_bits: _Optional[float] = ..., saved_bits: _Optional[float] = ..., max_bps: _Optional[float] = ...) -> None: ...

class DecideResponse(_message.Message):
    __slots__ = ("slot", "grants", "punctures", "dropped", "state", "decisions", "degraded", "solve_seconds", "error", "transport_blocks", "losses", "shortfalls", "slice_use", "ranking")
    SLOT_FIELD_NUMBER: _ClassVar[int]
    GRANTS_FIELD_NUMBER: _ClassVar[int]
    PUNCTURES_FIELD_NUMBER: _ClassVar[int]
    DROPPED_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    DECISIONS_FIELD_NUMBER: _ClassVar[int]
    DEGRADED_FIELD_NUMBER: _ClassVar[int]
    SOLVE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    TRANSPORT_BLOCKS_FIELD_NUMBER: _ClassVar[int]
    LOSSES_FIELD_NUMBER: _ClassVar[int]
    SHORTFALLS_FIELD_NUMBER: _ClassVar[int]
    SLICE_USE_FIELD_NUMBER: _ClassVar[int]
    RANKING_FIELD_NUMBER: _ClassVar[int]
    slot: int
    grants: _containers.RepeatedCompositeFieldContainer[Grant]
    punctures: _containers.RepeatedCompositeFieldContainer[Grant]
    dropped: _containers.RepeatedCompositeFieldContainer[Drop]
    state: State
    decisions: _containers.RepeatedCompositeFieldContainer[Decision]
    degraded: bool
    solve_seconds: float
    error: Error
    transport_blocks: _containers.RepeatedCompositeFieldContainer[TransportBlock]
    losses: _containers.RepeatedCompositeFieldContainer[Loss]
    shortfalls: _containers.RepeatedCompositeFieldContainer[Shortfall]
    slice_use: _containers.RepeatedCompositeFieldContainer[SliceUse]
    ranking: _containers.RepeatedCompositeFieldContainer[Candidate]
    def __init__(self, slot: _Optional[int] = ..., grants: _Optional[_Iterable[_Union[Grant, _Mapping]]] = ..., punctures: _Optional[_Iterable[_Union[Grant, _Mapping]]] = ..., dropped: _Optional[_Iterable[_Union[Drop, _Mapping]]] = ..., state: _Optional[_Union[State, _Mapping]] = ..., decisions: _Optional[_Iterable[_Union[Decision, _Mapping]]] = ..., degraded: _Optional[bool] = ..., solve_seconds: _Optional[float] = ..., error: _Optional[_Union[Error, _Mapping]] = ..., transport_blocks: _Optional[_Iterable[_Union[TransportBlock, _Mapping]]] = ..., losses: _Optional[_Iterable[_Union[Loss, _Mapping]]] = ..., shortfalls: _Optional[_Iterable[_Union[Shortfall, _Mapping]]] = ..., slice_use: _Optional[_Iterable[_Union[SliceUse, _Mapping]]] = ..., ranking: _Optional[_Iterable[_Union[Candidate, _Mapping]]] = ...) -> None: ...

class Candidate(_message.Message):
    __slots__ = ("subscriber", "planned_bytes", "wanted_bytes")
    SUBSCRIBER_FIELD_NUMBER: _ClassVar[int]
    PLANNED_BYTES_FIELD_NUMBER: _ClassVar[int]
    WANTED_BYTES_FIELD_NUMBER: _ClassVar[int]
    subscriber: int
    planned_bytes: int
    wanted_bytes: int
    def __init__(self, subscriber: _Optional[int] = ..., planned_bytes: _Optional[int] = ..., wanted_bytes: _Optional[int] = ...) -> None: ...

class Shortfall(_message.Message):
    __slots__ = ("subscriber", "queue", "owed_bytes")
    SUBSCRIBER_FIELD_NUMBER: _ClassVar[int]
    QUEUE_FIELD_NUMBER: _ClassVar[int]
    OWED_BYTES_FIELD_NUMBER: _ClassVar[int]
    subscriber: int
    queue: int
    owed_bytes: int
    def __init__(self, subscriber: _Optional[int] = ..., queue: _Optional[int] = ..., owed_bytes: _Optional[int] = ...) -> None: ...

class SliceUse(_message.Message):
    __slots__ = ("id", "share")
    ID_FIELD_NUMBER: _ClassVar[int]
    SHARE_FIELD_NUMBER: _ClassVar[int]
    id: int
    share: float
    def __init__(self, id: _Optional[int] = ..., share: _Optional[float] = ...) -> None: ...

class Grant(_message.Message):
    __slots__ = ("packet_id", "rbs", "start", "fraction", "bits", "completes")
    PACKET_ID_FIELD_NUMBER: _ClassVar[int]
    RBS_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    FRACTION_FIELD_NUMBER: _ClassVar[int]
    BITS_FIELD_NUMBER: _ClassVar[int]
    COMPLETES_FIELD_NUMBER: _ClassVar[int]
    packet_id: int
    rbs: _containers.RepeatedScalarFieldContainer[int]
    start: float
    fraction: float
    bits: float
    completes: bool
    def __init__(self, packet_id: _Optional[int] = ..., rbs: _Optional[_Iterable[int]] = ..., start: _Optional[float] = ..., fraction: _Optional[float] = ..., bits: _Optional[float] = ..., completes: _Optional[bool] = ...) -> None: ...

class TransportBlock(_message.Message):
    __slots__ = ("subscriber", "rbs", "rb_bitmap", "size_bytes", "cqi", "queues", "mcs", "layers", "dci_rbg_bitmap", "dci_riv")
    SUBSCRIBER_FIELD_NUMBER: _ClassVar[int]
    RBS_FIELD_NUMBER: _ClassVar[int]
    RB_BITMAP_FIELD_NUMBER: _ClassVar[int]
    SIZE_BYTES_FIELD_NUMBER: _ClassVar[int]
    CQI_FIELD_NUMBER: _ClassVar[int]
    QUEUES_FIELD_NUMBER: _ClassVar[int]
    MCS_FIELD_NUMBER: _ClassVar[int]
    LAYERS_FIELD_NUMBER: _ClassVar[int]
    DCI_RBG_BITMAP_FIELD_NUMBER: _ClassVar[int]
    DCI_RIV_FIELD_NUMBER: _ClassVar[int]
    subscriber: int
    rbs: _containers.RepeatedScalarFieldContainer[int]
    rb_bitmap: bytes
    size_bytes: int
    cqi: int
    queues: _containers.RepeatedCompositeFieldContainer[QueueBytes]
    mcs: int
    layers: int
    dci_rbg_bitmap: int
    dci_riv: int
    def __init__(self, subscriber: _Optional[int] = ..., rbs: _Optional[_Iterable[int]] = ..., rb_bitmap: _Optional[bytes] = ..., size_bytes: _Optional[int] = ..., cqi: _Optional[int] = ..., queues: _Optional[_Iterable[_Union[QueueBytes, _Mapping]]] = ..., mcs: _Optional[int] = ..., layers: _Optional[int] = ..., dci_rbg_bitmap: _Optional[int] = ..., dci_riv: _Optional[int] = ...) -> None: ...

class QueueBytes(_message.Message):
    __slots__ = ("queue", "payload_bytes", "header_bytes")
    QUEUE_FIELD_NUMBER: _ClassVar[int]
    PAYLOAD_BYTES_FIELD_NUMBER: _ClassVar[int]
    HEADER_BYTES_FIELD_NUMBER: _ClassVar[int]
    queue: int
    payload_bytes: int
    header_bytes: int
    def __init__(self, queue: _Optional[int] = ..., payload_bytes: _Optional[int] = ..., header_bytes: _Optional[int] = ...) -> None: ...

class Drop(_message.Message):
    __slots__ = ("packet_id", "reason")
    PACKET_ID_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    packet_id: int
    reason: DropReason
    def __init__(self, packet_id: _Optional[int] = ..., reason: _Optional[_Union[DropReason, str]] = ...) -> None: ...

class Loss(_message.Message):
    __slots__ = ("packet_id", "bits")
    PACKET_ID_FIELD_NUMBER: _ClassVar[int]
    BITS_FIELD_NUMBER: _ClassVar[int]
    packet_id: int
    bits: float
    def __init__(self, packet_id: _Optional[int] = ..., bits: _Optional[float] = ...) -> None: ...

class Decision(_message.Message):
    __slots__ = ("start", "packet_ids", "reward_rate", "solver", "optimal")
    START_FIELD_NUMBER: _ClassVar[int]
    PACKET_IDS_FIELD_NUMBER: _ClassVar[int]
    REWARD_RATE_FIELD_NUMBER: _ClassVar[int]
    SOLVER_FIELD_NUMBER: _ClassVar[int]
    OPTIMAL_FIELD_NUMBER: _ClassVar[int]
    start: float
    packet_ids: _containers.RepeatedScalarFieldContainer[int]
    reward_rate: float
    solver: str
    optimal: bool
    def __init__(self, start: _Optional[float] = ..., packet_ids: _Optional[_Iterable[int]] = ..., reward_rate: _Optional[float] = ..., solver: _Optional[str] = ..., optimal: _Optional[bool] = ...) -> None: ...

class Error(_message.Message):
    __slots__ = ("code", "message")
    CODE_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    code: int
    message: str
    def __init__(self, code: _Optional[int] = ..., message: _Optional[str] = ...) -> None: ...

class PreemptRequest(_message.Message):
    __slots__ = ("snapshot", "grants", "punctures")
    SNAPSHOT_FIELD_NUMBER: _ClassVar[int]
    GRANTS_FIELD_NUMBER: _ClassVar[int]
    PUNCTURES_FIELD_NUMBER: _ClassVar[int]
    snapshot: DecideRequest
    grants: _containers.RepeatedCompositeFieldContainer[Grant]
    punctures: _containers.RepeatedCompositeFieldContainer[Grant]
    def __init__(self, snapshot: _Optional[_Union[DecideRequest, _Mapping]] = ..., grants: _Optional[_Iterable[_Union[Grant, _Mapping]]] = ..., punctures: _Optional[_Iterable[_Union[Grant, _Mapping]]] = ...) -> None: ...

class PreemptResponse(_message.Message):
    __slots__ = ("punctures", "grants", "dropped", "losses", "degraded", "solve_seconds")
    PUNCTURES_FIELD_NUMBER: _ClassVar[int]
    GRANTS_FIELD_NUMBER: _ClassVar[int]
    DROPPED_FIELD_NUMBER: _ClassVar[int]
    LOSSES_FIELD_NUMBER: _ClassVar[int]
    DEGRADED_FIELD_NUMBER: _ClassVar[int]
    SOLVE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    punctures: _containers.RepeatedCompositeFieldContainer[Grant]
    grants: _containers.RepeatedCompositeFieldContainer[Grant]
    dropped: _containers.RepeatedCompositeFieldContainer[Drop]
    losses: _containers.RepeatedCompositeFieldContainer[Loss]
    degraded: bool
    solve_seconds: float
    def __init__(self, punctures: _Optional[_Iterable[_Union[Grant, _Mapping]]] = ..., grants: _Optional[_Iterable[_Union[Grant, _Mapping]]] = ..., dropped: _Optional[_Iterable[_Union[Drop, _Mapping]]] = ..., losses: _Optional[_Iterable[_Union[Loss, _Mapping]]] = ..., degraded: _Optional[bool] = ..., solve_seconds: _Optional[float] = ...) -> None: ...

class DescribeRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class DescribeResponse(_message.Message):
    __slots__ = ("version", "policies", "solvers", "default_solver", "limits", "metrics_port", "ortools_version")
    VERSION_FIELD_NUMBER: _ClassVar[int]
    POLICIES_FIELD_NUMBER: _ClassVar[int]
    SOLVERS_FIELD_NUMBER: _ClassVar[int]
    DEFAULT_SOLVER_FIELD_NUMBER: _ClassVar[int]
    LIMITS_FIELD_NUMBER: _ClassVar[int]
    METRICS_PORT_FIELD_NUMBER: _ClassVar[int]
    ORTOOLS_VERSION_FIELD_NUMBER: _ClassVar[int]
    version: str
    policies: _containers.RepeatedCompositeFieldContainer[PolicyInfo]
    solvers: _containers.RepeatedScalarFieldContainer[str]
    default_solver: str
    limits: Limits
    metrics_port: int
    ortools_version: str
    def __init__(self, version: _Optional[str] = ..., policies: _Optional[_Iterable[_Union[PolicyInfo, _Mapping]]] = ..., solvers: _Optional[_Iterable[str]] = ..., default_solver: _Optional[str] = ..., limits: _Optional[_Union[Limits, _Mapping]] = ..., metrics_port: _Optional[int] = ..., ortools_version: _Optional[str] = ...) -> None: ...

class PolicyInfo(_message.Message):
    __slots__ = ("name", "summary", "queue_order", "passes_over", "reads_whole_queue", "version", "uses_solver")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    QUEUE_ORDER_FIELD_NUMBER: _ClassVar[int]
    PASSES_OVER_FIELD_NUMBER: _ClassVar[int]
    READS_WHOLE_QUEUE_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    USES_SOLVER_FIELD_NUMBER: _ClassVar[int]
    name: str
    summary: str
    queue_order: QueueOrder
    passes_over: bool
    reads_whole_queue: bool
    version: int
    uses_solver: bool
    def __init__(self, name: _Optional[str] = ..., summary: _Optional[str] = ..., queue_order: _Optional[_Union[QueueOrder, str]] = ..., passes_over: _Optional[bool] = ..., reads_whole_queue: _Optional[bool] = ..., version: _Optional[int] = ..., uses_solver: _Optional[bool] = ...) -> None: ...

class Limits(_message.Message):
    __slots__ = ("max_subscribers", "max_rbs", "max_packets", "max_queues", "max_message_bytes", "max_streams", "max_calls", "max_solve_seconds")
    MAX_SUBSCRIBERS_FIELD_NUMBER: _ClassVar[int]
    MAX_RBS_FIELD_NUMBER: _ClassVar[int]
    MAX_PACKETS_FIELD_NUMBER: _ClassVar[int]
    MAX_QUEUES_FIELD_NUMBER: _ClassVar[int]
    MAX_MESSAGE_BYTES_FIELD_NUMBER: _ClassVar[int]
    MAX_STREAMS_FIELD_NUMBER: _ClassVar[int]
    MAX_CALLS_FIELD_NUMBER: _ClassVar[int]
    MAX_SOLVE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    max_subscribers: int
    max_rbs: int
    max_packets: int
    max_queues: int
    max_message_bytes: int
    max_streams: int
    max_calls: int
    max_solve_seconds: float
    def __init__(self, max_subscribers: _Optional[int] = ..., max_rbs: _Optional[int] = ..., max_packets: _Optional[int] = ..., max_queues: _Optional[int] = ..., max_message_bytes: _Optional[int] = ..., max_streams: _Optional[int] = ..., max_calls: _Optional[int] = ..., max_solve_seconds: _Optional[float] = ...) -> None: ...
