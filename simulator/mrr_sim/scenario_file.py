"""Scenarios as TOML files, and those that ship with the simulator."""

import os
import re
import tomllib
import warnings
from collections.abc import Callable
from importlib import resources
from typing import Any

from mrr_client.text import decode_text
from mrr_sim.scenario import Scenario, ScenarioError
from mrr_sim.scenario.model import VERSION

__all__ = ["BUILT_IN", "built_in_scenario", "built_in_text", "load_scenario"]

BUILT_IN = ("paper", "xr", "factory", "nr-xr", "nr-slices", "nr-ar")
_MAX_BYTES = 1 << 20
_DECIMAL_COMMA = re.compile(r"(=\s*[-+]?\d+),(\d+)(?=\s*(?:$|[#},]))")
_THOUSANDS = re.compile(r"=\s*[-+]?([1-9]\d{0,2}),(\d{3})\b")
_SEMICOLON_LIST = re.compile(r"\[[-+\d\s.,]*;[-+\d\s.,;]*\]")


def built_in_text(name: str) -> str:
    return (resources.files("mrr_sim") / "scenarios" / f"{name}.toml").read_text("utf-8")


def built_in_scenario(name: str) -> Scenario:
    return Scenario.from_dict(tomllib.loads(built_in_text(name)))


def load_scenario(
    source: str | os.PathLike[str], warn: Callable[[str], object] = warnings.warn
) -> Scenario:
    """Reads a file, or one of `BUILT_IN` where no file has that name. Raises `ScenarioError`."""
    name = os.fspath(source)
    try:
        if name in BUILT_IN and not os.path.isfile(name):
            text = built_in_text(name)
        elif os.path.getsize(name) > _MAX_BYTES:
            raise ValueError(f"{name}: is over 1 MiB, so it is no scenario")
        else:
            text = _read(name, warn)
    except OSError as error:
        hint = f"The built-in scenarios are {', '.join(BUILT_IN)}."
        raise ScenarioError(f"{name}: {error.strerror}. {hint}") from None
    except ValueError as error:
        raise ScenarioError(str(error)) from None
    try:
        document = _parse(text)
        if "version" not in document:
            raise ScenarioError(f"version: is missing; start the file with `version = {VERSION}`")
        return Scenario.from_dict(document)
    except ScenarioError as error:
        raise ScenarioError("\n".join(f"{name}: {x}" for x in str(error).split("\n"))) from None


def _read(name: str, warn: Callable[[str], object]) -> str:
    with open(name, "rb") as file:
        raw = file.read(_MAX_BYTES)
    text = decode_text(raw, name)
    if "\0" not in (strictly := raw.decode(errors="replace")):  # else it is UTF-16 or UTF-32
        for number, line in enumerate(strictly.splitlines(), 1):
            if "\ufffd" in line and not line.lstrip().startswith("#"):
                warn(
                    f"{name}: line {number} is not UTF-8, so it is read as Windows-1252. If a name "
                    "or a path comes out garbled, save the file as UTF-8."
                )
                break
    return text


def _parse(text: str) -> dict[str, Any]:
    """Parses TOML, mending only the lines that it refuses and whose meaning is plain."""
    lines = text.split("\n")
    for _ in range(1000):
        try:
            return tomllib.loads("\n".join(lines))
        except RecursionError:
            raise ScenarioError("is nested too deeply") from None
        except tomllib.TOMLDecodeError as error:
            index = error.lineno - 1
            mended = _mend(lines, index)
            if mended == lines[index]:
                quoted = mended.strip()[:80]
                hint = "" if quoted.isascii() else " (if that is garbled, save the file as UTF-8)"
                message = f"is not TOML: {error}: {quoted}{hint}"
                raise ScenarioError(message.removesuffix(": ")) from None
            lines[index] = mended
        except ValueError as error:  # an integer with more digits than int() converts
            raise ScenarioError(f"is not TOML: {error}") from None
    raise ScenarioError("is not TOML")


def _mend(lines: list[str], index: int) -> str:
    line = lines[index]
    is_title = not any(re.match(r"\s*(\[|[^#]*=)", earlier) for earlier in lines[: index + 1])
    if is_title or not line.strip(" \t\xa0,;`"):
        return ""
    if number := _THOUSANDS.search(line.partition("#")[0]):
        whole, part = number.groups()
        raise ScenarioError(
            f"line {index + 1}: {whole},{part} is ambiguous; write {whole}{part} or {whole}.{part}"
        )
    line = _SEMICOLON_LIST.sub(lambda found: found[0].replace(",", ".").replace(";", ","), line)
    return _DECIMAL_COMMA.sub(r"\1.\2", line).replace("\xa0", " ").rstrip("; \t")
