"""The order in which a subscriber would add free RBs to its block."""

from mrr_engine.blocks.band import ROUNDING, Band, Totals, no_rbs, size_of, with_rb
from mrr_engine.blocks.work import Work
from mrr_engine.support.compiled import inner
from mrr_engine.support.ordering import sort_descending
from mrr_engine.support.tables import NOBODY


@inner
def _rank(work: Work, s: int) -> None:
    """Best rate first. Among equal RBs, the one that the others want least."""
    band = work.band
    ranked = band.ranked[s]
    tie_scale = ROUNDING / len(band.bidders)
    count = 0
    for k in range(len(band.prbs)):
        if band.rates[s, k] > 0:
            ranked[count] = k
            rate = band.rates[s, k]
            if band.uplink:  # SINRs that reach the same MCS still differ on a wide block.
                rate = 10 ** (band.qualities[s, k] / 10)
            work.rb_keys[count] = rate * (1 - tie_scale * band.contention[k])
            count += 1
    sort_descending(ranked, work.rb_keys, 0, count)
    band.blocks[s].is_ranked = True


@inner(inline=True)
def is_free(work: Work, s: int, k: int) -> bool:
    band = work.band
    if not 0 <= k < len(band.prbs):
        return False
    return bool(band.owners[k] == NOBODY and band.rates[s, k] > 0 and work.is_offered[k])


@inner
def _list_best_first(work: Work, s: int) -> int:
    band = work.band
    block = band.blocks[s]
    if not block.is_ranked:
        _rank(work, s)
    room_prbs = block.max_prbs - block.prbs
    count = 0
    for i in range(block.usable_rbs):
        k = band.ranked[s, i]
        if (band.owners[k] == NOBODY) & (work.is_offered[k] > 0) & (band.prbs[k] <= room_prbs):
            work.rb_order[count] = k
            room_prbs -= band.prbs[k]
            count += 1
    return count


@inner
def _list_outwards(work: Work, s: int, below: int, above: int, room_prbs: int) -> int:
    """Recursive maximum expansion: each time, the better of the RBs at the run's two ends."""
    band = work.band
    count = 0
    while True:
        can_fall = is_free(work, s, below) and band.prbs[below] <= room_prbs
        can_rise = is_free(work, s, above) and band.prbs[above] <= room_prbs
        if can_rise and not (can_fall and band.rates[s, below] > band.rates[s, above]):
            k = above
            above += 1
        elif can_fall:
            k = below
            below -= 1
        else:
            return count
        work.rb_order[count] = k
        room_prbs -= band.prbs[k]
        count += 1


@inner
def _best_start(work: Work, s: int) -> int:
    """The subscriber's best RB, in the gap between blocks that carries most for it."""
    band = work.band
    best = NOBODY
    best_bits = 0.0
    peak = NOBODY
    gap_bits = 0.0
    for k in range(len(band.prbs)):
        if not is_free(work, s, k):
            peak = NOBODY
            gap_bits = 0.0
            continue
        gap_bits += band.rates[s, k] * band.prbs[k]
        if peak == NOBODY or band.rates[s, k] > band.rates[s, peak] * (1 + ROUNDING):
            peak = k
        if gap_bits > best_bits:
            best = peak
            best_bits = gap_bits
    return best


@inner
def _list_adjacent(work: Work, s: int) -> int:
    band = work.band
    block = band.blocks[s]
    if block.prbs == 0:
        start = _best_start(work, s)
        return 0 if start == NOBODY else _list_outwards(work, s, start - 1, start, block.max_prbs)
    low = 0
    while band.owners[low] != s:
        low += 1
    end = low
    while end < len(band.prbs) and band.owners[end] == s:
        end += 1
    return _list_outwards(work, s, low - 1, end, block.max_prbs - block.prbs)


@inner
def list_next_rbs(work: Work, s: int) -> int:
    """Write them into `work.rb_order`, and return how many. The block may take any first few."""
    return _list_adjacent(work, s) if work.is_packed else _list_best_first(work, s)


@inner(inline=True)
def _carried_bits(band: Band, s: int, totals: Totals) -> float:
    """Close to the block's size, and in the downlink much quicker to find."""
    if band.uplink:
        return size_of(band, s, totals)
    return totals.prbs * totals.worst_quality if band.at_worst else totals.quality_sum


@inner
def _has_gaps(band: Band, s: int) -> bool:
    return bool(band.blocks[s].usable_rbs < len(band.prbs))


@inner
def largest_block(work: Work, s: int) -> Totals:
    """The RBs on which a subscriber alone could be sent most. No RB may have an owner yet."""
    band = work.band
    block = band.blocks[s]
    totals = no_rbs()
    more_is_better = not band.uplink and (block.is_flat or not band.at_worst)
    is_cut = block.max_prbs < band.open_prbs or (band.contiguous and _has_gaps(band, s))
    if more_is_better and not is_cut:
        for k in range(len(band.prbs)):
            if band.rates[s, k] > 0:
                totals = with_rb(band, s, totals, k)
        return totals
    count = _list_adjacent(work, s) if band.contiguous else _list_best_first(work, s)
    best = totals
    best_bits = 0.0
    for i in range(count):
        totals = with_rb(band, s, totals, work.rb_order[i])
        bits = _carried_bits(band, s, totals)
        if bits > best_bits:
            best = totals
            best_bits = bits
    return best
