"""The Sionna scheduler, on Sionna's own link adaptation and PHY. `make sionna` installs it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("sionna.sys")

import torch
from sionna.phy import config
from sionna.sys import InnerLoopLinkAdaptation, PFSchedulerSUMIMO, PHYAbstraction

from mrr_client import Client, Grant
from mrr_client.sionna import MrrScheduler, PacketQueues
from mrr_server.local import LocalTransport
from tests.client.stubs import stub_server
from tests.servers import serve

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def illa():
    torch.set_num_threads(1)
    config.seed = 1
    return InnerLoopLinkAdaptation(PHYAbstraction())


@pytest.fixture
def client():
    return Client(LocalTransport(), policy="pf", slot_seconds=0.0005)


@pytest.mark.parametrize(
    ("freq_res", "symbols", "batch", "streams", "table"),
    [(288, 12, [2, 3], 1, 1), (128, 14, None, 2, 2), (612, 14, 2, 4, 1), (31, 1, 1, 1, 1)],
)
def test_sionna_decodes_exactly_the_planned_size(
    illa, client, freq_res, symbols, batch, streams, table
):
    grid = 4, freq_res, symbols, batch, streams
    scheduler = MrrScheduler(*grid, client=client, mcs_table_index=table)
    random = torch.Generator().manual_seed(1)
    decoded, acks, nacks = scheduler.tb_size, 0, 0
    while acks + nacks < 60:  # at a true rate of 0.1, 15 failures have a chance below 0.001
        shape = *decoded.shape[:-1], 1, freq_res, 4, streams
        sinr = 10 ** (3 * torch.rand(shape, generator=random)).repeat_interleave(symbols, -4)
        rates = scheduler.link_rates(illa, sinr)
        is_scheduled = scheduler(decoded, rates)
        theirs = PFSchedulerSUMIMO(*grid)(decoded, rates)
        assert (is_scheduled.shape, is_scheduled.dtype) == (theirs.shape, theirs.dtype)
        assert is_scheduled.sum(-2).max() == 1
        assert torch.equal(is_scheduled.sum((-4, -3, -1)), scheduler.num_allocated_re)
        decoded, harq, *_ = illa.phy_abstraction(
            scheduler.mcs_index, sinr=sinr * is_scheduled, mcs_table_index=table, mcs_category=1
        )
        assert torch.equal(decoded[harq != 0], scheduler.tb_size[harq != 0])
        acks, nacks = acks + (harq == 1).sum(), nacks + (harq == 0).sum()
    assert acks > 3 * nacks  # the BLER target is 0.1


def test_a_flat_channel_gets_no_higher_mcs_than_sionna_picks(illa, client):
    sinr = 10 ** torch.linspace(-1.5, 2.5, 81)[:, None]
    scheduler = MrrScheduler(1, 48, 12, 81, client=client)
    on_grid = sinr[:, None, None, :, None].expand(-1, 12, 48, -1, -1)
    scheduler(scheduler.tb_size, scheduler.link_rates(illa, on_grid))
    theirs = illa(sinr_eff=sinr, num_allocated_re=torch.full((81, 1), 576), mcs_category=1)
    served = scheduler.tb_size > 0
    assert not served[0] and served[30:].all()
    assert torch.equal(scheduler.mcs_index[served], torch.where(theirs == 16, 15, theirs)[served])


def test_only_decoded_bits_leave_a_queue(client):
    queues = PacketQueues([2, 2])
    scheduler = MrrScheduler(2, 4, 12, 2, client=client, queues=queues, subcarriers_per_res=12)
    rates, lost = torch.full((2, 12, 4, 2), 2.0), torch.zeros(2, 2)
    queues.add([[50, 0], [0, 50]], budget_slots=[[2], [1]])
    assert scheduler(lost, rates).any(1).any(1).flatten().tolist() == [True, False, False, True]
    scheduler(lost, rates)
    assert queues.queued_bits.tolist() == [[400, 0], [0, 0]]
    assert not scheduler(scheduler.tb_size, rates).any()
    assert (queues.on_time.tolist(), queues.late.tolist()) == ([[1, 0], [0, 0]], [[0, 0], [0, 1]])


@pytest.mark.parametrize(("packets", "totals"), [(False, [0, 30, 30, 90]), (True, [0, 30, 30, 50])])
def test_sent_bytes_is_the_total_that_was_decoded(packets, totals):
    queues = PacketQueues([1]) if packets else None
    if queues:
        queues.add(50, budget_slots=9)
    with stub_server() as stub, Client(stub.address) as client:
        scheduler = MrrScheduler(1, 12, 12, client=client, queues=queues)
        for decoded_bits in (0, 240, 0, 480):
            scheduler(torch.tensor([decoded_bits]), torch.ones(12, 12, 1))
    assert [(one.flows or one.bearers)[0].sent_bytes for one in stub.requests] == totals


def test_bits_follow_the_plan_then_age_and_never_precede_a_packet():
    queues = PacketQueues([1])
    for _ in range(3):
        queues.add(100, 9)
    queues.start_slot(0)
    queues.expect(0, [Grant(packet_id=2, bits=500)])
    queues.start_slot(600)
    assert [packet.sent_bits for packet in queues.packets(0)] == [100, 0, 500]
    queues.add(100, 9)
    queues.start_slot(10_000)
    assert (queues.on_time, queues.queued_bits) == ([3], [800])


def test_bad_input_is_named(client):
    with pytest.raises(ValueError, match=r"length_bytes: expected shape \(2, 3\), got \(2,\)"):
        PacketQueues([2, 3]).add([1, 2], 5)
    with pytest.raises(ValueError, match="budget_slots: must be finite and at least 0, not nan"):
        PacketQueues([2, 3]).add(1, float("nan"))
    with pytest.raises(ValueError, match=r"queues: expected shape \(3,\), got \(2, 3\)"):
        MrrScheduler(3, 12, 12, client=client, queues=PacketQueues([2, 3]))
    with pytest.raises(ValueError, match=r"curr_slot: expected shape \(12, 24, 3\), got \(24, 3\)"):
        MrrScheduler(3, 24, 12, client=client)(torch.zeros(3), torch.ones(24, 3))


def test_the_glue_in_the_guide_runs():
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/guides/sionna.md").read_text(), re.S)
    names = {}
    with serve() as server:
        exec(code.replace("127.0.0.1:50051", server.address), names)
    assert names["queues"].on_time.sum() > 10 * names["queues"].late.sum()


def test_the_example_prints_and_plots(tmp_path):
    flags = ["--cells=2", "--slots=70", "--mbps=2", f"--plot={tmp_path}/plot.png"]
    printed = subprocess.check_output(
        [sys.executable, ROOT / "examples/sionna_comparison.py", *flags], text=True
    )
    blind, *others = map(float, re.findall(r"([\d.]+)%", printed))
    assert len(others) == 5 and min(others) > blind
    assert re.search(r"[+-][\d.]+ \+/- [\d.]+ over ", printed)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
