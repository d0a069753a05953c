"""All that the client does, where nothing else is installed: tour.py HOST:PORT PATH"""

import asyncio
import sys

import numpy as np

import mrr.v1.scheduler_pb2_grpc  # noqa: F401 (callers with stubs of their own import it)
from mrr_client import (
    AsyncClient,
    Bearer,
    Cell,
    Client,
    DecideRequest,
    Packet,
    SchedulerError,
    Subscriber,
)
from mrr_client.check import check_plan

grpc_address, socket_address = sys.argv[1], f"socket:{sys.argv[2]}"
packet = Packet(id=1, expiry=9, length_bytes=100, reward=1)
slot = {"packets": [packet], "rates_bps": np.full((1, 2), 1e6)}
urllc = Packet(id=2, arrival=0.5, expiry=1, length_bytes=10, urllc=True)


async def tour_asyncio(server):
    async with AsyncClient(server) as client:
        plans = await client.decide_cells(0, {"a": slot, "b": slot})
        assert [plan.grants[0].bits for plan in plans.values()] == [800, 800]
        try:
            await client.decide(1, timeout_seconds=1e-9)
        except SchedulerError as error:
            assert error.code.name == "DEADLINE_EXCEEDED"
        assert (await client.decide(2)).slot == 2


for server in (grpc_address, [socket_address, grpc_address]):
    with Client(server, cell=Cell(granularity="slot")) as client:
        assert client.decide(0, **slot).transport_blocks[0].queues[0].payload_bytes == 100
        assert client.preempt([urllc]).punctures[-1].completes
        assert len(client.decide_cells(1, {"a": slot, "b": slot})) == 2
        request = DecideRequest(subscribers=[Subscriber(rates_bps=[1e6])], packets=[packet])
        check_plan(request, client.send(request))
    with Client(server, cell=Cell(uplink=True, rb_sizes=[4] * 4)) as client:
        upload = Bearer(subscriber=1, queued_bytes=9000, sent_bytes=0, kind="elastic")
        channels = {"mcs": {0: 9}, "sinr_db": {1: [20.0]}, "full_power_prbs": 8}
        plan = client.decide(0, bearers=[upload], scheduling_request=[0], **channels)
        assert {block.subscriber for block in plan.transport_blocks} == {0, 1}
    asyncio.run(tour_asyncio(server))
print("toured")
