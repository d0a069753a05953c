"""The schedulers that are compared, each with its settings."""

from dataclasses import dataclass, replace
from enum import Enum, auto


class Side(Enum):
    POLICY = auto()  # the adapter, with a server
    FALLBACK = auto()  # the adapter alone
    RIVAL = auto()


@dataclass(frozen=True)
class Entrant:
    name: str
    type_id: str
    attributes: tuple[str, ...] = ()
    scenario_flags: tuple[str, ...] = ()
    side: Side = Side.RIVAL

    def flags(self, address: str = "") -> list[str]:
        dialled = () if self.side is Side.RIVAL else (f"Address={address}",)
        settings = (f"--{self.type_id}::{attribute}" for attribute in self.attributes + dialled)
        return [f"--scheduler={self.type_id}", *self.scenario_flags, *settings]


def policy(adapter: str, name: str, solver: str, attributes: tuple[str, ...] = ()) -> Entrant:
    # The timeout is out of reach, so that the scores do not depend on the machine.
    settings = (f"Policy={name}", f"Solver={solver}", "Timeout=30s", "ConnectTimeout=60s")
    return Entrant(name, adapter, settings + attributes, side=Side.POLICY)


def variant(entrant: Entrant, label: str, attribute: str) -> Entrant:
    return replace(
        entrant, name=f"{entrant.name}, {label}", attributes=(*entrant.attributes, attribute)
    )


def fallback(adapter: str, attributes: tuple[str, ...] = ()) -> Entrant:
    return Entrant("local fallback", adapter, attributes, side=Side.FALLBACK)


def lte_rivals(load: str) -> list[Entrant]:
    """ns-3's own, with the settings that scored best at this load in trials on other seeds."""
    multiplexed = 12 if load == "light" else 5
    guarantee = ("--guarantee=1.3",)  # a GBR bearer's GBR over the rate that it is offered
    return [
        Entrant("ns-3 PF", "ns3::PfFfMacScheduler"),
        Entrant("ns-3 RR", "ns3::RrFfMacScheduler"),
        Entrant("ns-3 FD-MT", "ns3::FdMtFfMacScheduler"),
        Entrant("ns-3 PSS", "ns3::PssFfMacScheduler", (f"nMux={multiplexed}",), guarantee),
        Entrant("ns-3 CQA", "ns3::CqaFfMacScheduler", ("CqaMetric=CqaPf",), guarantee),
    ]


def nr_rivals(load: str) -> list[Entrant]:
    """5G-LENA's own, with the settings that scored best in trials on other seeds."""
    long_memory = ("LastAvgTPutWeight=2000",)
    # On a delay-critical 5QI the QoS scheduler favours frames that are already late.
    not_delay_critical = ("--fiveQi=80",)
    return [
        Entrant("5G-LENA QoS", "ns3::NrMacSchedulerTdmaQos", long_memory, not_delay_critical),
        Entrant("5G-LENA PF", "ns3::NrMacSchedulerTdmaPF", long_memory),
        Entrant("5G-LENA RR", "ns3::NrMacSchedulerTdmaRR"),
        Entrant("5G-LENA max rate", "ns3::NrMacSchedulerTdmaMR"),
    ]


def nr_uplink_rivals(load: str) -> list[Entrant]:
    """5G-LENA's own, with the settings that scored best in trials on other seeds."""
    short_memory = ("LastAvgTPutWeight=10",)
    video_first = ("--poseFiveQi=80",)
    return [
        Entrant("5G-LENA QoS", "ns3::NrMacSchedulerTdmaQos", short_memory, video_first),
        Entrant("5G-LENA PF", "ns3::NrMacSchedulerTdmaPF", short_memory),
        Entrant("5G-LENA RR", "ns3::NrMacSchedulerTdmaRR"),
        Entrant("5G-LENA max rate", "ns3::NrMacSchedulerTdmaMR"),
    ]
