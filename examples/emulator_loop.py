"""An emulator's loop. Start `mrr-server`, then run: python emulator_loop.py [HOST:PORT]"""

import sys

import numpy as np

from mrr_client import Client, Packet

rng, queue, delivered = np.random.default_rng(1), {}, 0
with Client(sys.argv[1:] or "127.0.0.1:50051", policy="mrr-lp2") as client:
    for slot in range(1000):
        queue[slot] = Packet(  # times count slots
            id=slot, subscriber=slot % 4, arrival=slot, expiry=slot + 9, length_bytes=2000, reward=1
        )
        rates_bps = rng.uniform(0.2e6, 2e6, size=(4, 15))  # subscribers x RBs
        plan = client.decide(slot, queue.values(), rates_bps=rates_bps)
        for grant in plan.grants:  # transmit on grant.rbs, from grant.start for grant.fraction
            queue[grant.packet_id].sent_bits += grant.bits
        whole = [grant.packet_id for grant in plan.grants if grant.completes]
        for packet_id in whole + [drop.packet_id for drop in plan.dropped]:
            del queue[packet_id]
        delivered += len(whole)
print(f"{delivered} of 1000 packets delivered on time")
