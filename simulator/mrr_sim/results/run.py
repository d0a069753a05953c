"""What one run measured. Its JSON is a stored format."""

from typing import Any

from pydantic import BaseModel, model_validator

from mrr_sim.results.histogram import Histogram
from mrr_sim.scenario import PolicyOptions, Scenario

__all__ = ["Percentiles", "RunResult", "Timing", "TypeResult", "UrllcResult"]

VERSION = 1
SATISFIED_ON_TIME_SHARE = 0.99  # TR 38.838's


class TypeResult(BaseModel):
    name: str
    urllc: bool
    arrived: int
    on_time: int
    lost: int
    on_time_share: float | None  # of those that were on time or lost
    arrived_bytes: int
    delivered_bytes: int
    delay: Histogram  # from arrival to the last bit, of those on time
    elastic: bool = False  # then it has no packets, and only `bps` and `delay` say anything
    bps: float | None = None  # as in `RunResult.subscriber_bps`


class UrllcResult(BaseModel):
    """`lost` is the sum of its three causes."""

    arrived: int
    lost: int
    lost_beyond_band: int  # the whole band could not have carried it in time, even alone
    lost_to_block_errors: int  # the band could, but a transmission failed
    lost_within_band: int  # the band could, and none failed


class Percentiles(BaseModel):
    count: int
    p50_seconds: float
    p99_seconds: float
    p999_seconds: float


class Timing(BaseModel):
    """The only part of a result that a seed does not fix, while no plan is degraded."""

    wall_seconds: float
    round_trip: Histogram  # of each call, as the simulator saw it
    solve: Histogram  # each reply's `solve_seconds`
    scraped_solve: Percentiles | None = None  # from the server's /metrics, where it was read
    behind_pace_seconds: float | None = None  # how much longer a paced run took than it should


class RunResult(BaseModel):
    """A utility is reward earned over reward offered, or None if none was offered.

    URLLC and elastic traffic are in no utility. A sender offers only as much as it is served, so
    its share would look best when it is starved.
    """

    version: int = VERSION
    scenario: Scenario
    policy: PolicyOptions  # with the solver that was used
    policy_version: int = 1
    uses_solver: bool | None = None  # whether `policy.solver` played a part, where that is known
    ortools_version: str | None = None  # the scheduler's, where that is known
    seed: int
    complete: bool  # false if it was stopped with packets still to come or queued
    utility: float | None  # the paper's U(t), at the last arrival
    utility_after_drain: float | None
    utility_steady_state: float | None  # of those that ended between warm-up and the last arrival
    arrived_packets: int
    arrived_bytes: int
    arrived_reward: float  # URLLC aside
    delivered_bytes: int  # in packets that were on time, after the drain
    delivered_bytes_at_last_arrival: int
    overflowed_packets: int  # lost to a full buffer
    fairness: float | None  # Jain's index of `subscriber_utilities`
    subscriber_utilities: list[float | None]  # after the drain
    # These two leave out best-effort types, and so the subscribers that have no others.
    subscriber_on_time_shares: list[float | None] = []
    satisfied_share: float | None = None
    # These two leave out URLLC as well.
    late_share_steady_state: float | None = None
    mean_delay_steady_state_seconds: float | None = None
    # Rates count payload that arrived, late or not, between the warm-up and the last arrival.
    # A run that ends within its warm-up counts from its start.
    subscriber_bps: list[float] = []
    elastic_bps: float | None = None  # of all the senders together
    elastic_geometric_mean_bps: float | None = None  # what proportional fairness maximises
    elastic_worst_bps: float | None = None
    reward_per_second: float | None = None  # of packets on time, and of every elastic byte
    longest_unserved_seconds: float | None = None  # that a queue held bytes and was sent none
    subscriber_longest_unserved_seconds: list[float] = []
    types: list[TypeResult]
    urllc: UrllcResult
    last_arrival_seconds: float
    simulated_seconds: float
    planned_slots: int  # idle slots, and those of the other direction, are skipped
    degraded_slots: int
    shortfall_slots: int = 0  # in which the cell was failing a guarantee
    slice_shares: dict[int, float] = {}  # of the unreserved band, over the planned slots
    preempt_calls: int = 0
    refused_blocks: int = 0
    lost_replies: int = 0
    admitted_per_decision: dict[int, int]  # decisions by their packets; empty without `explain`
    timing: Timing

    @model_validator(mode="before")
    @classmethod
    def _known_version(cls, given: Any) -> Any:
        version = given.get("version") if isinstance(given, dict) else None
        if isinstance(version, int) and version > VERSION:
            raise ValueError(f"version {version} is newer than this mrr-sim, which reads {VERSION}")
        return given
