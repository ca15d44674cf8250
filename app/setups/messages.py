"""Say what is wrong with a table in the words of the setup file."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from thermobench.errors import InputError

_T = TypeVar("_T", bound=BaseModel)


def suggestion(name: str, names: Iterable[str]) -> str:
    names = list(names)
    folded = {known.casefold(): known for known in names}
    if near := difflib.get_close_matches(name.casefold(), folded, 1):
        return f"Did you mean '{folded[near[0]]}'?"
    return f"The choices are {', '.join(names[:40])}." if names else ""


def parse_table(model: type[_T], table: Mapping[str, Any]) -> _T:
    try:
        return model.model_validate(dict(table))
    except ValidationError as error:
        # A misspelt key is the cause of the missing one, so it is told first.
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError(_explain(model, first)) from error


def _tables_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [table for argument in get_args(annotation) for table in _tables_in(argument)]


def _tables_under(tables: list[type[BaseModel]], name: str) -> list[type[BaseModel]]:
    fields = [table.model_fields[name] for table in tables if name in table.model_fields]
    return [inner for field in fields for inner in _tables_in(field.annotation)]


def _is_of_kind(table: type[BaseModel], kind: str | int) -> bool:
    return "kind" in table.model_fields and kind in get_args(table.model_fields["kind"].annotation)


class _Place(NamedTuple):
    text: str  # as a setup file would name it
    key: str
    siblings: list[str]  # the keys that its table has


def _locate(model: type[BaseModel], location: Iterable[str | int]) -> _Place:
    """Pydantic's location also names the branches of unions, which a setup file does not."""
    parts, tables, siblings = list[str](), [model], list[str]()
    for part in location:
        kinds = [table for table in tables if _is_of_kind(table, part)]
        if kinds:
            tables = kinds
        elif isinstance(part, int):
            parts.append(f"no. {part + 1}")
        elif part not in ("float", "str"):
            parts.append(part)
            siblings = [name for table in tables for name in table.model_fields]
            if part in siblings:
                tables = _tables_under(tables, part)
    in_table = len(parts) > 1 or (tables != [model] and bool(tables))
    text = f"[{parts[0]}] {' '.join(parts[1:])}".strip() if in_table else " ".join(parts)
    return _Place(text, parts[-1] if parts else "", siblings)


def _explain(model: type[BaseModel], problem: Mapping[str, Any]) -> str:
    place = _locate(model, problem["loc"])
    if problem["type"] == "extra_forbidden":
        for name in model.model_fields:
            if any(place.key in table.model_fields for table in _tables_under([model], name)):
                return f"{place.text} is not a known key. It belongs in [{name}]."
        return f"{place.text} is not a known key. {suggestion(place.key, place.siblings)}"
    if problem["type"] == "missing":
        return f"{place.text} is missing."
    text = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if problem["type"] == "model_type":
        text = "it should be a table"
    given = f", not {problem['input']!r:.40}" if isinstance(problem["input"], str | int | float) else ""
    return f"{place.text}: {text[0].lower()}{text[1:]}{given}.".removeprefix(": ")
