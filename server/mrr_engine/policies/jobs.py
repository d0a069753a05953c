"""Packets as jobs on one machine, the band, and Moore and Hodgson's rule for which to keep."""

import numpy as np

from mrr_engine.snapshot.options import duty_cycle
from mrr_engine.snapshot.tables import Snapshot
from mrr_engine.solvers.problem import REACHED
from mrr_engine.support.compiled import Floats, Ints, inner
from mrr_engine.support.ordering import heap_pop, heap_push, merge_descending
from mrr_engine.support.tables import Row, Table, layout_of


class Job(Row):
    """A packet that could be on time if it had the band to itself. Times are in full slots."""

    packet: int
    need_slots: float
    """Of the whole band."""
    due_slots: float
    """The band time that there is before its deadline."""
    merit: float
    """Where not all jobs fit, the one with least is set aside."""
    is_set_aside: bool
    pushed_out_merit: float
    """The most merit of any job that was set aside to meet this deadline."""
    # For mrr-priced.
    rate: float
    """The bits that it can expect from one slot of the whole band."""
    precedence: float
    """It is above 1 for real-time traffic."""
    bid: float


JOB = layout_of(Job)


@inner
def resend_slots(snapshot: Snapshot) -> float:
    """The band time that passes while a lost block waits to be sent again."""
    if snapshot.options.block_error_rate == 0:
        return 0.0
    return snapshot.options.harq_slots * duty_cycle(snapshot.cell)


@inner
def deadline_order(jobs: Table[Job]) -> Ints:
    order = np.empty(len(jobs), np.int64)
    keys = np.empty(len(jobs))
    for j in range(len(jobs)):
        order[j] = j
        keys[j] = -jobs[j].due_slots
    merge_descending(order, keys)
    return order


@inner
def _fit(jobs: Table[Job], order: Ints, kept: Ints, keys: Floats) -> None:
    count = 0
    busy_slots = 0.0
    for j in order:
        job = jobs[j]
        job.is_set_aside = False
        job.pushed_out_merit = -np.inf
        heap_push(kept, keys, count, -j, -job.merit)  # Of equals, the last is set aside.
        count += 1
        busy_slots += job.need_slots
        while count and busy_slots * REACHED > job.due_slots:
            least = jobs[-heap_pop(kept, keys, count)]
            count -= 1
            least.is_set_aside = True
            busy_slots -= least.need_slots
            job.pushed_out_merit = least.merit


@inner
def fit_jobs(jobs: Table[Job], order: Ints) -> None:
    """Take the jobs in deadline order. Whenever those taken overrun, set aside the least."""
    _fit(jobs, order, np.empty(len(jobs), np.int64), np.empty(len(jobs)))
