"""Say what is wrong with a table in the words of the setup file."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar, get_args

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


def _explain(model: type[BaseModel], problem: Mapping[str, Any]) -> str:
    parts, tables, siblings = [], [model], list[str]()
    for part in problem["loc"]:
        if kinds := [
            t for t in tables if "kind" in t.model_fields and part in get_args(t.model_fields["kind"].annotation)
        ]:
            tables = kinds
        elif isinstance(part, int):
            parts.append(f"no. {part + 1}")
        elif part not in ("float", "str"):
            parts.append(part)
            siblings = [name for table in tables for name in table.model_fields]
            if part in siblings:
                tables = [
                    t
                    for table in tables
                    if part in table.model_fields
                    for t in _tables_in(table.model_fields[part].annotation)
                ]
    place = (
        f"[{parts[0]}] {' '.join(parts[1:])}".strip()
        if len(parts) > 1 or (tables != [model] and tables)
        else " ".join(parts)
    )
    if problem["type"] == "extra_forbidden":
        homes = [
            n
            for n, f in model.model_fields.items()
            if any(parts[-1] in t.model_fields for t in _tables_in(f.annotation))
        ]
        return f"{place} is not a known key. " + (
            f"It belongs in [{homes[0]}]." if homes else suggestion(parts[-1], siblings)
        )
    if problem["type"] == "missing":
        return f"{place} is missing."
    text = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    given = f", not {problem['input']!r:.40}" if isinstance(problem["input"], str | int | float) else ""
    return f"{place}: {text[0].lower()}{text[1:]}{given}.".removeprefix(": ")
