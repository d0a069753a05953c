"""The MCS tables and transport block size of TS 38.214, sections 5.1.3 and 6.1.4."""

import bisect
import functools
import math
from fractions import Fraction

MAX_RES_PER_PRB = 156
EFFICIENCY_TOLERANCE = 1e-9  # relative

Table = int | str
"""A value of `cell.nr_mcs_table`, or the standard's number of a table for transform precoding."""
DFT_SPREAD_TABLES: dict[int, Table] = {1: "6.1.4.1-1", 2: 2, 3: "6.1.4.1-2"}

# Bits per symbol, and the code rates (x 1024) that are used with it.
_MODULATIONS: dict[Table, dict[int, tuple[float, ...]]] = {
    1: {
        2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (340, 378, 434, 490, 553, 616, 658),
        6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
    },
    2: {
        2: (120, 193, 308, 449, 602),
        4: (378, 434, 490, 553, 616, 658),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
        8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
    },
    3: {
        2: (30, 40, 50, 64, 78, 99, 120, 157, 193, 251, 308, 379, 449, 526, 602),
        4: (340, 378, 434, 490, 553, 616),
        6: (438, 466, 517, 567, 616, 666, 719, 772),
    },
    # Without pi/2-BPSK, the q of these two tables is 2.
    "6.1.4.1-1": {
        2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (340, 378, 434, 490, 553, 616, 658),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
    },
    "6.1.4.1-2": {
        2: (30, 40, 50, 64, 78, 99, 120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (378, 434, 490, 553, 616, 658, 699, 772),
        6: (567, 616, 666, 772),
    },
}

# Bits per symbol and code rate, by table and then by MCS.
SCHEMES = {
    table: tuple((bits, rate / 1024) for bits, rates in modulations.items() for rate in rates)
    for table, modulations in _MODULATIONS.items()
}
# Bits per resource element. They dip by a hair where 16QAM gives way to 64QAM in table 1.
MCS_EFFICIENCIES = {
    table: tuple(bits * rate for bits, rate in schemes) for table, schemes in SCHEMES.items()
}

# Table 5.1.3.2-1, in bytes.
_SMALL_SIZES = (
    *range(3, 25), *range(26, 49, 2), 51, 54, 57, 60, 63, 66, 69, 72, 76, 80, 84, 88, 92, 96, 101,
    106, 111, 116, 123, 129, 133, 141, 145, 149, 153, 157, 161, 165, 169, 177, 185, 193, 201, 209,
    217, 225, 233, 241, 253, 261, 269, 277, 285, 301, 309, 317, 325, 333, 341, 349, 357, 372, 388,
    405, 421, 437, 453, 469, 478,
)  # fmt: skip
_CRC_BITS = 24
_SHORT_CRC_BITS = 16
_SMALL_BLOCK_BITS = 3824  # up to here a block has the short CRC, and its size is from the table
_HIGHEST_CODE_RATE = Fraction(95, 100)  # section 5.1.3: a UE may skip a block above it
_SHANNON_GAP_DB = 2


def highest_within(efficiencies: tuple[float, ...], efficiency: float) -> int:
    """The highest index whose bits per resource element are at most `efficiency`, or else 0."""
    ceiling = efficiency * (1 + EFFICIENCY_TOLERANCE)
    index = len(efficiencies) - 1
    while index and efficiencies[index] > ceiling:
        index -= 1
    return index


@functools.lru_cache(maxsize=1 << 14)
def transport_block_bytes(table: Table, mcs: int, layers: int, prbs: int, res_per_prb: int) -> int:
    """The size of a block of one codeword. Code rates are binary fractions, so this is exact."""
    bits, code_rate = SCHEMES[table][mcs]
    raw_bits = min(res_per_prb, MAX_RES_PER_PRB) * prbs * code_rate * bits * layers
    if not raw_bits:
        return 0
    if raw_bits <= _SMALL_BLOCK_BITS:
        step = 1 << max(3, int(raw_bits).bit_length() - 7)
        return _SMALL_SIZES[bisect.bisect_left(_SMALL_SIZES, raw_bits // step * step / 8)]
    step = 1 << int(raw_bits - _CRC_BITS).bit_length() - 6
    # Halves round up.
    coded_bits = max(3840, math.floor((raw_bits - _CRC_BITS) / step + 0.5) * step) + _CRC_BITS
    code_blocks = _code_blocks(coded_bits, code_rate)
    return code_blocks * math.ceil(coded_bits / (8 * code_blocks)) - _CRC_BITS // 8


def _code_blocks(bits_with_crc: int, code_rate: float) -> int:
    """The LDPC code blocks of a block that is not small: TS 38.212, sections 5.2.2 and 7.2.2."""
    longest_bits = 3840 if code_rate <= 1 / 4 else 8448
    if bits_with_crc <= longest_bits:
        return 1
    return math.ceil(bits_with_crc / (longest_bits - _CRC_BITS))


@functools.lru_cache(maxsize=1 << 14)
def decodable_mcs(table: Table, mcs: int, layers: int, prbs: int, res_per_prb: int) -> int:
    """`mcs`, stepped down until the block's true code rate is within the limit, or to 0."""
    symbols = min(res_per_prb, MAX_RES_PER_PRB) * prbs * layers
    while mcs:
        bits_per_symbol, code_rate = SCHEMES[table][mcs]
        block_bits = 8 * transport_block_bytes(table, mcs, layers, prbs, res_per_prb)
        if _with_crcs(block_bits, code_rate) <= _HIGHEST_CODE_RATE * symbols * bits_per_symbol:
            break
        mcs -= 1
    return mcs


def _with_crcs(block_bits: int, code_rate: float) -> int:
    if block_bits <= _SMALL_BLOCK_BITS:
        return block_bits + _SHORT_CRC_BITS
    bits = block_bits + _CRC_BITS
    code_blocks = _code_blocks(bits, code_rate)
    return bits + code_blocks * _CRC_BITS if code_blocks > 1 else bits


def default_sinr_db(table: Table) -> list[float]:
    """The least SINR for each MCS, where the cell gives no map of its own."""
    return [10 * math.log10(2**bits - 1) + _SHANNON_GAP_DB for bits in MCS_EFFICIENCIES[table]]
