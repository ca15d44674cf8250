"""The numbers that an experiment needs, and the setup that the answers make."""

from collections.abc import Collection, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from thermobench.app.analysis.guided.answers import EXCITATION_NUMBERS, Answers, uses_for
from thermobench.app.analysis.guided.survey import POWERS, Survey, Use
from thermobench.app.data.computed import watts_per_product
from thermobench.app.setups.setup import Setup
from thermobench.app.setups.tables import Excitation, FitOptions
from thermobench.errors import InputError


@dataclass(frozen=True)
class Question:
    key: str
    title: str
    unit: str
    required: bool
    help: str = ""


_WATTS_PER_UNIT = Question(
    "watts_per_unit", "Power at a reading of 1", "W", True, "For a share of full power: the full power"
)
_RESISTANCE = Question("resistance", "Resistance of the heater", "Ω", True)


def questions(answers: Answers, survey: Survey) -> list[Question]:
    """Those that this experiment asks with these columns, the required ones first."""
    kind, source, measured = answers.kind, answers.source, set(answers.uses.values()) & set(POWERS)
    asked = [_of_table(Excitation, "start", True)]
    if source not in ("free", "inlet") and (not measured or "duration" in answers.numbers):
        asked.append(_of_table(Excitation, "duration", "duration" in kind.needs))
    if source in EXCITATION_NUMBERS and not measured:
        asked.append(_of_table(Excitation, source, True))
    if Use.SCALED_POWER in measured:
        asked.append(_WATTS_PER_UNIT)
    if len(measured & {Use.VOLTS, Use.AMPS}) == 1:
        asked.append(_RESISTANCE)
    if "length" in kind.declared.takes and source == "power":
        asked.append(_of_table(Excitation, "length", True))
    begins_late = survey.span[0] >= answers.numbers.get("start", 0.0)
    if source != "free" and (begins_late or "baseline" in answers.numbers or "baseline" in kind.help):
        asked.append(replace(_of_table(FitOptions, "baseline", False), help="If the log does not show it"))
    for name in (name for name in (*kind.needs, *kind.may_give) if name not in EXCITATION_NUMBERS):
        parameter = kind.declared.parameter(name)
        asked.append(Question(name, parameter.label, parameter.unit, name in kind.needs))
    worded = [replace(q, title=kind.titles.get(q.key, q.title), help=kind.help.get(q.key, q.help)) for q in asked]
    return sorted(worded, key=lambda question: not question.required)


def _of_table(table: type[Excitation] | type[FitOptions], key: str, required: bool) -> Question:
    info = table.model_fields[key]
    unit = str(info.json_schema_extra["unit"]) if isinstance(info.json_schema_extra, dict) else ""
    described = key in ("flux", "temperature_step") or (key == "duration" and not required)
    return Question(key, info.title or key, unit, required, (info.description or "") if described else "")


def setup_from(answers: Answers, survey: Survey, data: Mapping[str, Any] | None = None, folder: Path = Path()) -> Setup:
    """`data` is the [data] table that the file was read with. Raises InputError for what is still to be answered."""
    kind, asked = answers.kind, questions(answers, survey)
    _check_uses(answers)
    if missing := [q.title.lower() for q in asked if q.required and q.key not in answers.numbers]:
        more = f", and {len(missing) - 3} more" if len(missing) > 3 else ""
        raise InputError(f"Still to give: {', '.join(missing[:3])}{more}.")
    numbers = {q.key: answers.numbers[q.key] for q in asked if q.key in answers.numbers}
    table: dict[str, Any] = {"method": kind.method, "fit": {"effects": "auto"} if kind.name else {}, "known": {}}
    for fixed in (kind.fixed, *(tables for key, tables in kind.given.items() if key in numbers)):
        for name, part in deepcopy(dict(fixed)).items():
            table[name] = {**table.get(name, {}), **part} if isinstance(part, dict) else part
    parameters = [name for name in (*kind.needs, *kind.may_give) if name not in EXCITATION_NUMBERS]
    table["known"] = {name: value for name, value in table["known"].items() if name not in parameters}
    table["known"] |= {name: numbers[name] for name in parameters if name in numbers}

    computed = list((data or {}).get("computed", []))
    taken = [channel.name for channel in survey.channels]
    excitation: dict[str, Any] = {key: numbers[key] for key in EXCITATION_NUMBERS if key in numbers}
    if answers.source == "free":
        excitation["free"] = True
    elif answers.source == "inlet":
        excitation["inlet"] = answers.used_as(Use.INLET)[0]
    elif answers.used_as(*POWERS):
        excitation["power"], entries = _power(answers, survey, taken)
        computed += entries
    sensors = _sensors(answers)
    if kind.sensors == "mean" and len(sensors) > 1:
        shares = {sensor["channel"]: 1 / len(sensors) for sensor in sensors}
        computed.append({"name": _unused("mean temperature", taken), "sum": shares})
        sensors = [{"channel": computed[-1]["name"]}]
    channels = {
        key: next(iter(answers.used_as(use)), None) for key, use in (("reference", Use.REFERENCE), ("flow", Use.FLOW))
    }
    fit = {**table["fit"], **channels, "baseline": numbers.get("baseline")}
    table |= {
        "sensors": sensors,
        "excitation": excitation,
        "fit": {key: value for key, value in fit.items() if value is not None},
        "data": {key: value for key, value in {**(data or {}), "computed": computed}.items() if value},
    }
    return Setup.from_dict({name: part for name, part in table.items() if part}, folder)


def for_like_files(setup: Setup, typed: Collection[str]) -> Setup:
    """The setup for other files too. Unless the start was typed, each file is to give its own, and its duration."""
    if "start" in typed:
        return setup
    return setup.changed(excitation={key: None for key in ("start", "duration") if key not in typed})


def _check_uses(answers: Answers) -> None:
    if not answers.used_as(Use.SENSOR):
        raise InputError("Say which column is a sensor.")
    if answers.source == "inlet" and not answers.used_as(Use.INLET):
        raise InputError("Say which column is the inlet.")
    for use in set(answers.uses.values()) - {Use.SENSOR}:
        if use not in uses_for(answers.kind):
            raise InputError(f"This experiment has no use for a column as {use}.")
        if len(names := answers.used_as(use)) > 1:
            raise InputError(f"{names[0]} and {names[1]} are both used as {use}. Keep one.")
    measured = answers.used_as(*POWERS)
    if len(measured) > 1 and answers.used_as(Use.POWER, Use.SCALED_POWER):
        raise InputError(f"{measured[0]} and {measured[1]} both give the power. Keep one.")


def _sensors(answers: Answers) -> list[dict[str, Any]]:
    """Each needs a position on the method's first axis. On the others it is 0 unless it is given."""
    axes, sensors = answers.kind.axes, []
    keys = [*axes, "phase"] if "phase" in answers.kind.declared.takes else axes
    for name in answers.used_as(Use.SENSOR, Use.INLET):
        place = {key: value for key, value in answers.places.get(name, {}).items() if key in keys}
        if axes and axes[0] not in place:
            raise InputError(f"Still to give: the position {axes[0]}[{name}].")
        sensors.append({"channel": name, **place})
    return sensors


def _power(answers: Answers, survey: Survey, taken: list[str]) -> tuple[str, list[dict[str, Any]]]:
    """The channel of watts, and the entries of [data] computed that make it."""
    if direct := answers.used_as(Use.POWER):
        return direct[0], []
    name = _unused("power", taken)
    if scaled := answers.used_as(Use.SCALED_POWER):
        return name, [{"name": name, "sum": {scaled[0]: answers.numbers["watts_per_unit"]}, "unit": "W"}]
    volts, amps = answers.used_as(Use.VOLTS), answers.used_as(Use.AMPS)
    if volts and amps:
        return name, [{"name": name, "product": [*volts, *amps], "unit": "W"}]
    ohms, (measured,) = answers.numbers["resistance"], volts or amps
    if not ohms > 0:
        raise InputError("The heater's resistance must be above 0.")
    channel = survey.channel(measured)
    prefix = watts_per_product([channel.unit if channel else "", "A" if volts else "V"]) or 1.0
    square = {"name": _unused(f"{measured} squared", taken), "product": [measured, measured]}
    factor = prefix**2 / ohms if volts else prefix**2 * ohms
    return name, [square, {"name": name, "sum": {square["name"]: factor}, "unit": "W"}]


def _unused(name: str, taken: list[str]) -> str:
    while name.casefold() in map(str.casefold, taken):
        name = f"computed {name}"
    return name
