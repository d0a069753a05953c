"""Reads the holds and histories of `state`. Those of what has since left are no fault."""

from typing import Any

from mrr_engine.plan.tables import clear_hold
from mrr_engine.snapshot.tables import HOLD, Snapshot
from mrr_engine.support.compiled import IntMatrix, Ints, inner
from mrr_engine.support.ordering import filled
from mrr_engine.support.tables import NOBODY, Table, unset_rows
from mrr_server.limits import MAX_HISTORIES, MAX_SUBSCRIBERS
from mrr_server.wire.faults import Fault, bits_of, fail
from mrr_server.wire.flows import rate_of
from mrr_server.wire.ids import add, find, id_table
from mrr_server.wire.schema import Part

_FORGET_SLOTS = 1000


@inner
def read_holds(snapshot: Snapshot, rows: Table[Any], packet_ids: IntMatrix, fault: Ints) -> bool:
    rbs, part = snapshot.rbs, Part.HOLD
    seen, holds = filled(len(rbs), 0), unset_rows(len(rbs), HOLD)
    snapshot.holds = holds
    for hold in holds:
        clear_hold(hold)
    for i in range(len(rows) if len(rbs) else 0):
        row, k = rows[i], rows[i].rb
        if k >= len(rbs):
            return fail(fault, Fault.HOLD_RB, part, i, k, len(rbs))
        if seen[k]:
            return fail(fault, Fault.SAME_HOLD, part, i, k, 0)
        if row.share >= 1:
            return fail(fault, Fault.SHARE, part, i, bits_of(row.share), 0)
        if row.share > 0 and row.partner_id == row.packet_id:
            return fail(fault, Fault.OWN_PARTNER, part, i, row.packet_id, 0)
        seen[k], first = 1, find(packet_ids, row.packet_id)
        second = find(packet_ids, row.partner_id) if row.share > 0 else NOBODY
        holds[k].first_short, holds[k].second_short = row.is_short != 0, row.partner_is_short != 0
        if first == NOBODY:
            first, second, holds[k].first_short = second, NOBODY, holds[k].second_short
        holds[k].first = first
        if second != NOBODY:
            holds[k].second, holds[k].share, holds[k].turn_end = second, row.share, row.turn_slots
    return True


@inner
def read_histories(
    snapshot: Snapshot, rows: Table[Any], listed: int, ids: IntMatrix, fault: Ints
) -> bool:
    """Absent subscribers are added after the `listed` ones, until they are forgotten."""
    subscribers, seconds = snapshot.subscribers, snapshot.options.slot_seconds
    count, seen = listed, id_table(len(rows))
    for i in range(len(rows)):
        row, s = rows[i], find(ids, rows[i].subscriber)
        if add(seen, row.subscriber, i) != NOBODY:
            return fail(fault, Fault.SAME_HISTORY, Part.HISTORY, i, row.subscriber, 0)
        if s == NOBODY:
            forgotten = row.absent_slots + snapshot.elapsed_slots > _FORGET_SLOTS
            if forgotten or count - listed == MAX_HISTORIES - MAX_SUBSCRIBERS:
                continue
            s, count = count, count + 1
        subscriber = subscribers[s]
        subscriber.id = row.subscriber
        subscriber.turn = row.turn
        subscriber.served_rate = row.served_bps * seconds
        subscriber.mean_band_rate = row.mean_band_bps * seconds
        subscriber.absent_slots = row.absent_slots
        subscriber.seen_slots = row.seen_slots
        subscriber.asleep_slots = row.asleep_slots
        subscriber.last_sleep_slots = row.last_sleep_slots
        subscriber.excess_bits = row.excess_bits - row.saved_bits
        subscriber.last_max_rate = rate_of(row.max_bps, seconds)
    snapshot.subscribers = subscribers[:count]
    return True
