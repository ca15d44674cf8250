"""The heaters that this computer has connected to. "Off" with another bench's settings could switch one on."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from thermobench.app.system import files
from thermobench.app.system.home import settings_folder
from thermobench.drivers.settings import HeaterSettings


class UsedHeater(NamedTuple):
    settings: HeaterSettings
    identity: dict[str, str]


def _path(name: str) -> Path:
    return settings_folder() / "heaters" / f"{files.safe_name(name).lower()}.json"


def note_use(heater: HeaterSettings, identity: Mapping[str, str]) -> None:
    """The latest settings for an output replace the earlier ones."""
    path = _path(identity["name"])
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        files.write_text(path, json.dumps({"heater": heater.model_dump(mode="json"), "identity": identity}))


def last_use(name: str) -> UsedHeater | None:
    """How this computer last connected to the heater of this name, if it ever has."""
    try:
        noted = json.loads(_path(name).read_text("utf-8"))
        return UsedHeater(TypeAdapter(HeaterSettings).validate_python(noted["heater"]), dict(noted["identity"]))
    except (OSError, ValueError, KeyError, TypeError):
        return None
