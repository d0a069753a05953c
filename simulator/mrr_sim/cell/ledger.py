"""The simulator's own accounts: every packet is counted once, as on time or as lost."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from mrr_client.check.view import TIME_TOLERANCE
from mrr_sim.cell.packet import Packet
from mrr_sim.cell.throughput import Throughput
from mrr_sim.results.histogram import Durations
from mrr_sim.results.run import SATISFIED_ON_TIME_SHARE, TypeResult, UrllcResult
from mrr_sim.scenario import Scenario
from mrr_sim.traffic import PacketType


@dataclass(slots=True)
class _TypeAccount:
    arrived: int = 0
    arrived_bytes: int = 0
    delivered_bytes: int = 0
    on_time: Counter[int] = field(default_factory=Counter)  # by subscriber
    lost: Counter[int] = field(default_factory=Counter)
    steady_on_time: int = 0
    steady_lost: int = 0
    steady_delay_slots: float = 0.0
    delays: Durations = field(default_factory=Durations)


class Ledger:
    """Times count slots."""

    def __init__(self, scenario: Scenario) -> None:
        self._slot_seconds = scenario.slot_seconds
        self._warm = scenario.run.warmup_seconds / scenario.slot_seconds
        self._types: dict[int, _TypeAccount] = defaultdict(_TypeAccount)
        self._offered = [0.0] * scenario.subscribers.count
        self._earned = [0.0] * scenario.subscribers.count
        self._drain_reward, self._drain_bytes = 0.0, 0
        self._steady_earned = self._steady_lost = 0.0
        self._urllc_beyond_band = self._urllc_block_errors = 0
        self._latest_arrival = 0.0
        self._throughput = Throughput(scenario)
        self.drain_start = math.inf
        self.arrived = self.overflowed = self.unsettled = 0

    def arrive(self, packet: Packet) -> None:
        account = self._types[packet.type]
        account.arrived += 1
        account.arrived_bytes += packet.length_bytes
        self.arrived += 1
        self.unsettled += 1
        self._latest_arrival = packet.arrival
        if not packet.urllc:
            self._offered[packet.subscriber] += packet.reward

    def close_arrivals(self, senders_end: float) -> None:
        """The last packet has arrived. Call it before its slot is accounted for.

        Elastic senders may go on until a later time.
        """
        self.drain_start = max(self._latest_arrival, senders_end)

    def deliver_elastic(self, stretch: Packet, time: float) -> None:
        if time <= self.drain_start:
            self._throughput.add(stretch, time, stretch.reward)
            self._types[stretch.type].delays.add((time - stretch.arrival) * self._slot_seconds)

    def deliver(self, packet: Packet, time: float) -> None:
        """The last bit got through. It earns nothing if that was late."""
        late = packet.settled or time > packet.expiry + TIME_TOLERANCE + 1e-15 * time
        reward = 0.0 if packet.urllc or late else packet.reward
        if time <= self.drain_start:
            self._throughput.add(packet, time, reward)
        if late:
            self.lose(packet, packet.expiry)
            return
        packet.settled = True
        self.unsettled -= 1
        account = self._types[packet.type]
        account.on_time[packet.subscriber] += 1
        account.delivered_bytes += packet.length_bytes
        account.delays.add((time - packet.arrival) * self._slot_seconds)
        self._earned[packet.subscriber] += reward
        if time > self.drain_start:
            self._drain_reward += reward
            self._drain_bytes += packet.length_bytes
        elif time >= self._warm:
            self._steady_earned += reward
            account.steady_on_time += 1
            account.steady_delay_slots += time - packet.arrival

    def lose(self, packet: Packet, time: float, *, beyond_band: bool = False) -> None:
        if packet.settled:
            return
        packet.settled = True
        self.unsettled -= 1
        account = self._types[packet.type]
        account.lost[packet.subscriber] += 1
        if packet.urllc:
            self._urllc_beyond_band += beyond_band
            self._urllc_block_errors += packet.had_block_error and not beyond_band
        elif self._warm <= time <= self.drain_start:
            self._steady_lost += packet.reward
            account.steady_lost += 1

    def utility(self) -> float | None:
        return _share(sum(self._earned) - self._drain_reward, sum(self._offered))

    def totals(self, packet_types: Sequence[PacketType], slots: int) -> dict[str, Any]:
        """The fields of `RunResult` that the accounts give, for a run that lasted `slots`."""
        end = min(self.drain_start, slots)
        types = [self._type_result(index, kind, end) for index, kind in enumerate(packet_types)]
        utilities = list(map(_share, self._earned, self._offered, strict=True))
        known = [utility for utility in utilities if utility is not None]
        delivered_bytes = sum(kind.delivered_bytes for kind in types)
        urllc_lost = sum(kind.lost for kind in types if kind.urllc)
        drained = self.drain_start <= slots and not self.unsettled
        steady_total = self._steady_earned + self._steady_lost
        return {
            "complete": drained,
            "utility": self.utility(),
            "utility_after_drain": _share(sum(self._earned), sum(self._offered) if drained else 0),
            "utility_steady_state": _share(self._steady_earned, steady_total),
            "arrived_packets": self.arrived,
            "arrived_bytes": sum(kind.arrived_bytes for kind in types),
            "arrived_reward": sum(self._offered),
            "delivered_bytes": delivered_bytes,
            "delivered_bytes_at_last_arrival": delivered_bytes - self._drain_bytes,
            "overflowed_packets": self.overflowed,
            "fairness": _share(sum(known) ** 2, len(known) * sum(x * x for x in known)),
            "subscriber_utilities": utilities,
            **self._satisfaction(packet_types),
            **self._steady_lateness(packet_types),
            **self._throughput.totals(end),
            "types": types,
            "urllc": UrllcResult(
                arrived=sum(kind.arrived for kind in types if kind.urllc),
                lost=urllc_lost,
                lost_beyond_band=self._urllc_beyond_band,
                lost_to_block_errors=self._urllc_block_errors,
                lost_within_band=urllc_lost - self._urllc_beyond_band - self._urllc_block_errors,
            ),
            "last_arrival_seconds": end * self._slot_seconds,
        }

    def _satisfaction(self, packet_types: Sequence[PacketType]) -> dict[str, Any]:
        accounts = [self._types[i] for i, kind in enumerate(packet_types) if not kind.best_effort]
        on_time = sum((account.on_time for account in accounts), Counter[int]())
        ended = sum((account.lost for account in accounts), on_time)
        shares = [_share(on_time[one], ended[one]) for one in range(len(self._offered))]
        satisfied = [share >= SATISFIED_ON_TIME_SHARE for share in shares if share is not None]
        return {
            "subscriber_on_time_shares": shares,
            "satisfied_share": _share(sum(satisfied), len(satisfied)),
        }

    def _steady_lateness(self, packet_types: Sequence[PacketType]) -> dict[str, Any]:
        accounts = [
            self._types[index]
            for index, kind in enumerate(packet_types)
            if not (kind.best_effort or kind.urllc)
        ]
        on_time = sum(account.steady_on_time for account in accounts)
        lost = sum(account.steady_lost for account in accounts)
        seconds = sum(account.steady_delay_slots for account in accounts) * self._slot_seconds
        return {
            "late_share_steady_state": _share(lost, on_time + lost),
            "mean_delay_steady_state_seconds": seconds / on_time if on_time else None,
        }

    def _type_result(self, index: int, kind: PacketType, end: float) -> TypeResult:
        account = self._types[index]
        on_time, lost = account.on_time.total(), account.lost.total()
        return TypeResult(
            name=kind.name,
            urllc=kind.urllc,
            arrived=account.arrived,
            on_time=on_time,
            lost=lost,
            on_time_share=_share(on_time, on_time + lost),
            arrived_bytes=account.arrived_bytes,
            delivered_bytes=account.delivered_bytes,
            delay=account.delays.histogram(),
            elastic=kind.elastic,
            bps=self._throughput.type_bps(index, end),
        )


def _share(part: float, whole: float) -> float | None:
    """Rounding in long sums must not take a share outside 0 to 1."""
    return min(max(part / whole, 0.0), 1.0) if whole else None
