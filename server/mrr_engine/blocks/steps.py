"""The steps of a whole slot, in order. A policy is called between `open_blocks` and the end."""

from mrr_engine.blocks.allocate.auction import auction
from mrr_engine.blocks.allocate.claims import meet_claims
from mrr_engine.blocks.allocate.control import open_control
from mrr_engine.blocks.allocate.packing import pack_blocks
from mrr_engine.blocks.allocate.trim import trim_slices
from mrr_engine.blocks.fill.grants import write_blocks
from mrr_engine.blocks.fill.multiplex import release_empty_blocks
from mrr_engine.blocks.fill.ranking import write_ranking
from mrr_engine.blocks.invariants import check_blocks
from mrr_engine.blocks.rounds import Rounds, carry_out, new_rounds, pose_round, start_rounds
from mrr_engine.blocks.slices import open_slices
from mrr_engine.blocks.value.admitted import claim_admitted, hold_admitted
from mrr_engine.blocks.value.backlogs import open_backlogs
from mrr_engine.blocks.value.floor import claim_floors
from mrr_engine.blocks.value.guarantees import claim_guarantees, claim_requests
from mrr_engine.blocks.value.overload import demote_overloads
from mrr_engine.blocks.value.power import narrow_blocks, widen_blocks
from mrr_engine.blocks.value.prices import Tier, pose_scores, price_by_reward, price_by_scores
from mrr_engine.blocks.value.ranks import claim_in_rank_order
from mrr_engine.blocks.value.turns import lengthen_turns, shorten_turns
from mrr_engine.blocks.work import Work, new_work
from mrr_engine.choice.heads import Choice
from mrr_engine.choice.prices import Prices, order_by_price
from mrr_engine.plan.tables import Plan
from mrr_engine.snapshot.options import Answer
from mrr_engine.support.compiled import CHECKS, clock_seconds, inner, kernel
from mrr_engine.support.tally import Tally


@kernel
def open_blocks(plan: Plan) -> tuple[Rounds, Choice, Prices]:
    work = new_work(plan)
    open_backlogs(work)
    open_slices(work)
    open_control(work)
    if plan.snapshot.options.keeps_promises:
        demote_overloads(work)
    rounds = new_rounds(work)
    return rounds, rounds.choice, work.prices


@inner
def _has_guarantees(work: Work) -> bool:
    has_any = False
    for flow in work.snapshot.flows:
        has_any |= flow.guaranteed_rate > 0
    return has_any


@inner
def _list_claims(work: Work) -> None:
    """A guarantee that cannot be met waits for deadline traffic under the MRR policies."""
    options = work.snapshot.options
    has_guarantees = _has_guarantees(work)
    if options.keeps_promises and options.floor_share > 0:
        claim_floors(work)
    if options.uplink:
        claim_requests(work)
    if has_guarantees:
        claim_guarantees(work, False)
    if has_guarantees and not options.keeps_promises:
        claim_guarantees(work, True)
    if not options.preemptive:
        claim_admitted(work)
    if options.answer == Answer.RANKS.value:
        claim_in_rank_order(work)
    work.first_yielding_claim = work.claim_count
    if has_guarantees and options.keeps_promises:
        claim_guarantees(work, True)
    if options.uplink and options.keeps_promises:
        narrow_blocks(work)


@inner
def _serve(work: Work) -> None:
    """Serve the claims and the tiers in order, from the RBs and the room that are left."""
    meet_claims(work, 0, work.first_yielding_claim)
    auction(work, Tier.PRICED.value)
    meet_claims(work, work.first_yielding_claim, work.claim_count)
    auction(work, Tier.LATE.value)
    widen_blocks(work)
    shorten_turns(work)
    auction(work, Tier.ELASTIC.value)
    if lengthen_turns(work):
        auction(work, Tier.ELASTIC.value)


@inner
def _allocate(work: Work) -> None:
    """What was kept for slices and for large blocks, and then not used, is lent to all."""
    work.holds_back = True
    _serve(work)
    release_empty_blocks(work)
    work.holds_back = False
    if work.band.free_prbs or len(work.slices):
        _serve(work)


@inner
def _finish(work: Work) -> None:
    options = work.snapshot.options
    _allocate(work)
    if options.contiguous:
        pack_blocks(work)
        _allocate(work)
    auction(work, Tier.LEFTOVER.value)
    trim_slices(work)
    if CHECKS:
        check_blocks(work)
    write_blocks(work)
    if not options.preemptive:
        hold_admitted(work)
    if options.runners_up:
        write_ranking(work)


@inner
def _next_round(rounds: Rounds) -> bool:
    work = rounds.work
    if len(rounds.choice.heads) == 0:
        price_by_reward(work)
        _list_claims(work)
        meet_claims(work, 0, work.first_yielding_claim)
        start_rounds(rounds)
    elif not carry_out(rounds):
        return False
    if not pose_round(rounds):
        return False
    is_overdue = clock_seconds() > work.plan.deadline_seconds[0]
    work.plan.degraded |= is_overdue
    return not is_overdue


@kernel(releases_gil=True)
def next_question(rounds: Rounds) -> bool:
    """Take the policy's last answer, and pose its next question. False once the slot is planned."""
    work = rounds.work
    answer = work.snapshot.options.answer
    if answer == Answer.SHARES.value:
        if _next_round(rounds):
            return True
    else:
        if answer == Answer.SCORES.value and len(rounds.choice.heads) == 0:
            pose_scores(work, rounds.choice)
            if len(rounds.choice.heads):
                return True
        if answer == Answer.PRICES.value:
            order_by_price(work.prices)
        price_by_scores(work, rounds.choice)
        _list_claims(work)
        work.plan.tally[Tally.DECISIONS.value] += len(work.band.bidders) > 0
    _finish(work)
    return False
