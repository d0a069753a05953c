"""The league's results, for people to read."""

from collections import Counter
from collections.abc import Iterator

from mrr_sim.league.fixtures import CHALLENGER
from mrr_sim.league.measures import MEASURES
from mrr_sim.league.standings import Lead, Standing, Standings, Verdict, best
from mrr_sim.results.summary import aligned


def as_text(standings: Standings, *, every_policy: bool) -> str:
    """`every_policy` is for standings in which all have run the same seeds."""
    first, last = standings.seeds[0], standings.seeds[-1]
    seeds = f"seed {first}" if first == last else f"seeds {first} to {last}"
    parts = [f"{MEASURES[standings.measure].title}, in steady state, on {seeds}"]
    if every_policy:
        parts.append(aligned(policy_table(standings, standings.measure)))
    parts += _verdicts(standings)
    notes = [f"* With preemptive. Lead is how much better {CHALLENGER} is, with its 95% interval."]
    if standings.left_out:
        notes.append(f"Left out for want of their traces: {', '.join(standings.left_out)}.")
    return "\n\n".join([*parts, "\n".join(notes)])


def policy_table(standings: Standings, measure: str) -> list[list[str]]:
    """Each policy at the better of its two settings. A star marks `preemptive`."""
    spec = MEASURES[measure].spec
    names = list(dict.fromkeys(entry.policy for cell in standings.cells for entry in cell.entries))
    rows = [["Cell", "Use", *names, "Lead", "Over"]]
    for cell in standings.cells:
        row = [cell.cell, cell.use]
        for name in names:
            entry = best([entry for entry in cell.entries if entry.policy == name], measure)
            row.append(f"{'*' * entry.preemptive}{entry.means[measure]:{spec}}" if entry else "-")
        lead = cell.leads.get(measure)
        rows.append(row + ([_lead_text(lead, spec), lead.over] if lead else ["-", "-"]))
    return rows


def _verdicts(standings: Standings) -> Iterator[str]:
    against_all = [(cell, cell.verdict) for cell in standings.cells if cell.verdict]
    if not against_all:
        yield f"A verdict needs {CHALLENGER}, a rival, two seeds and runs that have this measure."
        return
    yield f"Against all rivals, {_tally([verdict for _, verdict in against_all])}"
    yield _verdict_table(against_all, standings.measure)
    outside = [(cell, one) for cell in standings.cells if (one := cell.verdict_outside_mrr)]
    if differing := [(cell, verdict) for cell, verdict in outside if verdict != cell.verdict]:
        tally = _tally([verdict for _, verdict in outside])
        yield f"Without the other MRR policies, {tally} These rows change:"
        yield _verdict_table(differing, standings.measure)
    if unjudged := [cell.cell for cell in standings.cells if not cell.verdict]:
        yield f"No verdict, since some runs have no such measure: {', '.join(unjudged)}."


def _tally(verdicts: list[Verdict]) -> str:
    counts = Counter(verdict.outcome for verdict in verdicts)
    text = f"{CHALLENGER} wins {counts['win']}, ties {counts['tie']} and loses {counts['loss']}."
    if undecided := sum(not verdict.clear for verdict in verdicts):
        text += f" In {undecided} of the ties, marked open, the seeds ran out first."
    return text


def _verdict_table(verdicts: list[tuple[Standing, Verdict]], measure_name: str) -> str:
    measure = MEASURES[measure_name]
    rows = [["Cell", "Use", "Verdict", "Seeds", CHALLENGER, "Strongest rival", "Its mean", "Lead"]]
    for cell, verdict in verdicts:
        our_mean = verdict.rival_mean + measure.sign * verdict.by
        rows.append(
            [
                cell.cell,
                cell.use,
                verdict.outcome if verdict.clear else "open tie",
                str(verdict.seeds),
                f"{our_mean:z{measure.spec}}",
                "*" * verdict.preemptive + verdict.over,
                f"{verdict.rival_mean:{measure.spec}}",
                _lead_text(verdict, measure.spec),
            ]
        )
    return aligned(rows)


def _lead_text(lead: Lead, spec: str) -> str:
    margin = "" if lead.margin is None else f" ± {lead.margin:{spec}}"
    return f"{lead.by:+z{spec}}{margin}"
