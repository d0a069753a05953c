"""The cells that a comparison runs in: each one's program, loads, rivals and score."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from . import entrants
from .entrants import Entrant

Flows = Sequence[Mapping[str, Any]]  # from a scenario's report


@dataclass(frozen=True)
class Score:
    share: float  # what the cell is judged by
    received_bytes: int  # UDP payload, late or not
    late_poses: float | None = None  # their share, where they are sent on a bearer of their own


def on_time_reward(flows: Flows) -> Score:
    """Over the reward of all packets sent."""

    def reward(count: str) -> float:
        return float(sum(f[count] * f["packet_bytes"] * f["reward_per_byte"] for f in flows))

    received_bytes = sum(f["received"] * f["packet_bytes"] for f in flows)
    return Score(reward("on_time") / (reward("sent") or 1), received_bytes)


def _late_share(flows: Flows) -> float:
    sent = sum(flow["sent"] for flow in flows)
    on_time = sum(flow["on_time"] for flow in flows)
    return float((sent - on_time) / (sent or 1))


def late_frames(flows: Flows) -> Score:
    """Over all video frames sent. One that never comes whole is late."""
    poses = [flow for flow in flows if flow["class"] == "pose"]
    videos = [flow for flow in flows if flow["class"] != "pose"]
    received_bytes = sum(flow["received_bytes"] for flow in flows)
    return Score(_late_share(videos), received_bytes, _late_share(poses) if poses else None)


@dataclass(frozen=True)
class Cell:
    name: str
    folder: str  # under scenario/
    program: str
    adapter: str
    attributes: tuple[str, ...]  # of the adapter, in every run
    variants: Mapping[str, str]  # each policy is also run with each of these attributes
    flags: tuple[str, ...]  # of the scenario, in every run
    loads: Mapping[str, str]  # the scenario's flag for each
    seconds: float
    seeds: range  # no setting, ours or theirs, was chosen on these
    rivals: Callable[[str], list[Entrant]]  # at a load
    score: Callable[[Flows], Score]
    heading: str
    more_is_better: bool


LTE = Cell(
    name="lte",
    folder="lte",
    program="mrr-ns3-scenario",
    adapter="ns3::MrrFfMacScheduler",
    # The score holds QCI 9 to its standard budget, so here it is no elastic download.
    attributes=("Qos=9:300:1",),
    variants={"floor off": "FloorShare=0"},
    flags=(),
    # PF carries about 14 Mbit/s when every queue is full.
    loads={"light": "--offeredMbps=4", "overload": "--offeredMbps=18"},
    seconds=5,
    seeds=range(501, 511),
    rivals=entrants.lte_rivals,
    score=on_time_reward,
    heading="On-time reward",
    more_is_better=True,
)
XR = Cell(
    name="xr",
    folder="xr",
    program="mrr-xr-scenario",
    adapter="ns3::NrMacSchedulerTdmaMrr",
    attributes=(),
    variants={"bearers only": "SendPackets=false"},
    flags=(),
    loads={"light": "--ues=3", "overload": "--ues=6"},
    # Seeds differ by where the UEs stand, so many short runs tell more than a few long ones.
    seconds=0.5,
    seeds=range(501, 521),
    rivals=entrants.nr_rivals,
    score=late_frames,
    heading="Late frames",
    more_is_better=False,
)
XR_UPLINK = replace(
    XR,
    name="xr-uplink",
    attributes=("Uplink=true",),
    variants={},
    # A UE spreads its power over the whole band, so from 250 m even a lone one may not carry its
    # video. Two uplink slots in five make room for enough headsets to choose among.
    flags=("--uplink", "--radiusMetres=100", "--ns3::NrGnbPhy::Pattern=DL|DL|S|UL|UL|"),
    loads={"light": "--ues=8", "overload": "--ues=12"},
    rivals=entrants.nr_uplink_rivals,
)
CELLS = {cell.name: cell for cell in (LTE, XR, XR_UPLINK)}
