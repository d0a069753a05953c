"""Transport block sizes, worked out by hand from TS 38.214 section 5.1.3.2."""

import pytest

from mrr.v1 import scheduler_pb2 as pb
from tests.promises.properties import MRR_POLICIES

pytestmark = pytest.mark.parametrize("policy", [*MRR_POLICIES, "pf"])


def only_block(scheduler, policy, cell, subscriber):
    request = pb.DecideRequest(
        policy={"name": policy},
        cell=cell,
        subscribers=[subscriber],
        bearers=[{"queued_bytes": 500_000, "five_qi": 9}],
    )
    reply = pb.DecideResponse.FromString(scheduler.decide(request.SerializeToString()).reply)
    (block,) = reply.transport_blocks
    return block


def test_a_subscribers_own_resource_elements_are_not_scaled(scheduler, policy):
    """CQI 9 is MCS 15: 16QAM at a rate of 616/1024. 20 PRBs x 72 x 4 x 616/1024 is 3,465 bits,
    which is rounded down to 3,456, and the next size in table 5.1.3.2-1 is 3,496."""
    cell = {"rb_sizes": [10, 10], "nr_mcs_table": 1, "data_res_per_prb": 120}
    cell["downlink_symbols"] = [9]
    block = only_block(scheduler, policy, cell, {"cqi": [9], "data_res_per_prb": 72})
    assert (block.mcs, 8 * block.size_bytes) == (15, 3496)


def test_the_code_rate_is_never_above_095(scheduler, policy):
    """One PRB of 120 resource elements has 720 bits at 64QAM, and 0.95 of those are 684. MCS 28
    gives a block of 672 bits, which is 688 with its CRC. MCS 27 gives 640."""
    cell = {"rb_sizes": [1], "nr_mcs_table": 1, "data_res_per_prb": 120}
    block = only_block(scheduler, policy, cell, {"cqi": [15]})
    assert (block.mcs, 8 * block.size_bytes) == (27, 640)
