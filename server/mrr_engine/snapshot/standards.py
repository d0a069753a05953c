"""Figures from the 3GPP specifications, and the size of a transport block."""

import numpy as np

from mrr_engine.support.compiled import Floats, inner

SYMBOLS = 14
SUBCARRIERS = 12
MOST_DATA_RES = 156
"""TS 38.214 5.1.3.2: no more of a PRB's resource elements count."""

# For each table: the code rates x 1024 that go with each number of bits per symbol.
# fmt: off
_CQI_TABLES = {
    1: {2: (78, 120, 193, 308, 449, 602), 4: (378, 490, 616), 6: (466, 567, 666, 772, 873, 948)},
    2: {2: (78, 193, 449), 4: (378, 490, 616), 6: (466, 567, 666, 772, 873),
        8: (711, 797, 885, 948)},
    3: {2: (30, 50, 78, 120, 193, 308, 449, 602), 4: (378, 490, 616), 6: (466, 567, 666, 772)},
    4: {2: (78, 193, 449), 4: (378, 616), 6: (567, 666, 772, 873), 8: (711, 797, 885, 948),
        10: (853, 948)},
}
_MCS_TABLES: dict[int, dict[int, tuple[float, ...]]] = {
    1: {2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (340, 378, 434, 490, 553, 616, 658),
        6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948)},
    2: {2: (120, 193, 308, 449, 602), 4: (378, 434, 490, 553, 616, 658),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
        8: (682.5, 711, 754, 797, 841, 885, 916.5, 948)},
    3: {2: (30, 40, 50, 64, 78, 99, 120, 157, 193, 251, 308, 379, 449, 526, 602),
        4: (340, 378, 434, 490, 553, 616), 6: (438, 466, 517, 567, 616, 666, 719, 772)},
    4: {2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (340, 378, 434, 490, 553, 616, 658),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948)},
    5: {2: (30, 40, 50, 64, 78, 99, 120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (378, 434, 490, 553, 616, 658, 699, 772), 6: (567, 616, 666, 772)},
}
NAMED_MCS_TABLES = 3
"""A request names tables 1 to 3. The other two stand in for 1 and 3 under transform precoding."""
DFT_SPREAD_MCS_TABLE = {1: 4, 2: 2, 3: 5}
_SMALL_BLOCK_BITS = (  # table 5.1.3.2-1
    *range(24, 193, 8), *range(208, 385, 16), *range(408, 577, 24), 608, 640, 672, 704, 736, 768,
    808, 848, 888, 928, 984, 1032, 1064, 1128, 1160, 1192, 1224, 1256, 1288, 1320, 1352, 1416,
    1480, 1544, 1608, 1672, 1736, 1800, 1864, 1928, 2024, 2088, 2152, 2216, 2280, 2408, 2472, 2536,
    2600, 2664, 2728, 2792, 2856, 2976, 3104, 3240, 3368, 3496, 3624, 3752, 3824,
)

FIVE_QI = {
    1: (20, 100, 20), 2: (40, 150, 20), 3: (30, 50, 20), 4: (50, 300, 20), 5: (10, 100, 20),
    6: (60, 300, 20), 7: (70, 100, 20), 8: (80, 300, 20), 9: (90, 300, 20), 10: (90, 1100, 20),
    65: (7, 75, 10), 66: (20, 100, 20), 67: (15, 100, 20), 69: (5, 60, 10), 70: (55, 200, 10),
    71: (56, 150, 20), 72: (56, 300, 20), 73: (56, 300, 20), 74: (56, 500, 20), 75: (25, 50, 20),
    76: (56, 500, 20), 79: (65, 50, 20), 80: (68, 10, 2), 82: (19, 10, 1), 83: (22, 10, 1),
    84: (24, 30, 5), 85: (21, 5, 2), 86: (18, 5, 2), 87: (25, 5, 1), 88: (25, 10, 1),
    89: (25, 15, 1), 90: (25, 20, 1),
}
"""TS 23.501 table 5.7.4-1: each 5QI's priority level, delay budget and core share in ms.

5QI 75 is now reserved. It has the figures of Release 15, and the core share of 5QI 79.
"""
# fmt: on
DELAY_CRITICAL_5QIS = range(82, 91)
LOWEST_PRIORITY_LEVEL = 90
"""That of 5QI 9. A 5QI's reward per byte is this over its own level."""
TCP_5QIS = (6, 8, 9)

_HIGHEST_CODE_RATE_PERCENT = 95
"""TS 38.214 5.1.3: a UE may skip decoding a block above this."""
_SINR_TOLERANCE_DB = 1e-9

CQI_EFFICIENCY = np.zeros((len(_CQI_TABLES) + 1, 16))
"""TS 38.214 tables 5.2.2.1-2 to -5: bits per resource element, by table and CQI."""
for _table, _rates in _CQI_TABLES.items():
    CQI_EFFICIENCY[_table, 1:] = [bits * rate / 1024 for bits in _rates for rate in _rates[bits]]

MCS_EFFICIENCY = np.zeros((len(_MCS_TABLES) + 1, 29))
"""Tables 5.1.3.1-1 to -3, then 6.1.4.1-1 and -2, likewise. Unused entries are 0."""
_MCS_BITS_PER_SYMBOL = np.zeros(MCS_EFFICIENCY.shape)
_MCS_CODE_RATE = np.zeros(MCS_EFFICIENCY.shape)
_MOST_1024THS = 8 * 948
_MCS_AT = np.zeros((len(MCS_EFFICIENCY), _MOST_1024THS + 1), np.uint8)
for _table, _mcs_rates in _MCS_TABLES.items():
    for _mcs, (_bits, _rate) in enumerate((b, r) for b in _mcs_rates for r in _mcs_rates[b]):
        MCS_EFFICIENCY[_table, _mcs] = _bits * _rate / 1024
        _MCS_CODE_RATE[_table, _mcs] = _rate / 1024
        _MCS_BITS_PER_SYMBOL[_table, _mcs] = _bits
        _MCS_AT[_table, int(_bits * _rate) :] = _mcs

_SMALL_BLOCK_AT = np.array(_SMALL_BLOCK_BITS, np.int16)[
    np.searchsorted(_SMALL_BLOCK_BITS, range(0, 3825, 8))
]


@inner
def mcs_at(table: int, efficiency: float) -> int:
    """The highest MCS that needs no more than this spectral efficiency, or 0."""
    return int(_MCS_AT[table, int(min(efficiency * 1024 * (1 + 1e-9), _MOST_1024THS))])


@inner
def _log2(value: float) -> int:
    """Rounded down."""
    return (int(np.float64(value).view(np.int64)) >> 52) - 1023


@inner
def _size_and_crc_bits(table: int, mcs: int, res: int) -> tuple[int, int]:
    """The transport block size of TS 38.214 5.1.3.2, and the CRC bits of TS 38.212 7.2."""
    info_bits = res * MCS_EFFICIENCY[table, mcs]
    if info_bits <= 3824:
        shift = max(3, _log2(max(info_bits, 1.0)) - 6)
        return int(_SMALL_BLOCK_AT[(int(info_bits) >> shift << shift) >> 3]), 16
    shift = _log2(info_bits - 24) - 5
    bits = max(3840, (int(info_bits - 24) + (1 << shift - 1)) >> shift << shift) + 24
    if _MCS_CODE_RATE[table, mcs] <= 0.25:
        code_blocks = (bits + 3815) // 3816
    else:
        code_blocks = (bits + 8423) // 8424 if bits - 24 > 8424 else 1
    size_bits = (bits + 8 * code_blocks - 1) // (8 * code_blocks) * 8 * code_blocks - 24
    return size_bits, 24 if code_blocks == 1 else 24 * (1 + code_blocks)


@inner
def decodable_block(table: int, highest_mcs: int, res: int) -> tuple[int, int]:
    """The MCS and the bits of a block on so many resource elements, over all PRBs and layers.

    Rounding and CRCs raise a block's code rate above its MCS's, so the MCS may have to step down.
    The size is 0 where even MCS 0 could not be decoded.
    """
    for mcs in range(highest_mcs, -1, -1):
        size_bits, crc_bits = _size_and_crc_bits(table, mcs, res)
        channel_bits = res * _MCS_BITS_PER_SYMBOL[table, mcs]
        if 100 * (size_bits + crc_bits) <= _HIGHEST_CODE_RATE_PERCENT * channel_bits:
            return mcs, size_bits
    return 0, 0


@inner
def suits_dft(prbs: int) -> bool:
    """TS 38.211 6.3.1.4: transform precoding needs a count with no prime factor but 2, 3 and 5."""
    rest = prbs
    for prime in (2, 3, 5):
        while rest % prime == 0:
            rest //= prime
    return rest == 1


@inner
def mcs_at_sinr(thresholds_db: Floats, sinr_db: float) -> int:
    """The highest MCS whose threshold this SINR reaches, or -1."""
    mcs = len(thresholds_db) - 1
    while mcs >= 0 and thresholds_db[mcs] > sinr_db + _SINR_TOLERANCE_DB:
        mcs -= 1
    return mcs


@inner
def resource_indication_value(first_prb: int, prbs: int, band_prbs: int) -> int:
    """TS 38.214 5.1.2.2.2: a start and a length in one number."""
    if prbs - 1 <= band_prbs // 2:
        return band_prbs * (prbs - 1) + first_prb
    return band_prbs * (band_prbs - prbs + 1) + band_prbs - 1 - first_prb
