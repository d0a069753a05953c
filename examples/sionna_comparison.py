"""Video frames with deadlines in Sionna SYS: its PF scheduler against mrr-scheduler's policies.

Prints the share of frames that are on time at each load, and plots it. The last column is the lead
of mrr-priced over its best rival, in points, with a 95% interval. `--help` has the options.
"""

import sys

import click
import numpy as np
import torch
from matplotlib.figure import Figure
from scipy import stats
from sionna.phy import config
from sionna.phy.channel import cir_to_ofdm_channel
from sionna.phy.channel.tr38901 import TDL
from sionna.sys import EESM, InnerLoopLinkAdaptation, PFSchedulerSUMIMO, PHYAbstraction

from mrr_client import Cell, Client, Policy, SchedulerError
from mrr_client.options import check_addresses
from mrr_client.sionna import MrrScheduler, PacketQueues
from mrr_server.local import LocalTransport

USERS, PRBS, SYMBOLS = 8, 24, 12  # 10 MHz at 30 kHz
SLOT_SECONDS, PRB_HZ = 0.0005, 360e3
FRAMES_PER_SECOND, BUDGET_SLOTS = 60, 20
PDSCH = {"mcs_category": 1}

# Sionna's PF sees no queues, so it also runs with the rates of idle users set to zero.
SIONNA_PF, SIONNA_PF_BUSY = "Sionna PF", "Sionna PF, idle users masked"
# Baselines run with and without `preemptive`, and the better one counts.
OURS = "mrr-priced"
POLICIES = {"pf": (False, True), "mlwdf": (False, True), "fitting": (False,), OURS: (False,)}


def draw_sinr(cells, slots):
    """Mean SINRs of 5 to 25 dB under TDL-A fading: [slot, cell, 1 symbol, PRB, user, 1 stream]."""
    fading = TDL("A", delay_spread=100e-9, carrier_frequency=3.5e9, min_speed=1.0, max_speed=3.0)
    taps, delays = fading(cells * USERS, slots, 1 / SLOT_SECONDS)
    gains = cir_to_ofdm_channel(torch.arange(PRBS) * PRB_HZ, taps, delays).abs() ** 2
    mean_db = torch.as_tensor(config.np_rng.uniform(5, 25, (cells, USERS, 1, 1)))
    sinr = gains.cpu().reshape(cells, USERS, slots, PRBS) * 10 ** (mean_db.float() / 10)
    return sinr.permute(2, 0, 3, 1)[:, :, None, :, :, None].to(config.device)


def draw_frames(cells, slots):
    """Bytes that arrive at 1 Mbit/s a user: [slot, cell, user]. The last slots are a drain."""
    rng = config.np_rng
    clock = np.arange(slots + 1)[:, None, None] * SLOT_SECONDS * FRAMES_PER_SECOND
    arrives = np.diff(np.floor(clock + rng.random((cells, USERS))), axis=0)
    arrives[-BUDGET_SLOTS - 1 :] = 0
    return (
        arrives * rng.normal(1, 0.105, arrives.shape).clip(0.5, 1.5) * 1e6 / 8 / FRAMES_PER_SECOND
    )


class Cells:
    """One draw of channels and traffic, on Sionna's link adaptation and PHY abstraction."""

    def __init__(self, count, slots):
        self.count = count
        self.sinr, self.frames = draw_sinr(count, slots), draw_frames(count, slots)
        self.phy, self.eesm = PHYAbstraction(), EESM()
        self.illa = InnerLoopLinkAdaptation(self.phy, bler_target=0.1)
        self.rates = []  # from link adaptation: the same under every policy and load

    def under_mrr(self, server, policy, mbps):
        cell = Cell(effective_rate=True, harq_slots=1, block_error_rate=0.1)
        with Client(server, policy=policy, cell=cell, slot_seconds=SLOT_SECONDS) as client:
            return self.under_client(client, mbps)

    def under_client(self, client, mbps):
        queues = PacketQueues([self.count, USERS])
        scheduler = MrrScheduler(
            USERS, PRBS, SYMBOLS, self.count, client=client, queues=queues, subcarriers_per_res=12
        )
        decoded = torch.zeros(self.count, USERS)
        if not self.rates:
            on_grid = self.sinr.expand(-1, -1, SYMBOLS, -1, -1, -1)
            self.rates = [scheduler.link_rates(self.illa, sinr) for sinr in on_grid]
        for sinr, rates, frames in zip(self.sinr, self.rates, self.frames, strict=True):
            queues.add(frames * mbps, BUDGET_SLOTS)
            is_scheduled = scheduler(decoded, rates)
            decoded = self.decode(sinr * is_scheduled[:, :1], scheduler.mcs_index)
        return queues

    def under_sionna_pf(self, mbps, *, mask_idle):
        queues = PacketQueues([self.count, USERS])
        scheduler = PFSchedulerSUMIMO(USERS, PRBS, 1, self.count)
        decoded = torch.zeros(self.count, USERS)
        for sinr, frames in zip(self.sinr, self.frames, strict=True):
            queues.add(frames * mbps, BUDGET_SLOTS)
            queues.start_slot(decoded)
            rates = torch.log2(1 + sinr[..., 0])
            if mask_idle:
                rates *= rates.new_tensor(queues.queued_bits > 0)[:, None, None]
            used = sinr * scheduler(decoded, rates)
            mcs = 14
            for _ in range(3):  # the effective SINR depends on the MCS that it selects
                mcs = self.illa(**self.link(used, mcs))
            decoded = self.decode(used, mcs)
        return queues

    def link(self, used_sinr, mcs):
        elements = (used_sinr > 0).sum((1, 2, 4)) * 12 * SYMBOLS
        return {"sinr_eff": self.eesm(used_sinr, mcs), "num_allocated_re": elements, **PDSCH}

    def decode(self, used_sinr, mcs):
        return self.phy(mcs, **self.link(used_sinr, mcs))[0]


def on_time_shares(runs):
    """One share for each cell of each draw."""
    return np.concatenate([one.on_time.sum(1) / (one.on_time + one.late).sum(1) for one in runs])


def compare(draws, server, mbps):
    shares = {}
    for name, mask_idle in ((SIONNA_PF, False), (SIONNA_PF_BUSY, True)):
        runs = [cells.under_sionna_pf(mbps, mask_idle=mask_idle) for cells in draws]
        shares[name] = on_time_shares(runs)
    for name, modes in POLICIES.items():
        policies = [Policy(name=name, preemptive=preemptive) for preemptive in modes]
        by_mode = [[cells.under_mrr(server, one, mbps) for cells in draws] for one in policies]
        shares[name] = max(map(on_time_shares, by_mode), key=np.mean)
    return shares


def lead(shares):
    """Cells are drawn independently, and every scheduler runs on the same ones."""
    rival = max((name for name in shares if name != OURS), key=lambda name: shares[name].mean())
    points = 100 * (shares[OURS] - shares[rival])
    if len(points) < 2:
        return f"{points.mean():+.1f} over {rival}"
    margin = stats.t.ppf(0.975, len(points) - 1) * stats.sem(points)
    return f"{points.mean():+.1f} +/- {margin:.1f} over {rival}"


def plot(results, path):
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for name, marker in zip(next(iter(results.values())), "xv^sDo", strict=True):
        axes.plot(
            list(results), [100 * row[name] for row in results.values()], marker=marker, label=name
        )
    axes.set(xlabel="Video rate of each user, Mbit/s", ylabel="Frames on time, %", ylim=(0, 102))
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path)


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option(
    "--mbps",
    type=click.FloatRange(0.01, 1000),
    multiple=True,
    default=[1, 2, 3, 4],
    help="Each user's rate. Repeat it.",
)
@click.option("--cells", "count", type=click.IntRange(1, 1000), default=12, help="Planned at once.")
@click.option("--slots", type=click.IntRange(60, 100_000), default=500, help="Of 0.5 ms.")
@click.option(
    "--seed", "seeds", type=click.IntRange(0), multiple=True, default=[1], help="Repeat it."
)
@click.option(
    "--server",
    metavar="HOST:PORT",
    callback=check_addresses,
    help="The default is to plan in this process.",
)
@click.option("--plot", "path", type=click.Path(dir_okay=False), default="sionna.png")
def main(mbps, count, slots, seeds, server, path):
    torch.set_num_threads(1)  # these tensors are too small to share out
    server = server or LocalTransport()
    draws, results = [], {}
    for seed in sorted(set(seeds)):
        config.seed = seed
        draws.append(Cells(count, slots))
    for rate in sorted(mbps):
        shares = compare(draws, server, rate)
        results[rate] = {name: by_cell.mean() for name, by_cell in shares.items()}
        if len(results) == 1:
            click.echo(f"| Mbit/s | {' | '.join(shares)} | Lead |\n{'|---' * (len(shares) + 2)}|")
        row = " | ".join(f"{share:.1%}" for share in results[rate].values())
        click.echo(f"| {rate:g} | {row} | {lead(shares)} |")
    plot(results, path)
    click.echo(f"\nThe plot is in {path}")


if __name__ == "__main__":
    try:
        main()
    except (SchedulerError, OSError) as error:
        sys.exit(f"Error: {error}")
