"""Plans a slot: one of the two planners first, and then URLLC, which punctures the result."""

from collections.abc import Callable

from mrr_engine.accounts.bursts import add_bearer_packets
from mrr_engine.accounts.recall import confirm_sends, recall_band, recall_flows, recall_subscribers
from mrr_engine.blocks.steps import next_question, open_blocks
from mrr_engine.choice.heads import Choice
from mrr_engine.choice.prices import Prices
from mrr_engine.fractions.loop import next_fraction, open_fractions
from mrr_engine.plan.charge import charge_plan
from mrr_engine.plan.settle import count_offered_rbs, settle
from mrr_engine.plan.tables import Plan, new_plan
from mrr_engine.plan.traffic import count_traffic
from mrr_engine.policies.registry import Rule
from mrr_engine.snapshot.queues import build_queues, screen
from mrr_engine.snapshot.tables import Snapshot
from mrr_engine.support.budget import Budget
from mrr_engine.support.compiled import Floats, inner, kernel
from mrr_engine.support.tally import Tally
from mrr_engine.urllc.bearers import keep_bearers, standing_of
from mrr_engine.urllc.punctures import cut_punctures

PlaceUrllc = Callable[[Plan, Budget], None]

_COUNTED_BY_DECIDE = [
    Tally.DECISIONS,
    Tally.RB_SLOTS_USED,
    Tally.PACKETS_GRANTED,
    Tally.PACKETS_COMPLETED,
]


@inner
def open_plan(snapshot: Snapshot, packets: int, deadline_seconds: Floats, tally: Floats) -> Plan:
    """Prepare a snapshot that has been read. It has so many packets, and room for its bearers'."""
    confirm_sends(snapshot)
    snapshot.packets = snapshot.packets[: add_bearer_packets(snapshot, packets)]
    screen(snapshot)
    recall_band(snapshot)
    recall_subscribers(snapshot)
    build_queues(snapshot)
    recall_flows(snapshot)
    return new_plan(snapshot, deadline_seconds, tally)


@kernel
def _close_plan(plan: Plan, whole: bool) -> bool:
    cut_punctures(plan, not whole)
    settle(plan)
    if whole:
        count_offered_rbs(plan)
        count_traffic(plan)
    if whole and plan.snapshot.options.whole_slots:
        charge_plan(plan)
    return plan.degraded


def _fill(plan: Plan, budget: Budget, whole_slots: bool, rule: Rule) -> None:
    open_work, next_decision = _PLANNERS[whole_slots]
    work, choice, prices = open_work(plan)
    if rule.price:
        rule.price(prices)
    while next_decision(work):
        rule.choose(choice, budget)


def plan_slot(
    plan: Plan, budget: Budget, whole_slots: bool, rule: Rule, place_urllc: PlaceUrllc
) -> bool:
    """Fill in a plan from `open_plan`. Returns whether it is degraded."""
    _fill(plan, budget, whole_slots, rule)
    place_urllc(plan, budget)
    return _close_plan(plan, True)


def plan_punctures(plan: Plan, budget: Budget, rule: Rule, place_urllc: PlaceUrllc) -> bool:
    """Fit new URLLC packets into a standing plan. Returns whether that is degraded."""
    has_bearers, grant_count = standing_of(plan)
    if has_bearers:
        _fill(plan, budget, True, rule)
        keep_bearers(plan, grant_count)
    place_urllc(plan, budget)
    degraded = _close_plan(plan, False)
    budget.tally[_COUNTED_BY_DECIDE] = 0
    return degraded


_PLANNERS: tuple[tuple[Callable[..., tuple[object, Choice, Prices]], Callable[..., bool]], ...] = (
    (open_fractions, next_fraction),
    (open_blocks, next_question),
)
