"""Measures what the floor costs in simulated cells: `python -m tests.promises.floor_cost`."""

from mrr_client import Client
from mrr_server.local import LocalTransport
from mrr_sim.league.cells import league_cells
from mrr_sim.report.statistics import estimate
from mrr_sim.simulation import simulate

CELLS = [
    "paper-fifo-bearers",
    "xr-contiguous-bearers",
    "nr-slices-fifo-bearers",
]
SEEDS = range(1, 11)


def main():
    client = Client(LocalTransport("native"))
    print("Cell, reward with no floor, change with it; longest wait in ms without and with it")
    for cell in league_cells(CELLS):
        scenario = cell.scenario(None)
        rewards, waits = [], []
        for values in ({"policy.floor_share": 0}, {}):
            runs = [
                simulate(
                    scenario.with_values(values),
                    "mrr-priced",
                    seed,
                    client,
                    drain=False,
                    check=False,
                )
                for seed in SEEDS
            ]
            rewards.append([run.utility_steady_state for run in runs])
            waits.append(round(1000 * max(run.longest_unserved_seconds for run in runs)))
        change = estimate([on - off for off, on in zip(*rewards, strict=True)])
        print(cell.name, f"{estimate(rewards[0]).mean:.3f}", change, *waits, flush=True)


if __name__ == "__main__":
    main()
