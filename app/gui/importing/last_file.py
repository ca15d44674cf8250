"""The choices made for the last file, kept for the next one like it."""

import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from thermobench.app.analysis.guided.answers import Answers, from_setup, proposed_times
from thermobench.app.analysis.guided.kinds import kind_named, likeliest_first
from thermobench.app.analysis.guided.survey import Survey, Use
from thermobench.app.setups import shelf
from thermobench.app.setups.data_table import DataOptions
from thermobench.app.setups.messages import parse_table
from thermobench.app.setups.setup import Setup, relocated
from thermobench.errors import InputError

TIMES = ("start", "duration")


@dataclass(frozen=True)
class LastFile:
    name: str
    channels: list[str]
    options: DataOptions
    table: Mapping[str, Any]

    def answers(self, survey: Survey) -> Answers | None:
        """Its answers, if the data have the same look. The times that were not typed are proposed afresh."""
        table = self.table
        if table.get("likeliest") != _likeliest(survey):
            return None
        try:
            if "setup" in table:
                kind = from_setup(Setup.from_dict(table["setup"]), survey, f"As for {self.name}").kind
            else:
                kind = kind_named(table["experiment"])
            answers = Answers(kind, {name: Use(use) for name, use in table["uses"].items()}, table["places"])
            return replace(answers, numbers={**proposed_times(answers, survey), **table["numbers"]})
        except (InputError, KeyError, ValueError, TypeError, AttributeError):
            return None

    @property
    def typed(self) -> set[str]:
        return set(self.table.get("numbers", ()))


def _likeliest(survey: Survey) -> str:
    return likeliest_first(survey.traits, "")[0].name


def recall_last() -> LastFile | None:
    try:
        table = tomllib.loads(shelf.saved("imports")[0].read_text("utf-8"))
        return LastFile(table["file"], table["channels"], parse_table(DataOptions, table["data"]), table)
    except (OSError, ValueError, IndexError, KeyError, TypeError, InputError):
        return None


def keep_last(survey: Survey, answers: Answers, typed: Collection[str], data: Mapping[str, Any], setup: Setup) -> None:
    table: dict[str, Any] = {
        "file": survey.file_name,
        "channels": [channel.name for channel in survey.channels],
        "likeliest": _likeliest(survey),
        "experiment": answers.kind.name,
        "data": {key: value for key, value in data.items() if key != "join"},
        "uses": {name: use.value for name, use in answers.uses.items()},
        "places": answers.places,
        "numbers": {key: value for key, value in answers.numbers.items() if key in typed or key not in TIMES},
    }
    if not answers.kind.name:
        table["setup"] = relocated(setup, shelf.resource())
    shelf.save("imports", "last", table)


def forget_last() -> None:
    shelf.save("imports", "last", {})
