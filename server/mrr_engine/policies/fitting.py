"""The fitting rule: Moore and Hodgson's, which leaves the fewest jobs late on one machine.

Frames that fit go in deadline order. Where they do not all fit the longest is set aside, and goes
after them if it could still finish. Downloads have what is left, by proportional fairness.
"""

from mrr_engine.choice.prices import Prices
from mrr_engine.policies.jobs import JOB, Job, deadline_order, fit_jobs, resend_slots
from mrr_engine.snapshot.tables import airtime_until
from mrr_engine.solvers.problem import REACHED
from mrr_engine.support.compiled import inner, kernel
from mrr_engine.support.tables import Table, unset_rows


@inner
def _list_jobs(prices: Prices, q: int, jobs: Table[Job], count: int) -> int:
    """Add a queue's frames, timed at this slot's rate on the whole band."""
    snapshot = prices.plan.snapshot
    queue = snapshot.queues[q]
    rate = prices.block_bits[queue.subscriber] * snapshot.usual_band_ratio / snapshot.airtime_share
    ahead_slots = 0.0  # In a FIFO queue: all that is before this frame.
    late_slots = 0.0  # And the part of that which no job has counted.
    for i in range(queue.first, queue.end):
        packet = snapshot.packets[snapshot.queued[i]]
        own_slots = packet.air_bits / rate
        slots = airtime_until(snapshot, packet.expiry)
        if (ahead_slots + own_slots) * REACHED <= slots:
            job = jobs[count]
            job.packet = snapshot.queued[i]
            job.need_slots = (late_slots + own_slots) * prices.block_shares[queue.subscriber]
            job.due_slots = slots - resend_slots(snapshot)
            job.merit = -job.need_slots
            count += 1
            late_slots = 0.0
        elif queue.fifo:
            late_slots += own_slots
        if queue.fifo:
            ahead_slots += own_slots
    return count


@kernel
def rank_by_fit(prices: Prices) -> None:
    snapshot = prices.plan.snapshot
    jobs = unset_rows(len(snapshot.queued), JOB)
    count = 0
    for q in range(len(snapshot.queues)):
        if prices.block_bits[snapshot.queues[q].subscriber] > 0 and not prices.is_elastic[q]:
            count = _list_jobs(prices, q, jobs, count)
    jobs = jobs[:count]
    order = deadline_order(jobs)
    fit_jobs(jobs, order)
    for place in range(count):
        job = jobs[order[place]]
        prices.per_bit[job.packet] = count - place + (0 if job.is_set_aside else count)
