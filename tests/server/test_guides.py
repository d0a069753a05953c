"""The examples in docs/getting-started/first-plan.md and docs/guides/gnb.md work as printed."""

import random
import re
from pathlib import Path

from google.protobuf import json_format

from mrr.v1.scheduler_pb2 import DecideRequest
from mrr_client import Client
from mrr_client.check import check_plan

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs/getting-started/first-plan.md").read_text()
GNB_GUIDE = (ROOT / "docs/guides/gnb.md").read_text()


def example(language, page=GUIDE):
    return re.search(f"```{language}\n(.*?)```", page, re.DOTALL)[1]


def test_the_first_call_gives_the_table(server):
    with Client(server.address) as client:
        plan = client.send(json_format.Parse(example("json"), DecideRequest()))
    rows = [
        f"| {block.subscriber} | {', '.join(map(str, block.rbs))} | {block.cqi} "
        f"| {block.size_bytes} | {block.queues[0].payload_bytes} |"
        for block in plan.transport_blocks
    ]
    assert sorted(rows) == re.findall(r"^\| \d .*", GUIDE, re.MULTILINE)


def table_row(*cells):
    return f"| {' | '.join(map(str, cells))} |"


def test_the_gnb_guide_gives_its_blocks_and_ranking(server):
    request = json_format.Parse(example("json", GNB_GUIDE), DecideRequest())
    with Client(server.address) as client:
        plan = client.send(request)
    check_plan(request, plan)
    rows = []
    for block in plan.transport_blocks:
        rbs = ", ".join(map(str, block.rbs))
        queues = ", ".join(f"{part.queue}: {part.payload_bytes}" for part in block.queues)
        dci = f"{block.dci_rbg_bitmap:07b}", block.dci_riv, block.mcs, block.layers
        rows.append(table_row(block.subscriber, rbs, *dci, block.size_bytes, queues))
    rows += [table_row(one.subscriber, one.planned_bytes, one.wanted_bytes) for one in plan.ranking]
    assert rows == re.findall(r"^\| \d .*", GNB_GUIDE, re.MULTILINE)


def test_the_gnb_guide_gives_its_uplink_grants(server, capsys):
    names = {}
    exec(example("python", GNB_GUIDE).replace("127.0.0.1:50051", server.address), names)
    assert (names["full_power_prbs"][1], names["full_power_prbs"][2]) == (80, 8)
    assert capsys.readouterr().out == example("text", GNB_GUIDE)


def test_the_loop_carries_its_traffic(server):
    random.seed(1)
    names = {}
    exec(example("python").replace("127.0.0.1:50051", server.address), names)
    left_bytes = sum(left for queue in names["queues"].values() for _, left in queue)
    assert sum(names["sent_bytes"].values()) + left_bytes == 500 * 1200
    assert left_bytes <= 2 * 1200
