"""The usual names of columns."""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

from mrr_sim.scenario.units import UNIT_BY_WORD
from mrr_sim.traces.tables.cells import BYTES_PER_UNIT, SECONDS_PER_UNIT, clean

_OF = "(packet|pkt|frame|burst|message|msg|payload|data|ip|tcp|udp|wire|total|sdu|pdu|tb|wscol)?"
_DOWNLINK = "(dl|downlink|wb|wideband|avg|mean|nr|lte|ss|rs|pdsch)*"
# For each role, patterns for a name's letters and digits without its unit. Earlier ones win.
_PATTERNS = {
    "time": (
        f"{_OF}(time|timestamp|arrival|arrivaltime|t|ts|datetime)",
        f"{_OF}(rel|relative|abs|absolute|unix|epoch|utc|local|send|tx|sim|elapsed)+(time|timestamp|ts)?",
        f"{_OF}(time|timestamp)(rel|relative|epoch|unix|utc|local)",
    ),
    "date": ("date|day",),
    "gap": (
        f"{_OF}(gap|iat|ipg|interarrival|delta|dt|interval)(time)?",
        f"{_OF}(time(delta|diff|gap)|timesince(last|prev|previous){_OF})",
    ),
    "gap_after": (f"(time|gap|delta)?(to|until)next{_OF}|gapafter",),
    "length": (f"{_OF}(length|len|size)", f"{_OF}(num|n)?bytes"),
    "subscriber": (
        "(subscriber|ue|user|imsi|supi)(id|index|idx|name|no)?",
        "(client|device|terminal|station)(id|name)?",
        "(imei|phone|handset|modem|vehicle|car)(id|name)?",
        "(ue|c)?rnti",
    ),
    "rsrp": (f"{_DOWNLINK}rsrp(dbm)?",),
    "rnti": ("(ue|c)?rnti",),
    "cell": ("(nr)?cell(id)?", "pci", "[eg]nb(id)?"),
    "carrier": ("cc(id)?|(component)?carrierid", "bwpid"),
    "deadline": ("(relative|rel)?deadline|(packet)?(delay|latency)?budget|pdb|maxdelay",),
    "expiry": ("(expiry|expires|expiration|due)(time|at)?|(abs|absolute)deadline",),
    "priority": ("priority|prio|(priority|reward)per", "weight"),
    "reward": ("reward",),
    "type": ("(traffic|packet)?(type|class)|(app|application|service)(name)?",),
    "urllc": ("(is)?urllc",),
    "direction": ("direction|dir|dlul|uldl",),
    "source": ("(ip|wscol)?(source|src)(ip|addr|address)?|from",),
    "destination": ("(ip|wscol)?(destination|dest|dst)(ip|addr|address)?|to",),
    "cqi": (f"{_DOWNLINK}cqi{_DOWNLINK}(index|value)?", ".*cqi.*"),
    "snr": (f"{_DOWNLINK}si?nr{_DOWNLINK}", ".*si?nr.*"),
}
# Words that make a column something other than a measured downlink channel.
_NOT_A_CHANNEL = re.compile(
    r"ul.*|uplink|pusch|pucch|srs|std.*|var|variance|min|max|table|offset|count|period.*|target|age"
    r"|neighbou?r.*|thr|thresh.*|flag|valid|delta|diff|err|error|num|samples|timestamp"
)
_INDEX = r"\b(\d+|[a-z])\b"
_SUBSCRIBER_INDEX = (
    r"\b(u|ue|user|sub|subscriber|rnti|imsi|client|device|terminal|station|phone|vehicle|car|node)"
    rf" (id )?{_INDEX}"
)
_POSITION = re.compile("lat|latitude|lon|lng|longitude|gps")
_RADIO_COUNTER = re.compile("slot|tti|(sub|s)?frame|sfn?|symbol|harq|ndi|rv")
_RADIO_FIGURE = re.compile("cqi|si?nr|mcs|ri|rank|pmi|rsrp|rsrq|rssi|bler|tbs|throughput|b?rate")
_CHANNEL = re.compile("cqi|si?nr")
_JOINED_UNIT = re.compile("(.{3,}?)((?:milli|micro|nano)?seconds|bytes|bits|db|(?<=time)[mun]s)")
_WORD = re.compile(r"[A-Z]{2,}(?![a-z])|[A-Z]?[^\W\dA-Z_]+|[A-Z]|\d+")


class Name(NamedTuple):
    words: tuple[str, ...]
    unit: str | None


@functools.lru_cache(maxsize=4096)
def parse_name(text: str) -> Name:
    """`timeToNextFrameSeconds` is the words time, to, next and frame, in the unit `s`."""
    text = re.sub(r"dB\b|kB\b|KiB\b", lambda unit: f" {unit[0].lower()}", clean(text))
    words = [word.casefold() for word in _WORD.findall(text)]
    if len(words) == 1 and (joined := _JOINED_UNIT.fullmatch(words[0])):
        words = list(joined.groups())
    unit = UNIT_BY_WORD.get(words[-1]) if words else None
    # In `cqi_a` and `cqi_b`, the `b` is a subscriber and not bytes.
    if unit is None or (unit not in ("db", "linear") and _CHANNEL.search("".join(words))):
        return Name(tuple(words), None)
    return Name(tuple(words[:-2] if words[-2:-1] == ["in"] else words[:-1]), unit)


@functools.lru_cache(maxsize=4096)
def rank(role: str, name: Name) -> int | None:
    """How usual the name is for the role: 0 is the most usual, and None is not at all."""
    patterns = _PATTERNS[role]
    if role in ("cqi", "snr") and any(map(_NOT_A_CHANNEL.fullmatch, name.words)):
        return None
    if role in ("cqi", "snr") and name.words[-1:] == ("time",):
        return None
    letters = "".join(name.words)
    for index, pattern in enumerate(patterns):
        if re.fullmatch(pattern, letters):
            return index
    # A bare unit names a column too, as in `seconds,bytes`.
    units = {"time": [*SECONDS_PER_UNIT, "slots"], "length": BYTES_PER_UNIT}.get(role, ())
    if name.unit in units and re.fullmatch(_OF + "(num|n)?", letters):
        return len(patterns)
    return None


def name_subscribers(names: Sequence[Name]) -> bool:
    """Whether they differ only in a subscriber, as `UE1 SINR` and `UE2 SINR` do."""
    return _without_index(names, _SUBSCRIBER_INDEX) is not None and len(set(names)) == len(names)


def are_numbered(names: Sequence[Name], role: str) -> bool:
    """Whether they are the role's plain name and at most an index, as `cqi_a` and `cqi_b` are."""
    rest = _without_index(names, _INDEX)
    return rest is not None and rank(role, rest) == 0


def _without_index(names: Sequence[Name], index: str) -> Name | None:
    """What is left of the names, if that is the same for all."""
    rests = {tuple(re.sub(index, "", " ".join(name.words), count=1).split()) for name in names}
    return Name(rests.pop(), None) if len(rests) == 1 else None


def is_position(name: Name) -> bool:
    return any(map(_POSITION.fullmatch, name.words))


def is_identifier(name: Name) -> bool:
    return "".join(name.words) in ("id", "node", "nodeid")


def is_radio_counter(name: Name) -> bool:
    """Whether it goes round and round within one subscriber's rows, as a slot's number does."""
    return name.unit == "slots" or any(map(_RADIO_COUNTER.fullmatch, name.words))


def is_radio_figure(name: Name) -> bool:
    """Whether it measures the link, and so is neither a time nor a label."""
    return any(map(_RADIO_FIGURE.fullmatch, name.words))


def is_known(text: str) -> bool:
    name = parse_name(text)
    return any(rank(role, name) is not None for role in _PATTERNS)
