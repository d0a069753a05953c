"""Tests the promises in many random cells, as in `python -m tests.promises --cells 2000`."""

import argparse
import dataclasses
import math
import sys
import time
from collections import Counter, defaultdict

import numpy as np
from google.protobuf.text_format import MessageToString

from mrr_client.check import BrokenPlan
from mrr_server.errors import RequestError
from mrr_server.scheduler import Scheduler
from tests.promises.properties import OF_EVERY_POLICY, OF_MRR, findings
from tests.promises.random_cells import SECONDS, random_gnb


def _settings(record):
    """The fields of a dataclass that are not at their defaults."""
    pairs = []
    for field in dataclasses.fields(record):
        value = getattr(record, field.name)
        if value != field.default and field.name != "subscriber":
            shown = np.round(value, 3).tolist() if isinstance(value, float | tuple) else value
            pairs.append(f"{field.name}={shown}")
    return " ".join(pairs)


def _describe(gnb):
    print(f"{gnb.request.policy.name}, slots of {gnb.slot_seconds} s,", _settings(gnb.stack))
    print(MessageToString(gnb.cell, as_one_line=True, use_short_repeated_primitives=True))
    for queue in gnb.queues:
        result = f"{gnb.bps(queue) / 1e6:8.3f} Mbit/s {gnb.share(queue):6.1%} of PRBs"
        print(result, _settings(queue.subscriber), _settings(queue), sep=" | ")


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.promises", description=__doc__)
    parser.add_argument("--cells", type=int, default=100, help="how many to run")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seed", type=int, nargs="+", help="run these seeds alone")
    parser.add_argument("--describe", action="store_true", help="print each cell and its rates")
    parser.add_argument("--policy", help="in place of the one that each seed picks")
    parser.add_argument("--minutes", type=float, default=math.inf, help="stop early after so long")
    options = parser.parse_args()
    seeds = options.seed or range(options.first_seed, options.first_seed + options.cells)
    scheduler = Scheduler(max_solve_seconds=60)
    scheduler.warm_up()

    started = time.process_time()
    last_start = time.monotonic() + 60 * options.minutes
    tested = Counter()
    failed = defaultdict(list)
    for seed in seeds:
        if time.monotonic() > last_start:
            break
        gnb = random_gnb(scheduler, seed, options.policy)
        label = f"seed {seed}, {gnb.request.policy.name}"
        tested["lawful_plans"] += 1
        try:
            gnb.run(SECONDS)
        except (AssertionError, BrokenPlan, RequestError) as error:
            failed["lawful_plans"].append(seed)
            print(f"{label}, slot {gnb.slot}: {error}", flush=True)
            continue
        if options.describe:
            _describe(gnb)
        for name, found in findings(gnb).items():
            tested[name] += bool(found)
            broken = [finding for finding in found if not finding.holds]
            if broken:
                failed[name].append(seed)
                print(f"{label}, {name}, {len(broken)} of {len(found)}: {broken[0]}", flush=True)

    print(f"\n{'Property':<24}{'Cells':>6}{'Failed':>8}  Seeds that fail")
    for name in [*(each.__name__ for each in OF_MRR + OF_EVERY_POLICY), "lawful_plans"]:
        print(f"{name:<24}{tested[name]:>6}{len(failed[name]):>8} ", *failed[name])
    failures = len(set().union(*failed.values()))
    seconds = time.process_time() - started
    print(f"\n{failures} of {tested['lawful_plans']} cells failed, in {seconds:.0f} s of CPU.")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
