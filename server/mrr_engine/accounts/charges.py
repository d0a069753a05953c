"""Charges a queue's service to every account that it counts in."""

from mrr_engine.accounts.averages import FAIRNESS_WINDOW_SECONDS, add_to_average
from mrr_engine.snapshot.tables import Flow, Snapshot
from mrr_engine.support.compiled import inner
from mrr_engine.support.tables import NOBODY


@inner
def charge_flow(snapshot: Snapshot, flow: Flow, bits: float, share: float) -> None:
    """So much payload, on that part of one slot's PRBs. Both are below 0 for a refund."""
    if flow.last_guaranteed_rate > 0:
        flow.credit_bits -= bits
        flow.behind_bits -= bits
    if flow.last_max_rate > 0:
        flow.excess_bits += bits
    flow.served_rate += add_to_average(snapshot, bits, FAIRNESS_WINDOW_SECONDS)
    flow.floor_deficit_slots -= share


@inner
def charge_subscriber(snapshot: Snapshot, s: int, f: int, bits: float) -> None:
    """A subscriber's own ceiling leaves out the flows that have a guarantee. f may be NOBODY."""
    subscriber = snapshot.subscribers[s]
    is_guaranteed = f != NOBODY and snapshot.flows[f].guaranteed_rate > 0
    if subscriber.last_max_rate > 0 and not is_guaranteed:
        subscriber.excess_bits += bits


@inner
def charge_slice(snapshot: Snapshot, i: int, share: float) -> None:
    account = snapshot.slice_accounts[i]
    account.deficit_slots -= share
    account.excess_slots += share
