"""The cost of one simulated slot in process, and the scheduler's part in it."""

import time

import click

from mrr_client import Client
from mrr_server.local import LocalTransport
from mrr_sim.scenario import Scenario
from mrr_sim.simulation import simulate


@click.command(help=__doc__)
@click.option("--policies", default="mrr-lp2,mrr-ilp,mrr-priced,mud,edf,mxrate,mlwdf")
@click.option("--rates", default="4000,6000,8000", show_default=True)
@click.option("--seeds", default=3, show_default=True)
def main(policies: str, rates: str, seeds: int) -> None:
    client = Client(LocalTransport("native"))
    simulate(Scenario(), "edf", 0, client)  # loads the simulator's own kernels
    print("Policy       Packets/s   Slots a run   CPU ms a run   CPU us a slot   In the scheduler")
    for policy in policies.split(","):
        for rate in map(int, rates.split(",")):
            scenario = Scenario().with_values({"traffic.rate_per_second": rate})
            started = time.process_time()
            runs = [simulate(scenario, policy, seed, client) for seed in range(1, seeds + 1)]
            seconds = time.process_time() - started
            slots = sum(run.planned_slots for run in runs)
            calling = sum(run.timing.round_trip.sum_seconds for run in runs)
            share = calling / sum(run.timing.wall_seconds for run in runs)
            print(
                f"{policy:<12}{rate:>10}{slots / seeds:>14.0f}{seconds / seeds * 1e3:>15.0f}"
                f"{seconds / slots * 1e6:>16.0f}{share:>19.0%}"
            )


if __name__ == "__main__":
    main()
