"""The paper's exact URLLC program: an integer program over this slot's units, solved by CP-SAT.

The paper requires that every victim stays on time. That cannot always be met, so there are three
aims in lexicographic order, each of which outweighs all that follow it:

1. Carry the most URLLC packets.
2. Make the fewest victims late.
3. Lose the least reward, where each bit that is lost costs its share of its packet's reward.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from ortools.sat.python import cp_model

from mrr_engine.plan.tables import Plan
from mrr_engine.snapshot.tables import NEGLIGIBLE_BITS, Drop
from mrr_engine.solvers.sat import MAX_VARIABLES, reaches, solve, weighted_sum
from mrr_engine.support.budget import Budget
from mrr_engine.support.compiled import Floats, Ints, Matrix, kernel
from mrr_engine.support.tables import NOBODY
from mrr_engine.urllc.demands import BOUNDARY_MINISLOTS
from mrr_engine.urllc.greedy import has_urllc, place_greedily
from mrr_engine.urllc.victims import PlanView, Victim, victims_of, view_of

_RESOLUTION = 2**24
"""CP-SAT takes integers, so the largest figure of each kind is scaled to this. It leaves room in
64 bits for the sums, and for the weights that rank the aims."""
_MADE_UP_WEIGHT = 2**-10
"""A bit that a victim can make up costs this part of a lost one, so idle units still come first."""
_MOST_GRANTS = 500
"""The model is built in Python, grant by grant. More would overrun the call's time."""

_Group = tuple[tuple[int, int], ...]
"""Units, as (RB, mini-slot), that are alike to every packet and victim."""


class _Take(NamedTuple):
    """The program's variable: how many units of a group one URLLC packet takes."""

    packet: int
    group: _Group
    units: cp_model.IntVar


class _Program:
    def __init__(self, view: PlanView, groups: list[_Group]) -> None:
        self.view = view
        self.groups = groups
        self.model = cp_model.CpModel()
        self.takes: list[_Take] = []
        self.rescued: dict[int, cp_model.IntVar] = {}
        """For each packet that the greedy policy crowded out: whether it is carried after all."""

    def add_packet(self, p: int, unit_bits: Matrix) -> None:
        """It must take enough units, unless it was crowded out and stays so."""
        takes = [
            _Take(p, group, self.model.new_int_var(0, len(group), ""))
            for group in self.groups
            if unit_bits[group[0]] > 0
        ]
        if not takes:
            return
        for take in takes:
            greedy_units = sum(int(self.view.owners[unit] == p) for unit in take.group)
            self.model.add_hint(take.units, greedy_units)
        units = [take.units for take in takes]
        bits = np.array([unit_bits[take.group[0]] for take in takes])
        is_enough = self.model.add(reaches(units, bits, self.view.packets[p]["air_bits"]))
        if self.view.outcomes["drop"][p]:
            self.rescued[p] = self.model.new_bool_var("")
            is_enough.only_enforce_if(self.rescued[p])
        self.takes += takes

    def share_groups(self) -> None:
        """No unit goes to two packets."""
        takers = defaultdict(list)
        for take in self.takes:
            takers[take.group].append(take.units)
        for group, units in takers.items():
            self.model.add(sum(units) <= len(group))

    def set_aims(self, victims: list[Victim]) -> None:
        sizes = np.array([len(take.group) for take in self.takes])
        # For each take, one unit that stands for its group, as an index into a victim's matrices.
        units = tuple(np.array([take.group[0] for take in self.takes]).T)
        worst_loss = max((v.room_bits[units].max() * v.reward_per_bit for v in victims), default=0)

        # Each unit costs at least 1, so that no packet takes idle ones that it does not need.
        unit_costs = np.ones(len(self.takes))
        most_damage = 0.0
        damages_beyond_spare = []
        made_late = []
        for victim in victims:
            lost_bits = victim.room_bits[units]
            cost_per_bit = victim.reward_per_bit / (worst_loss or 1.0) * _RESOLUTION
            damage = np.rint(lost_bits * cost_per_bit)
            most_damage += damage @ sizes
            hits = np.flatnonzero(lost_bits)
            if victim.spare_bits == 0:
                unit_costs += damage
            else:
                unit_costs += np.ceil(victim.sent_bits[units] * cost_per_bit * _MADE_UP_WEIGHT)
                most_beyond = int(damage @ sizes - victim.spare_bits * cost_per_bit)
                if most_beyond > 0:
                    beyond = self.model.new_int_var(0, most_beyond, "")
                    spare = int(damage @ sizes) - most_beyond
                    self.model.add(self._total(hits, damage) - beyond <= spare)
                    damages_beyond_spare.append(beyond)
            if victim.slack_bits is not None and victim.slack_bits < lost_bits @ sizes:
                made_late.append(self._is_late(hits, lost_bits, victim.slack_bits))

        late_cost = int(unit_costs @ sizes + most_damage) + 1
        rescue_gain = late_cost * (len(made_late) + 1)
        self.model.minimize(
            weighted_sum([take.units for take in self.takes], unit_costs)
            + sum(damages_beyond_spare)
            + late_cost * sum(made_late)
            - rescue_gain * sum(self.rescued.values())
        )

    def _total(self, hits: Ints, per_unit: Floats) -> cp_model.LinearExpr:
        """The sum of a figure over the units of these takes."""
        return weighted_sum([self.takes[i].units for i in hits], per_unit[hits])

    def _is_late(self, hits: Ints, lost_bits: Floats, slack_bits: float) -> cp_model.IntVar:
        """A variable that must be true if a victim loses more than its slack."""
        is_late = self.model.new_bool_var("")
        scale = _RESOLUTION / lost_bits.max()
        loss = self._total(hits, np.ceil(lost_bits * scale))
        self.model.add(loss <= int(slack_bits * scale)).only_enforce_if(~is_late)
        return is_late

    def write_to_plan(self, solver: cp_model.CpSolver) -> None:
        owners = self.view.owners
        for group in self.groups:
            for unit in group:
                owners[unit] = NOBODY
        for p, is_rescued in self.rescued.items():
            if solver.boolean_value(is_rescued):
                self.view.outcomes["drop"][p] = 0
        for take in self.takes:
            free = [unit for unit in take.group if owners[unit] == NOBODY]
            for unit in free[: solver.value(take.units)]:
                owners[unit] = take.packet


@kernel
def _mark_degraded(plan: Plan, degraded: bool) -> None:
    plan.degraded |= degraded


def place_with_least_damage(plan: Plan, budget: Budget) -> None:
    """Start from the greedy placement, which stands if time runs out, and improve on it."""
    if has_urllc(plan):
        place_greedily(plan)
        is_finished = _improve(view_of(plan), budget)
        _mark_degraded(plan, not is_finished)


def _improve(view: PlanView, budget: Budget) -> bool:
    """Returns False if the program was too large, or was not solved in time."""
    packets = view.packets
    is_wanted = np.isin(view.outcomes["drop"], (0, Drop.URLLC_CROWDED_OUT))
    urllc = np.flatnonzero(packets["urllc"] & (packets["air_bits"] > 0) & is_wanted)
    if len(urllc) == 0:
        return True
    if len(urllc) * view.owners.size > MAX_VARIABLES or len(view.grants) > _MOST_GRANTS:
        return False
    unit_bits = _packets_to_place(view, urllc)
    if not unit_bits:
        return True

    movable = (view.owners == NOBODY) | np.isin(view.owners, list(unit_bits))
    victims = victims_of(view, ~movable)
    figures = list(unit_bits.values())
    for victim in victims:
        figures += [victim.sent_bits, victim.room_bits]
    program = _Program(view, _group_alike(movable, figures))
    for p, bits in unit_bits.items():
        if budget.seconds_left() <= 0:
            return False
        program.add_packet(p, bits)
    if not program.takes:
        return True
    program.share_groups()
    program.set_aims(victims)

    solver, is_finished = solve(program.model, budget)
    if solver is not None and is_finished:
        program.write_to_plan(solver)
    return is_finished


def _packets_to_place(view: PlanView, urllc: Ints) -> dict[int, Matrix]:
    """Those that end in this slot or were crowded out, by id, with what each unit carries for them.

    The program sees one slot, so a packet that runs on into the next keeps its greedy units.
    """
    chosen = {}
    for p in urllc[np.argsort(view.packets["id"][urllc])]:
        unit_bits = _unit_bits(view, p)
        ends_now = (
            unit_bits[view.owners == p].sum() >= view.packets[p]["air_bits"] - NEGLIGIBLE_BITS
        )
        if ends_now or view.outcomes["drop"][p]:
            chosen[p] = unit_bits
    return chosen


def _unit_bits(view: PlanView, p: int) -> Matrix:
    """[RBs, mini-slots]: what each unit would carry for a URLLC packet, or 0 outside its time."""
    packet = view.packets[p]
    minislots = view.owners.shape[1]
    rates = view.channel[packet["row"]]
    if view.single_mcs:  # The greedy placement has chosen its MCS.
        prbs = view.rbs["prbs"]
        rate_per_prb = view.outcomes["rate_per_prb"][p]
        rates = np.where(rates / prbs >= rate_per_prb, rate_per_prb * prbs, 0.0)
    starts = np.arange(minislots)
    after_arrival = starts >= packet["arrival"] * minislots - BOUNDARY_MINISLOTS
    before_expiry = starts + 1 <= packet["expiry"] * minislots + BOUNDARY_MINISLOTS
    return np.outer(rates / minislots, after_arrival & before_expiry)


def _group_alike(movable: NDArray[np.bool_], figures: list[Matrix]) -> list[_Group]:
    """Group the units of each RB that agree in every figure.

    This breaks the program's symmetry: with a variable for each unit, CP-SAT would try every order.
    """
    stacked = np.stack(figures, axis=-1)
    largest = stacked.max(axis=(0, 1))
    rounded = np.rint(stacked / np.where(largest > 0, largest, 1.0) * _RESOLUTION)
    groups = defaultdict(list)
    for k, m in np.argwhere(movable).tolist():
        groups[k, rounded[k, m].tobytes()].append((k, m))
    return [tuple(units) for units in groups.values()]
