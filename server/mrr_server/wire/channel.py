"""Reads the subscribers, the RBs and the rates."""

from typing import Any

import numpy as np

from mrr_engine.snapshot.options import Options
from mrr_engine.snapshot.standards import CQI_EFFICIENCY, MCS_EFFICIENCY, MOST_DATA_RES, mcs_at_sinr
from mrr_engine.snapshot.tables import NOT_GIVEN, RB, Rb, Snapshot
from mrr_engine.support.compiled import Floats, IntMatrix, Ints, inner
from mrr_engine.support.tables import NOBODY, Table, zero_rows
from mrr_server.limits import MAX_RATE_BPS, MAX_RBS, MAX_SINR_DB
from mrr_server.wire.faults import Fault, fail
from mrr_server.wire.flows import rate_of
from mrr_server.wire.ids import add
from mrr_server.wire.memory import word_at
from mrr_server.wire.rows import fill_numbers, read_numbers, size_of, start_of
from mrr_server.wire.schema import SUBSCRIBER_FREE_HARQ, SUBSCRIBER_MCS, Part

_MOST_NUMBERS = 100 * MAX_RBS
_FROM_RATES, _FROM_CQI, _FROM_SINR = range(3)


@inner
def _count_by_rates(subscribers: Table[Any], packets: Table[Any], fault: Ints) -> int:
    for s in range(len(subscribers)):
        count = size_of(subscribers[s].rates_bps) // 8
        if count > MAX_RBS:
            fail(fault, Fault.TOO_MANY_RBS, Part.SUBSCRIBER, s, count, _FROM_RATES)
        if count:
            return count
    for p in range(len(packets)):
        count = size_of(packets[p].rates_bps) // 8
        if count > MAX_RBS:
            fail(fault, Fault.TOO_MANY_RBS, Part.PACKET, p, count, _FROM_RATES)
        if count:
            return count
    return 0


@inner
def count_rbs(
    data: bytes, subscribers: Table[Any], packets: Table[Any], options: Options, fault: Ints
) -> int:
    """The number of RBs where `cell.rb_sizes` does not say: from rates, else from subbands."""
    count = _count_by_rates(subscribers, packets, fault)
    if count:
        return count
    for s in range(len(subscribers)):
        row = subscribers[s]
        cqi_count = len(read_numbers(data, row.cqi, _MOST_NUMBERS, fault))
        subbands = max(cqi_count, size_of(row.sinr_db) // 8, int(row.given & SUBSCRIBER_MCS > 0))
        if subbands:
            count = max(count, options.first_subband_rbs + (subbands - 1) * options.subband_rbs)
        if count > MAX_RBS:
            source = _FROM_CQI if cqi_count else _FROM_SINR
            fail(fault, Fault.TOO_MANY_RBS, Part.SUBSCRIBER, s, count, source)
    if count == options.first_subband_rbs:
        fail(fault, Fault.UNKNOWN_RB_COUNT, Part.REQUEST, 0, 0, 0)
    return count


@inner
def read_rbs(data: bytes, reserved: int, sizes: Ints, count: int, fault: Ints) -> Table[Rb]:
    rbs = zero_rows(count, RB)
    for k in range(count):
        rbs[k].prbs = sizes[k] if len(sizes) else 1
    numbers = read_numbers(data, reserved, size_of(reserved), fault)
    for i in range(len(numbers) if count else 0):  # An empty snapshot has no RBs to check by.
        if numbers[i] >= count:
            fail(fault, Fault.RESERVED_RB, Part.REQUEST, i, numbers[i], i)
            break
        rbs[numbers[i]].reserved = True
    return rbs


@inner
def read_rates(
    data: bytes, span: int, seconds: float, rates: Floats, part: Part, index: int, fault: Ints
) -> bool:
    """Fill one row of the channel, in bits per slot."""
    if size_of(span) % 8:
        return fail(fault, Fault.IRREGULAR, part, index, 0, 0)
    if size_of(span) // 8 != len(rates):
        return fail(fault, Fault.RATE_COUNT, part, index, size_of(span) // 8, len(rates))
    wrong = 0
    for k in range(len(rates)):  # With no way out, it is vectorised.
        rate_bps = np.int64(word_at(data, start_of(span) + 8 * k)).view(np.float64)
        rates[k] = rate_bps * seconds
        wrong += not (rate_bps >= 0) & (rate_bps <= MAX_RATE_BPS)
    for k in range(len(rates) if wrong else 0):
        bits = word_at(data, start_of(span) + 8 * k)
        if not 0 <= np.int64(bits).view(np.float64) <= MAX_RATE_BPS:
            return fail(fault, Fault.RATE, part, index, bits, k)
    return True


@inner
def _count_subbands(snapshot: Snapshot) -> int:
    options = snapshot.options
    skipped_rbs = options.subband_rbs - options.first_subband_rbs
    return (len(snapshot.rbs) + skipped_rbs + options.subband_rbs - 1) // options.subband_rbs


@inner(inline=True)
def _res_of(snapshot: Snapshot, s: int) -> int:
    """In one PRB, on all the subscriber's layers."""
    subscriber = snapshot.subscribers[s]
    return subscriber.data_res * max(subscriber.layers, 1)


@inner
def _read_cqi(snapshot: Snapshot, values: Ints, s: int, fault: Ints) -> bool:
    rbs = snapshot.rbs
    options = snapshot.options
    if len(values) != 1 and len(values) != _count_subbands(snapshot):
        subbands = _count_subbands(snapshot)
        return fail(fault, Fault.CQI_COUNT, Part.SUBSCRIBER, s, len(values), subbands)
    res = _res_of(snapshot, s)
    cqi = snapshot.cqi[s]
    rates = snapshot.channel[s]
    efficiencies = CQI_EFFICIENCY[options.cqi_table]
    subband_rbs = options.subband_rbs
    next_subband = options.first_subband_rbs if len(values) > 1 else len(rbs)
    i = 0
    for k in range(len(rbs)):
        if k == next_subband:
            i += 1
            next_subband += subband_rbs
        if values[i] >= len(efficiencies):
            return fail(fault, Fault.CQI, Part.SUBSCRIBER, s, values[i], i)
        cqi[k] = values[i]
        rates[k] = rbs[k].prbs * (efficiencies[values[i]] * res)
    return True


@inner
def _read_sinr(snapshot: Snapshot, data: bytes, span: int, s: int, fault: Ints) -> bool:
    """Each RB's rate is that of the MCS which its SINR reaches at full power."""
    options = snapshot.options
    count = size_of(span) // 8
    if size_of(span) % 8:
        return fail(fault, Fault.IRREGULAR, Part.SUBSCRIBER, s, 0, 0)
    if count != 1 and count != _count_subbands(snapshot):
        return fail(fault, Fault.SINR_COUNT, Part.SUBSCRIBER, s, count, _count_subbands(snapshot))
    first = 0
    for i in range(count):
        word = word_at(data, start_of(span) + 8 * i)
        sinr_db = np.int64(word).view(np.float64)
        if not abs(sinr_db) <= MAX_SINR_DB:
            return fail(fault, Fault.SINR, Part.SUBSCRIBER, s, word, i)
        mcs = mcs_at_sinr(snapshot.cell.mcs_sinr_db, sinr_db)
        rate = MCS_EFFICIENCY[options.mcs_table, mcs] * _res_of(snapshot, s) if mcs >= 0 else 0.0
        end = len(snapshot.rbs)
        if i < count - 1:
            end = options.first_subband_rbs + i * options.subband_rbs
        for k in range(first, end):
            snapshot.sinr_db[s, k] = sinr_db
            snapshot.channel[s, k] = snapshot.rbs[k].prbs * rate
        first = end
    return True


@inner
def _read_mcs(snapshot: Snapshot, mcs: int, s: int, fault: Ints) -> bool:
    """In the uplink an MCS stands for the least SINR that reaches it."""
    options = snapshot.options
    if options.mcs_table == 0:
        return fail(fault, Fault.MCS_WITHOUT_TABLE, Part.SUBSCRIBER, s, 0, 0)
    efficiencies = MCS_EFFICIENCY[options.mcs_table]
    if efficiencies[mcs] == 0:
        return fail(fault, Fault.MCS, Part.SUBSCRIBER, s, mcs, mcs - 1)
    if options.uplink:
        mcs = min(mcs, len(snapshot.cell.mcs_sinr_db) - 1)
    snapshot.subscribers[s].mcs = mcs
    for k in range(len(snapshot.rbs)):
        snapshot.channel[s, k] = snapshot.rbs[k].prbs * (efficiencies[mcs] * _res_of(snapshot, s))
        if options.uplink:
            snapshot.sinr_db[s, k] = snapshot.cell.mcs_sinr_db[mcs]
    return True


@inner(inline=True)
def _lists_channel(row: Any) -> bool:
    return bool(size_of(row.rates_bps) + size_of(row.cqi) + size_of(row.sinr_db) > 0)


@inner
def has_channel(row: Any) -> bool:
    return _lists_channel(row) or bool(row.given & SUBSCRIBER_MCS)


@inner
def _check_direction(options: Options, row: Any, s: int, fault: Ints) -> bool:
    """Refuse a field that makes no sense in this cell."""
    part = Part.SUBSCRIBER
    if options.uplink:
        if size_of(row.rates_bps):
            return fail(fault, Fault.RATES_IN_UPLINK, part, s, 0, 0)
        if size_of(row.cqi):
            return fail(fault, Fault.CQI_IN_UPLINK, part, s, 0, 0)
        if options.dft_spread and row.layers > 1:
            return fail(fault, Fault.DFT_LAYERS, part, s, row.layers, 0)
    elif size_of(row.sinr_db):
        return fail(fault, Fault.SINR_IN_DOWNLINK, part, s, 0, 0)
    elif row.full_power_prbs:
        return fail(fault, Fault.POWER_IN_DOWNLINK, part, s, 0, 0)
    elif row.scheduling_request:
        return fail(fault, Fault.REQUEST_IN_DOWNLINK, part, s, 0, 0)
    return True


@inner
def _read_settings(snapshot: Snapshot, row: Any, s: int) -> None:
    subscriber = snapshot.subscribers[s]
    subscriber.id = row.id
    subscriber.listed = True
    subscriber.blocked = row.blocked != 0
    subscriber.layers = row.layers
    subscriber.data_res = row.data_res_per_prb or snapshot.data_res
    if snapshot.options.mcs_table:
        subscriber.data_res = min(subscriber.data_res, MOST_DATA_RES)
    subscriber.mcs = NOT_GIVEN
    subscriber.full_power_prbs = row.full_power_prbs
    subscriber.max_rate = rate_of(row.max_bps, snapshot.options.slot_seconds)
    has_harq_count = row.given & SUBSCRIBER_FREE_HARQ
    subscriber.free_harq_processes = row.free_harq_processes if has_harq_count else NOT_GIVEN


@inner
def _read_channel(
    snapshot: Snapshot, data: bytes, row: Any, s: int, values: Ints, fault: Ints
) -> bool:
    part = Part.SUBSCRIBER
    if row.given & SUBSCRIBER_MCS and _lists_channel(row):
        return fail(fault, Fault.MCS_AND_CHANNEL, part, s, 0, 0)
    if size_of(row.cqi):
        if size_of(row.rates_bps):
            return fail(fault, Fault.TWO_CHANNELS, part, s, 0, 0)
        return _read_cqi(snapshot, values[: fill_numbers(data, row.cqi, values, fault)], s, fault)
    if len(snapshot.cqi):
        for k in range(len(snapshot.rbs)):
            snapshot.cqi[s, k] = 0
    if row.given & SUBSCRIBER_MCS:
        return _read_mcs(snapshot, row.mcs, s, fault)
    if size_of(row.sinr_db):
        return _read_sinr(snapshot, data, row.sinr_db, s, fault)
    if size_of(row.rates_bps):
        seconds = snapshot.options.slot_seconds
        return read_rates(data, row.rates_bps, seconds, snapshot.channel[s], part, s, fault)
    for k in range(len(snapshot.rbs)):
        snapshot.channel[s, k] = 0.0
    return True


@inner
def _read_rows(
    snapshot: Snapshot, data: bytes, rows: Table[Any], ids: IntMatrix, values: Ints, fault: Ints
) -> bool:
    for s in range(len(rows)):
        row = rows[s]
        other = add(ids, row.id, s)
        if other != NOBODY:
            return fail(fault, Fault.SAME_ID, Part.SUBSCRIBER, s, row.id, other)
        if row.max_bps and not snapshot.options.whole_slots:
            return fail(fault, Fault.AMBR_NEEDS_SLOTS, Part.SUBSCRIBER, s, 0, 0)
        if not _check_direction(snapshot.options, row, s, fault):
            return False
        _read_settings(snapshot, row, s)
        if not _read_channel(snapshot, data, row, s, values, fault):
            return False
    return True


@inner
def read_subscribers(
    snapshot: Snapshot, data: bytes, rows: Table[Any], ids: IntMatrix, fault: Ints
) -> bool:
    longest = 0
    for row in rows:
        longest = max(longest, size_of(row.cqi))
    snapshot.cqi = np.empty((len(rows) if longest else 0, len(snapshot.rbs)), np.int64)
    snapshot.sinr_db = np.empty((len(rows) if snapshot.options.uplink else 0, len(snapshot.rbs)))
    values = np.empty(min(longest, _MOST_NUMBERS), np.int64)
    return _read_rows(snapshot, data, rows, ids, values, fault)
