"""RB groups of downlink resource allocation type 0 (TS 38.214, 5.1.2.2.1)."""

MAX_PRBS = 275
# The widest bandwidth part of each row, and its nominal group size in configurations 1 and 2.
_NOMINAL_SIZES = ((36, (2, 4)), (72, (4, 8)), (144, (8, 16)), (MAX_PRBS, (16, 16)))


def rb_group_sizes(prb_count: int, *, configuration: int = 1, first_prb: int = 0) -> list[int]:
    """The PRBs in each group of a bandwidth part, for `Cell.rb_sizes`.

    Groups lie on the carrier's common grid, on which the part starts at `first_prb`.
    So the first and the last may be short.
    """
    if not 1 <= prb_count <= MAX_PRBS:
        raise ValueError(f"prb_count must be from 1 to {MAX_PRBS}, not {prb_count}")
    if configuration not in (1, 2):
        raise ValueError(f"configuration must be 1 or 2, not {configuration}")
    if first_prb < 0:
        raise ValueError(f"first_prb must be at least 0, not {first_prb}")
    size = next(sizes for widest, sizes in _NOMINAL_SIZES if prb_count <= widest)[configuration - 1]
    return [
        min(start + size, prb_count) - max(start, 0)
        for start in range(-(first_prb % size), prb_count, size)
    ]
