"""Random cells in closed loops, and a count of what they covered."""

import random
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from google.protobuf import text_format
from google.protobuf.descriptor import Descriptor
from google.protobuf.message import Message

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.check import check_plan
from tests.engine.build import POLICIES
from tests.fuzz.cells import any_cell, next_slot

MEAN_CELL_SLOTS = 30
MAX_PACKETS = 12  # the checker's time grows with them
ORTOOLS_SHARE = 0.02  # of the cells: one of its slots can take as long as a hundred others
TURNOVER_SHARE = 0.03  # of the slots, in which one subscriber leaves and another comes
GAP_SHARE = 0.03  # of the slots, after which the caller asks again or is silent for a while
UNUSED_FIELDS = {"mrr.v1.History.spread"}  # no server sets it

Plan = Callable[[bytes], bytes]


@dataclass
class Coverage:
    counts: Counter[str] = field(default_factory=Counter)
    fields: set[str] = field(default_factory=set)
    faults: dict[str, str] = field(default_factory=dict)  # the shortest example of each kind

    def add(self, other: Coverage) -> None:
        self.counts += other.counts
        self.fields |= other.fields
        for kind, example in other.faults.items():
            self.faults[kind] = min(example, self.faults.get(kind, example), key=len)

    def unused_fields(self) -> list[str]:
        return sorted(set(_all_fields(pb.DecideRequest.DESCRIPTOR)) - self.fields - UNUSED_FIELDS)

    def __str__(self) -> str:
        counts = {**self.counts, "faults": self.counts["faults"]}
        return ", ".join(f"{count:,} {name}" for name, count in counts.items())


def _all_fields(kind: Descriptor) -> Iterator[str]:
    for each in kind.fields:
        yield each.full_name
        if each.message_type:
            yield from _all_fields(each.message_type)


def _set_fields(message: Message) -> Iterator[str]:
    for each, value in message.ListFields():
        yield each.full_name
        if each.message_type:
            for inner in value if each.is_repeated else [value]:
                yield from _set_fields(inner)


def _new_cell(rng: random.Random) -> pb.DecideRequest:
    slow = rng.random() < ORTOOLS_SHARE
    request = any_cell(rng, rng.choice(POLICIES), "ortools" if slow else "native")
    for bearer in request.bearers[::2]:  # a budget and a reward of its own, over its 5QI's
        bearer.delay_budget_seconds, bearer.reward_per_byte = rng.choice([(0.002, 7), (0.3, 0.5)])
    if slow:
        request.time_budget_seconds = 0.05
    elif request.policy.urllc_policy == pb.URLLC_POLICY_LEAST_DAMAGE:  # which runs on CP-SAT
        request.policy.urllc_policy = pb.URLLC_POLICY_GREEDY
    return request


def _replace_subscriber(rng: random.Random, request: pb.DecideRequest) -> None:
    """The newcomer takes over the leaver's queues and flows, but not what `state` knows of it."""
    leaver = rng.choice(request.subscribers)
    old, leaver.id = leaver.id, rng.getrandbits(63)
    for each in (*request.packets, *request.bearers, *request.flows):
        if each.subscriber == old:
            each.subscriber = leaver.id


def _next_slot(
    rng: random.Random, request: pb.DecideRequest, plan: pb.DecideResponse
) -> pb.DecideRequest:
    gap_slots = rng.choice([-1, 1, 30, 5000]) if rng.random() < GAP_SHARE else 0
    request = next_slot(rng, request, plan, gap_slots)
    if rng.random() < TURNOVER_SHARE:
        _replace_subscriber(rng, request)
    del request.packets[:-MAX_PACKETS]  # as a caller's own discard timer would
    return request


def run_cell(seed: str, most_slots: int, plan_slot: Plan) -> Coverage:
    """One cell for some slots, or up to its first broken plan or error."""
    rng = random.Random(seed)
    request = _new_cell(rng)
    slots = min(1 + int(rng.expovariate(1 / MEAN_CELL_SLOTS)), most_slots)
    covered = Coverage(Counter(slots=0, cells=1))
    for slot in range(slots):
        covered.counts["slots"] += 1
        try:
            plan = pb.DecideResponse.FromString(plan_slot(request.SerializeToString()))
            check_plan(request, plan)
        except Exception as error:
            covered.counts["faults"] += 1
            text = text_format.MessageToString(request, as_one_line=True)
            kind = re.sub(r"-?\d[\d.e+-]*", "N", f"{type(error).__name__}: {error}")
            covered.faults[kind] = f"{error}\nIn slot {slot} of cell {seed}: {text}"
            break
        for name in ("grants", "transport_blocks", "punctures", "shortfalls"):
            covered.counts[name.replace("_", " ")] += len(getattr(plan, name))
        covered.counts["uplink slots"] += request.cell.uplink
        if slot in (0, slots - 1) or plan.shortfalls:  # reading them in every slot would be slow
            covered.fields.update(_set_fields(request))
        request = _next_slot(rng, request, plan)
    return covered


def run_cells(seed: str, slots: int, plan_slot: Plan) -> Coverage:
    """Cell after cell, for exactly this many slots."""
    covered = Coverage()
    while left := slots - covered.counts["slots"]:
        covered.add(run_cell(f"{seed}/{covered.counts['cells']}", left, plan_slot))
    return covered
