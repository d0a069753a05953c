"""The rules of an uplink block's width and MCS."""

import math

from mrr.v1.scheduler_pb2 import Subscriber
from mrr_client.check.rules import CellRules
from mrr_client.check.view import BrokenPlan

_SINR_TOLERANCE_DB = 1e-9
_DFT_PRIMES = (2, 3, 5)  # TS 38.211, section 6.3.1.4


def is_dft_size(prbs: int) -> bool:
    """Whether transform precoding allows a block of so many PRBs, which is at least 1."""
    for prime in _DFT_PRIMES:
        while prbs % prime == 0:
            prbs //= prime
    return prbs == 1


def uplink_mcs(rules: CellRules, subscriber: Subscriber, rbs: list[int], place: str) -> int:
    """The highest MCS that a block on `rbs` reaches, before the limit on its code rate."""
    sizes = [rules.rb_sizes[rb] for rb in rbs]
    prbs = sum(sizes)
    if rules.dft_spread and not is_dft_size(prbs):
        raise BrokenPlan("dft size", place, f"{prbs} PRBs is no product of 2, 3 and 5")

    thresholds_db = rules.mcs_sinr_db
    if subscriber.HasField("mcs"):
        thresholds_db = thresholds_db[: subscriber.mcs + 1]
        sinr_db = thresholds_db[-1]
    else:
        on_band = rules.on_each_rb(subscriber.sinr_db[:])
        on_block = [on_band[rb] for rb in rbs]
        weighted = [db * size for db, size in zip(on_block, sizes, strict=True)]
        sinr_db = math.fsum(weighted) / prbs if rules.effective_rate else min(on_block)
    if 0 < subscriber.full_power_prbs < prbs:
        sinr_db -= 10 * math.log10(prbs / subscriber.full_power_prbs)

    for mcs in reversed(range(len(thresholds_db))):
        if thresholds_db[mcs] <= sinr_db + _SINR_TOLERANCE_DB:
            return mcs
    raise BrokenPlan("unusable", place, f"the SINR on {prbs} PRBs is {sinr_db} dB, below MCS 0")
