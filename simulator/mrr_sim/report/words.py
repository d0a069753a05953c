"""Scenario keys and policies, in the words that a figure or a sentence uses."""

import re

from mrr_sim.scenario import Scenario
from mrr_sim.sweep.records import PREEMPTIVE, RATE

_GROUPS = "subscribers.groups."
_TYPE_KEY = re.compile(r"traffic\.types\[(\d+)\]\.(\w+)(.*)")
# Keys whose own words would not say what they are.
_KEYS = {
    RATE: "Arrivals (packets/s)",
    "subscribers.count": "Number of subscribers",
    "run.packets": "Packets in a run",
    "run.seconds": "Length of a run (s)",
    "carrier.prbs": "PRBs in the carrier",
    "link.model": "Link model",
    "link.subband_rbs": "RBs in a subband",
    "link.harq_slots": "Time to a HARQ resend (slots)",
    "cell.max_subscribers": "Most subscribers in a slot",
    "policy.delay_cost_per_second": "Cost of delay (share of the reward per second)",
}
_UNITS = {
    "seconds": "s",
    "ms": "ms",
    "ns": "ns",
    "slots": "slots",
    "bytes": "bytes",
    "bps": "bit/s",
    "m": "m",
    "kmh": "km/h",
    "ghz": "GHz",
    "db": "dB",
    "dbm": "dBm",
}
_ACRONYMS = ("CQI", "DFT", "HARQ", "MCS", "NR", "PRB", "PRBs", "RB", "RBs", "REs", "URLLC")
_POLICIES = {
    "edf": "Earliest deadline first",
    "fitting": "Moore-Hodgson rule",
    "mlwdf": "Largest weighted delay first",
    "mxrate": "Highest rate",
    "pf": "Proportional fair",
    "qos-pf": "5G-LENA's QoS rule",
    "rr": "Round robin",
    "srpt": "Shortest remaining time",
}


def counted_by(key: str) -> str | None:
    """What the key is the number of, if that is subscribers or a group of them."""
    if key.startswith(_GROUPS):
        return key.removeprefix(_GROUPS)
    return "subscribers" if key == "subscribers.count" else None


def key_in_words(key: str, scenario: Scenario) -> str:
    """Such as "CQI delay (slots)" for link.cqi_delay_slots."""
    if key in _KEYS:
        return _KEYS[key]
    if group := counted_by(key):
        return f"Number of {group}"
    if found := _TYPE_KEY.fullmatch(key):
        index, name, parameter = found.groups()
        owner = scenario.traffic.types[int(index)].name
        return ", ".join([f"{_name_in_words(name)} of {owner}", *re.findall(r"\w+", parameter)])
    _table, name, *parameters = re.findall(r"\w+", key)
    return ", ".join([_name_in_words(name), *parameters])


def policy_in_words(label: str) -> str:
    """Such as "Proportional fair (pf)". A policy that has no other name keeps its own."""
    words = _POLICIES.get(label.removesuffix(PREEMPTIVE))
    return f"{words} ({label})" if words else label


def _name_in_words(name: str) -> str:
    words = name.split("_")
    unit = f" ({_UNITS[words.pop()]})" if len(words) > 1 and words[-1] in _UNITS else ""
    spellings = {acronym.lower(): acronym for acronym in _ACRONYMS}
    text = " ".join(spellings.get(word, word) for word in words)
    return text[0].upper() + text[1:] + unit
