"""The sentence that a report opens with: which policy is best, and whether the seeds show it."""

from mrr_sim.report.capacity import FEWEST_DROPS
from mrr_sim.report.measures import CAPACITY_SATISFIED_SHARE
from mrr_sim.report.results import Results
from mrr_sim.report.statistics import DIFFERENCE_OF_SHARES, SHARE
from mrr_sim.report.tables import capacity_lead_text, capacity_text, estimate_text
from mrr_sim.sweep.records import PREEMPTIVE, Point


def verdict(results: Results) -> str:
    """On capacity where the sweep has found one, and else on utility at its last point."""
    if any(one.is_inside_loads for one in results.capacities.values()):
        return _on_capacity(results)
    ranked = {point: order for point in results.points if (order := _ranked(results, point))}
    if not ranked:
        return "There is no verdict, since no run has a utility to compare."
    point = list(ranked)[-1]
    text = _on_utility(results, point, ranked[point])
    leader = _plain(ranked[point][0])
    if elsewhere := [at for at, order in ranked.items() if _plain(order[0]) != leader]:
        text += f" At {results.at(elsewhere[0])}, {ranked[elsewhere[0]][0]} has the highest mean."
    return text


def _on_utility(results: Results, point: Point, ranked: list[str]) -> str:
    leader, measure = ranked[0], results.utility
    title = measure.title.lower()
    mean = estimate_text(results.mean(measure, leader, point), ".3f", SHARE)
    rival = _first_other(ranked)
    lead = results.compare(measure, leader, rival, point).difference if rival else None
    opening = f"At {results.at(point)},"
    if lead is None:
        return f"{opening} {leader} has a {title} of {mean}, and no rival on the same seeds."
    by = estimate_text(lead, ".4f", DIFFERENCE_OF_SHARES, change_from=0)
    if lead.margin is None:
        return f"{opening} {leader} leads {rival} in {title} by {by}, but one seed proves nothing."
    if lead.mean > lead.margin:
        return (
            f"{opening} {leader} has the highest {title}: it beats the next best, {rival}, "
            f"by {by} on {lead.seeds} seeds."
        )
    return (
        f"{opening} {leader} and {rival} tie for the highest {title}: "
        f"they differ by {by} on {lead.seeds} seeds."
    )


def _on_capacity(results: Results) -> str:
    capacities = results.capacities
    ranked = sorted(capacities, key=lambda policy: -capacities[policy].value)
    leader, rival = ranked[0], _first_other(ranked)
    text = (
        f"With {CAPACITY_SATISFIED_SHARE:.0%} of the {results.counted} satisfied, the cell's "
        f"capacity is {capacity_text(capacities[leader])} under {leader}"
    )
    if rival is None:
        return f"{text}."
    text += f" and {capacity_text(capacities[rival])} under the next best, {rival}"
    lead = capacities[leader].lead_over(capacities[rival])
    if lead is None:
        return f"{text}. A paired comparison needs the same seeds, and loads on both sides of each."
    if lead.ends is None:
        return f"{text}, but an interval needs {FEWEST_DROPS} seeds."
    outcome = "a clear lead" if lead.ends[0] > 0 else "a tie"
    drops = len(capacities[leader].seeds)
    return f"{text}: {outcome}, with a difference of {capacity_lead_text(lead)} on {drops} seeds."


def _ranked(results: Results, point: Point) -> list[str]:
    means = {
        policy: found.mean
        for policy in results.policies
        if (found := results.mean(results.utility, policy, point))
    }
    return sorted(means, key=lambda policy: -means[policy])


def _first_other(ranked: list[str]) -> str | None:
    """The leader with or without `preemptive` is no rival of its own."""
    return next((policy for policy in ranked if _plain(policy) != _plain(ranked[0])), None)


def _plain(policy: str) -> str:
    return policy.removesuffix(PREEMPTIVE)
