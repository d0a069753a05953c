"""Chooses runs of adjacent RBs by a beam search along the band, for channels that are not flat.

It is the dynamic program for weighted intervals, but a subscriber may have only one run. So at each
border between RBs it keeps the few best paths, each a way to fill the band up to there. A path is
scored by its worth, less what the subscribers that it has used up could have earned further on.
"""

import numpy as np

from mrr_engine.blocks.band import (
    ROUNDING,
    add_rb,
    no_rbs,
    release_block,
    resize,
    size_of,
    with_rb,
)
from mrr_engine.blocks.value.curves import Curves, worth_of_block
from mrr_engine.blocks.work import Work
from mrr_engine.support.compiled import Floats, Ints, Matrix, inner
from mrr_engine.support.ordering import filled, zeros
from mrr_engine.support.tables import NOBODY, Row, Struct, Table, blank, layout_of, unset_rows

MOST_BEAM_RBS = 32
"""Its time grows with the square of the RBs. A 5G cell has at most 19 RB groups."""
MOST_BEAM_BLOCKS = 32
"""A path holds its subscribers in the bits of one integer."""
BEAM_CANDIDATES = 6
"""Runners-up are added until there are so many."""
_WIDTH = 3
_TRUST_IN_LATER = 0.9
"""Runs further on may get in each other's way, so they count for a little less than one in hand."""


class _Path(Row):
    worth: float
    score: float
    used: int
    """A bit for each candidate that has its run."""
    run_count: int
    before: int
    """The path that it extends."""
    candidate: int
    """Whose run it adds to that, or NOBODY for an idle RB."""


class _Beam(Struct):
    work: Work
    curves: Curves
    worths: Matrix
    """[candidate x RBs + low, end]: a run's worth, or 0 if a shorter one is as good."""
    reach: Ints
    """For each of those rows: the last end that is worth anything."""
    later: Matrix
    """[candidate, border]: the most that it could earn from there on, over the going price."""
    paths: Table[_Path]
    """_WIDTH for each border, best first."""
    forgone: Floats
    """For each border: `later`, summed over the candidates that the path in hand has used."""


_PATH, _BEAM = layout_of(_Path), layout_of(_Beam)


@inner
def _value_runs_from(beam: _Beam, c: int, low: int) -> float:
    """Value a candidate's runs that start at one RB. Returns their best worth over the price."""
    band = beam.work.band
    s = beam.curves.subscribers[c]
    row = c * len(band.prbs) + low
    totals = no_rbs()
    best_worth = 0.0
    best_surplus = 0.0
    beam.reach[row] = low
    for k in range(low, len(band.prbs)):
        totals = with_rb(band, s, totals, k)
        if band.rates[s, k] == 0 or totals.prbs > band.blocks[s].max_prbs:
            break
        worth, holds_all = worth_of_block(beam.curves, c, size_of(band, s, totals))
        beam.worths[row, k + 1] = 0.0
        if worth > best_worth * (1 + ROUNDING):
            best_worth = worth
            best_surplus = max(best_surplus, worth - beam.curves.going_price * totals.prbs)
            beam.worths[row, k + 1] = worth
            beam.reach[row] = k + 1
        if holds_all:
            break
    return best_surplus


@inner
def _value_runs(beam: _Beam) -> None:
    rb_count = len(beam.work.band.prbs)
    for c in range(len(beam.curves.subscribers)):
        beam.later[c, rb_count] = 0.0
        for low in range(rb_count - 1, -1, -1):
            surplus = _TRUST_IN_LATER * _value_runs_from(beam, c, low)
            beam.later[c, low] = max(beam.later[c, low + 1], surplus)


@inner
def _keep(beam: _Beam, border: int, before: int, c: int, worth: float, score: float) -> None:
    """Keep a path that beats the worst at its border, unless one with its candidates is better."""
    paths = beam.paths
    used = paths[before].used | (0 if c == NOBODY else 1 << c)
    first = border * _WIDTH
    at = first + _WIDTH - 1
    for i in range(first, first + _WIDTH):
        if paths[i].used == used:
            if worth <= paths[i].worth:
                return
            at = i
    while at > first and paths[at - 1].score < score:
        paths[at] = paths[at - 1]
        at -= 1
    path = paths[at]
    path.worth = worth
    path.score = score
    path.used = used
    path.run_count = paths[before].run_count + (c != NOBODY)
    path.before = before
    path.candidate = c


@inner(inline=True)
def _score_to_beat(beam: _Beam, border: int) -> float:
    return beam.paths[border * _WIDTH + _WIDTH - 1].score


@inner
def _extend(beam: _Beam, low: int, at: int) -> None:
    """Offer each way to go on from one path: an idle RB, or a run of a candidate not yet used."""
    path = beam.paths[at]
    rb_count = len(beam.work.band.prbs)
    forgone = beam.forgone
    for border in range(low + 1, rb_count + 1):
        forgone[border] = 0.0
    for c in range(len(beam.curves.subscribers)):
        if path.used >> c & 1:
            for border in range(low + 1, rb_count + 1):
                forgone[border] += beam.later[c, border]
    if path.worth - forgone[low + 1] > _score_to_beat(beam, low + 1):
        _keep(beam, low + 1, at, NOBODY, path.worth, path.worth - forgone[low + 1])
    if path.run_count == beam.work.snapshot.options.max_subscribers:
        return
    for c in range(len(beam.curves.subscribers)):
        if path.used >> c & 1:
            continue
        row = c * rb_count + low
        for end in range(low + 1, beam.reach[row] + 1):
            worth = path.worth + beam.worths[row, end]
            score = worth - forgone[end] - beam.later[c, end]
            if (score > _score_to_beat(beam, end)) & (beam.worths[row, end] > 0):
                _keep(beam, end, at, c, worth, score)


@inner
def _sweep(beam: _Beam) -> int:
    """Returns the best path over the whole band."""
    for path in beam.paths:
        path.score = -np.inf
        path.used = NOBODY
    start = beam.paths[0]
    start.worth = start.score = 0.0
    start.used = start.run_count = 0
    last_border = len(beam.work.band.prbs)
    for at in range(last_border * _WIDTH):
        if beam.paths[at].used != NOBODY:
            _extend(beam, at // _WIDTH, at)
    return last_border * _WIDTH


@inner
def _worth_in_band(beam: _Beam) -> float:
    worth = 0.0
    for c in range(len(beam.curves.subscribers)):
        block = beam.work.band.blocks[beam.curves.subscribers[c]]
        worth += worth_of_block(beam.curves, c, block.size_bits)[0]
    return worth


@inner
def _lay_out(beam: _Beam, at: int) -> None:
    band = beam.work.band
    for s in beam.curves.subscribers:
        release_block(band, s)
    while at > 0:
        path = beam.paths[at]
        if path.candidate != NOBODY:
            s = beam.curves.subscribers[path.candidate]
            for k in range(path.before // _WIDTH, at // _WIDTH):
                add_rb(band, s, k)
            resize(band, s)
        at = path.before


@inner
def search_runs(work: Work, curves: Curves) -> None:
    """Replace the runs in the band, if the search finds ones that are worth more."""
    rb_count = len(work.band.prbs)
    count = len(curves.subscribers)
    beam = blank(_BEAM)
    beam.work = work
    beam.curves = curves
    beam.worths = np.empty((count * rb_count, rb_count + 1))
    beam.reach = filled(count * rb_count, 0)
    beam.later = np.empty((count, rb_count + 1))
    beam.paths = unset_rows((rb_count + 1) * _WIDTH, _PATH)
    beam.forgone = zeros(rb_count + 1)
    _value_runs(beam)
    best = _sweep(beam)
    if beam.paths[best].worth > _worth_in_band(beam) * (1 + ROUNDING):
        _lay_out(beam, best)
