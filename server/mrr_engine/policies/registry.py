"""The policies by name: the built-in ones, and those that other packages register."""

import functools
import inspect
import logging
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any, NamedTuple

from mrr_engine.choice.heads import Choice
from mrr_engine.choice.prices import Prices
from mrr_engine.policies import baselines, mrr, mud, plugin
from mrr_engine.policies.fitting import rank_by_fit
from mrr_engine.policies.priced.parameters import Parameters
from mrr_engine.policies.priced.policy import pricer
from mrr_engine.snapshot.options import Answer, QueueOrder
from mrr_engine.support.budget import Budget

DEFAULT_POLICY = "mrr-lp2"
SOLVERS = ("ortools", "native")
ENTRY_POINT_GROUP = "mrr.policies"

_log = logging.getLogger(__name__)


Choose = Callable[[Choice, Budget], None]


class Rule(NamedTuple):
    """What the planner calls: `price` once if there is one, and `choose` at each decision."""

    choose: Choose
    price: Callable[[Prices], None] | None


def _never(choice: Choice, budget: Budget) -> None:
    raise AssertionError("a policy that prices packets is asked for nothing else")


@dataclass(frozen=True)
class Entry:
    """A policy, and how the planner must run for it."""

    summary: str
    native: Choose
    queue_order: QueueOrder
    ortools: Choose | None = None
    """None where there is nothing for OR-Tools to solve."""
    answer: Answer = Answer.SHARES
    price: Callable[[Prices], None] | None = None
    """For prices and ranks. Such a policy reads whole queues and decides all RBs afresh."""
    passes_over: bool = False
    maximises_reward_rate: bool = False
    """The fraction planner need not ask such a policy about a single RB."""
    keeps_promises: bool = False
    """In whole slots the planner adds the floor, catching up and fairness among elastic queues."""
    version: int = 3
    """Rises when a release changes its plans."""

    def rule(self, solver: str) -> Rule:
        choose = self.ortools if self.ortools and solver == "ortools" else self.native
        return Rule(choose, self.price)


def _compiled(choose: Callable[[Choice], None]) -> Choose:
    return lambda choice, budget: choose(choice)


BUILT_IN = {
    "mrr-lp2": Entry(
        "The one or two heads with the highest reward rate that meet their deadlines",
        _compiled(mrr.lp2_native),
        QueueOrder.REWARD,
        ortools=mrr.lp2_ortools,
        passes_over=True,
        maximises_reward_rate=True,
        keeps_promises=True,
    ),
    "mrr-ilp": Entry(
        "The best set of up to max_set_size heads, on whole RBs",
        _compiled(mrr.ilp_native),
        QueueOrder.REWARD,
        ortools=mrr.ilp_ortools,
        passes_over=True,
        maximises_reward_rate=True,
        keeps_promises=True,
    ),
    "mrr-priced": Entry(
        "Each bit is priced at the reward that is lost if it waits",
        _never,
        QueueOrder.EXPIRY,
        answer=Answer.PRICES,
        price=pricer(Parameters()),
        keeps_promises=True,
    ),
    "mud": Entry(
        "The feasible head with the highest reward rate takes all free RBs",
        _compiled(mud.maximum_utility),
        QueueOrder.REWARD,
        passes_over=True,
        maximises_reward_rate=True,
    ),
    "edf": Entry(
        "The head with the earliest expiry takes all free RBs",
        _compiled(baselines.earliest_deadline_first),
        QueueOrder.EXPIRY,
    ),
    "fitting": Entry(
        "Deadline order, with the longest packets set aside where not all of them fit",
        _never,
        QueueOrder.EXPIRY,
        answer=Answer.RANKS,
        price=rank_by_fit,
        version=1,
    ),
    "mxrate": Entry(
        "Each RB goes to the head with the highest rate on it",
        _compiled(baselines.max_rate),
        QueueOrder.ARRIVAL,
        answer=Answer.SCORES,
    ),
    "mlwdf": Entry(
        "Each RB goes to the highest delay / budget x rate / mean served rate",
        _compiled(baselines.largest_weighted_delay_first),
        QueueOrder.ARRIVAL,
        answer=Answer.SCORES,
    ),
    "pf": Entry(
        "Each RB goes to the highest rate / mean served rate",
        _compiled(baselines.proportional_fair),
        QueueOrder.ARRIVAL,
        answer=Answer.SCORES,
    ),
    "qos-pf": Entry(
        "5G-LENA's rule: the highest 5QI weight x delay factor x rate / mean served rate",
        _compiled(baselines.qos_proportional_fair),
        QueueOrder.ARRIVAL,
        answer=Answer.SCORES,
    ),
    "rr": Entry(
        "Subscribers take turns, a packet each",
        _compiled(baselines.round_robin),
        QueueOrder.ARRIVAL,
    ),
    "srpt": Entry(
        "The highest priority takes all free RBs; among equals, the quickest to finish",
        _compiled(baselines.shortest_remaining_time),
        QueueOrder.REWARD,
    ),
}


def load_policies(own: Mapping[str, object] | None = None) -> dict[str, Entry]:
    """All the policies, with the caller's `own`, each a class or an instance of one.

    A plug-in that cannot be loaded is logged and left out.
    """
    policies = dict(BUILT_IN)
    for point in sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda point: point.name):
        try:
            if point.name in policies:
                raise ValueError("another policy has that name")
            policies[point.name] = _entry_of(point.name, point.load()())
        except Exception as error:
            _log.warning("policy %r (%s) is left out: %r", point.name, point.value, error)
    for name, policy in (own or {}).items():
        try:
            if name in BUILT_IN:
                raise ValueError("a built-in policy has that name")
            policies[name] = _entry_of(name, policy() if isinstance(policy, type) else policy)
        except (TypeError, ValueError) as error:
            raise ValueError(f"policy {name!r}: {error}") from error
    return policies


def _entry_of(name: str, policy: Any) -> Entry:
    if not re.fullmatch(r"[\w.-]{1,64}", name, re.ASCII):
        raise ValueError("a name is up to 64 letters, digits, dots, hyphens and underscores")
    if not callable(getattr(policy, "choose", None)):
        raise TypeError("it has no choose method")
    return Entry(
        inspect.cleandoc(policy.__doc__ or "").partition("\n")[0],
        functools.partial(plugin.ask, name, policy),
        QueueOrder(getattr(policy, "queue_order", QueueOrder.ARRIVAL)),
        passes_over=bool(getattr(policy, "passes_over", False)),
        version=_get_plugin_version(policy),
    )


def _get_plugin_version(policy: object) -> int:
    """Return `policy.version`, or 1 unless it is a positive integer that fits `PolicyInfo`."""
    version = getattr(policy, "version", 1)
    return version if isinstance(version, int) and 0 < version < 2**32 else 1
