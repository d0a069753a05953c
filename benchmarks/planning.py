"""Times planning in process, and prints its tables for docs/results/performance.md.

Slots are recorded from the simulator, and each is planned several times. Times are in microseconds.
"""

import dataclasses
import itertools
import time
from collections.abc import Iterator
from unittest import mock

import click
import numpy as np

from benchmarks.serving import print_table
from benchmarks.slots import record, record_xr, rewritten, scaled, time_calls
from mrr_engine.choice.heads import Choice
from mrr_engine.policies.mrr import lp2_ortools
from mrr_engine.policies.registry import BUILT_IN, SOLVERS
from mrr_engine.support.budget import Budget
from mrr_engine.support.tally import Tally
from mrr_server.scheduler import Scheduler
from tests.engine.hard_requests import HARD

CEILING_SECONDS = 0.2


@dataclasses.dataclass
class Timer:
    scheduler: Scheduler
    rounds: int

    def cells(self, requests: list[bytes]) -> list[str]:
        """The medians of planning and of the whole call, and the call's 99th percentile."""
        calls, solves = np.transpose(time_calls(self.scheduler, requests * self.rounds))
        figures = np.median(solves), np.median(calls), np.percentile(calls, 99)
        return [f"{seconds * 1e6:,.0f}" for seconds in figures]


def cell_rows(timer: Timer, paper: list[bytes]) -> Iterator[list[str]]:
    yield ["24 x 15, `mrr-lp2`", *timer.cells(paper)]
    for size in ((64, 273), (240, 150)):
        requests = record("mrr-lp2", 150, scaled(*size))
        yield ["{} x {}, `mrr-lp2`".format(*size), *timer.cells(requests)]
    yield ["24 x 15, `mrr-priced`", *timer.cells(record("mrr-priced", 1000, scaled(24, 15)))]


def xr_rows(timer: Timer) -> Iterator[list[str]]:
    for subscribers, contiguous in ((32, False), (32, True), (320, False)):
        for bearers in (False, True):
            words = [f"{subscribers} subscribers", "bearers" if bearers else "packets"]
            if contiguous:
                words.append("contiguous")
            yield [", ".join(words), *timer.cells(record_xr(500, subscribers, bearers, contiguous))]


def share_on_glop(requests: list[bytes]) -> float:
    """Of all decisions, those in which GLOP solved at least one pair."""
    reached = 0

    def counting(choice: Choice, budget: Budget) -> None:
        nonlocal reached
        solves = budget.tally[Tally.GLOP_SOLVES]
        lp2_ortools(choice, budget)
        reached += budget.tally[Tally.GLOP_SOLVES] > solves

    entry = dataclasses.replace(BUILT_IN["mrr-lp2"], ortools=counting)
    with mock.patch.dict(BUILT_IN, {"mrr-lp2": entry}):
        scheduler = Scheduler(max_solve_seconds=1e6)
    decisions = sum(scheduler.decide(request).tally[Tally.DECISIONS] for request in requests)
    return float(reached / decisions)


def glop_rows(timer: Timer, paper: list[bytes]) -> Iterator[list[str]]:
    for name, requests in {
        "8,000 packets/s": paper,
        "4,000 packets/s": record("mrr-lp2", 1000, scaled(24, 15, 4000)),
        "8,000, `preemptive`": record(
            "mrr-lp2", 500, {**scaled(24, 15), "policy.preemptive": True}
        ),
    }.items():
        requests = [rewritten(request, solver="ortools") for request in requests]
        yield [name, *timer.cells(requests), f"{share_on_glop(requests):.1%}"]


def hard_rows() -> Iterator[list[str]]:
    scheduler = Scheduler(max_solve_seconds=CEILING_SECONDS)
    policies = [*itertools.product(("mrr-lp2", "mrr-ilp"), SOLVERS), ("mrr-priced", "native")]
    for title, make in HARD.items():
        snapshot, row = make(), [title[0].upper() + title[1:]]
        for single_mcs, contiguous in ((False, False), (True, False), (True, True)):
            snapshot.cell.single_mcs, snapshot.cell.contiguous = single_mcs, contiguous
            longest = 0.0
            for snapshot.policy.name, snapshot.policy.solver in policies:
                request, started = snapshot.SerializeToString(), time.perf_counter()
                scheduler.decide(request)
                longest = max(longest, time.perf_counter() - started)
            row.append(f"{longest:.2f}")
        yield row


@click.command(help=__doc__)
@click.option("--rounds", default=3, show_default=True, help="Times that each slot is planned.")
@click.option(
    "--table",
    "tables",
    multiple=True,
    type=click.Choice(["xr", "paper", "glop", "hard"]),
    default=["xr", "paper", "glop", "hard"],
)
def main(rounds: int, tables: tuple[str, ...]) -> None:
    columns = ["Planning", "Bytes to bytes", "p99"]
    paper = record("mrr-lp2", 2000, scaled(24, 15))
    timer = Timer(Scheduler("native", max_solve_seconds=1e6), rounds)
    if "xr" in tables:
        print_table(["`nr-xr`, `mrr-priced`", *columns], xr_rows(timer))
    if "paper" in tables:
        print_table(["Subscribers x RBs, native", *columns], cell_rows(timer, paper))
    if "glop" in tables:
        print_table(["On OR-Tools", *columns, "Reach GLOP"], glop_rows(timer, paper))
    if "hard" in tables:
        print_table(["Seconds", "Continuous", "Whole slots", "Contiguous"], hard_rows())


if __name__ == "__main__":
    main()
