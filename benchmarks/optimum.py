"""The block planner's share of the exact optimum: the table in docs/results/constraints.md."""

import statistics

import click

from tests.engine.best_blocks import AIMS, LIMITS, earned, most_earned, random_snapshot
from tests.engine.build import decide

CELLS = ((4, 7, 50), (12, 13, 4))
"""Subscribers, RBs and snapshots."""


@click.command(help=__doc__)
@click.option("--first-seed", default=1000, show_default=True)
@click.option("--work", default=1.0, show_default=True, help="CP-SAT's deterministic seconds.")
def main(first_seed: int, work: float) -> None:
    columns = [(aim, *cell) for aim in AIMS for cell in CELLS]
    print("| Limits |", " | ".join(f"{aim}, {count}x{rbs}" for aim, count, rbs, _ in columns), "|")
    print("|---|" + "---:|" * len(columns))
    means, bounded, total = [], 0, 0
    for name, limits in LIMITS.items():
        cells = []
        for aim, subscribers, rbs, snapshots in columns:
            shares = []
            for seed in range(first_seed, first_seed + snapshots):
                snapshot = random_snapshot(seed, aim, limits, subscribers, rbs)
                most, is_exact = most_earned(snapshot, work)
                shares.append(
                    100 * earned(snapshot, decide(snapshot)) / most if most > 0.5 else 100
                )
                bounded, total = bounded + (not is_exact), total + 1
            means.append(statistics.mean(shares))
            cells.append(f"{means[-1]:.1f}/{min(shares):.0f}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print(f"\nMean of the table: {statistics.mean(means):.1f}%.")
    print(f"CP-SAT gave only an upper bound for {bounded} of {total} snapshots.")


if __name__ == "__main__":
    main()
