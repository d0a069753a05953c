"""Validation errors in the words of a scenario's author."""

import difflib
import typing
from collections.abc import Iterator, Sequence

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

_MOST_FAULTS = 8
_KINDS = {int: "a whole number", float: "a number", bool: "true or false", str: "text in quotes"}


class ScenarioError(ValueError):
    """A scenario cannot be read or run. The message names the key and what is allowed."""


def explain(root: type[BaseModel], error: ValidationError) -> str:
    faults = [_explain_one(root, fault) for fault in error.errors()]
    more = [f"and {len(faults) - _MOST_FAULTS} more"] if len(faults) > _MOST_FAULTS else []
    return "\n".join(faults[:_MOST_FAULTS] + more)


def did_you_mean(word: str, known: Sequence[str]) -> str:
    """A question to end a message with, or nothing."""
    word = word.lower().replace(" ", "_")
    close = difflib.get_close_matches(word, known, 1, 0.7)
    close = close or [key for key in known if len(word) > 2 and word in key.split("_")]
    return f" Did you mean {close[0]}?" if close else ""


def _explain_one(root: type[BaseModel], fault: ErrorDetails) -> str:
    path = fault["loc"]
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)[1:]
    if fault["type"] == "value_error":
        return f"{key}: {fault['ctx']['error']}" if key else str(fault["ctx"]["error"])
    if fault["type"] == "missing":
        return f"{key}: is missing"

    table = root
    names = [part for part in path if isinstance(part, str)]
    for name in names[:-1]:
        table = _table_of(table.model_fields[name]) or table
    if fault["type"] == "extra_forbidden":
        return f"{key}: unknown key.{_suggest(root, table, names[-1])}"
    field = table.model_fields.get(names[-1]) if names else None
    allowed = _allowed(field) if field else None
    if fault["type"] == "model_type":
        allowed = "a table"
    advice = f"give {allowed}" if allowed else fault["msg"].replace("Input", "it").lower()
    return f"{key}: {fault['input']!r:.60} is not allowed; {advice}"


def _suggest(root: type[BaseModel], table: type[BaseModel], word: str) -> str:
    elsewhere = [key for key in _keys(root) if key.rpartition(".")[2] == word]
    return (
        did_you_mean(word, list(table.model_fields))
        or (f" Did you mean {elsewhere[0]}?" if elsewhere else "")
        or f" The keys here are {', '.join(table.model_fields)}."
    )


def _keys(table: type[BaseModel]) -> Iterator[str]:
    for name, field in table.model_fields.items():
        yield name
        if inner := _table_of(field):
            yield from (f"{name}.{key}" for key in _keys(inner))


def _table_of(field: FieldInfo) -> type[BaseModel] | None:
    for kind in (field.annotation, *typing.get_args(field.annotation)):
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            return kind
    return None


def _allowed(field: FieldInfo) -> str | None:
    if typing.get_origin(field.annotation) is typing.Literal:
        choices = typing.get_args(field.annotation)
        return "one of " + ", ".join(repr(choice).replace("'", '"') for choice in choices)
    if field.annotation not in _KINDS or (field.annotation is str and field.metadata):
        return None
    ends = [
        getattr(rule, end) for end in ("ge", "le") for rule in field.metadata if hasattr(rule, end)
    ]
    if len(ends) == 1 and field.annotation is float:
        return None  # one end is open, which pydantic's own message says
    span = f" from {ends[0]:g} to {ends[1]:g}" if len(ends) == 2 else ""
    return _KINDS[field.annotation] + span
