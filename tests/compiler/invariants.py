"""A kernel with an assertion. In a test file, pytest would rewrite that into Python of its own."""

from mrr_engine.support.compiled import CHECKS, Ints, inner, kernel


@inner
def _half(number: int) -> int:
    if CHECKS:
        assert number % 2 == 0, "an odd number cannot be halved"
    return number // 2


@kernel(releases_gil=True)
def halve(numbers: Ints) -> int:
    total = 0
    for number in numbers:
        total += _half(number)
    return total
