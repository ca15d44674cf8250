"""A method's parameters: which are known, how well, and what the simulated bench should use."""

import tomllib
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QMenu, QPushButton, QWidget

from thermobench.app.gui.widgets.basic import Fold, box, clear, column, label, lay_out, row, tip
from thermobench.app.gui.widgets.fields import ChoiceField, TextField, number_field, shown_unit
from thermobench.app.gui.widgets.forms import read
from thermobench.app.setups import shelf
from thermobench.app.setups.setup import read_toml
from thermobench.errors import InputError
from thermobench.estimators.method import Method
from thermobench.estimators.parameter import Parameter

_HEADINGS = {
    "Quantity": "",
    "Value": "Leave it empty to have it estimated",
    "± error": "One standard deviation. It goes into every interval",
    "Unit": "",
    "Use as": "A fixed value is held. A prior is estimated, but kept near its value",
    "Simulated": "The true value, for the simulated bench, plans and Monte Carlo",
}

_EFFECTS_NOTE = (
    "Give a value only if you know it, such as a lag from a data sheet. The fit then always allows for that effect. "
    "A simulated value gives the simulated bench that flaw."
)


class _Row(NamedTuple):
    title: str
    value: TextField
    sd: TextField
    use: ChoiceField | None
    truth: TextField | None


def _stated(table: Mapping[str, Any]) -> list[str]:
    return [name for part in ("known", "priors", "simulation") for name in table.get(part, {})]


class ParameterForm(QWidget):
    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.rows: dict[str, _Row] = {}
        self._grid, self._effects_grid = QGridLayout(), QGridLayout()
        self._menu = QMenu(self)
        fill = QPushButton("Fill in from")
        for grid in (self._grid, self._effects_grid):
            grid.setVerticalSpacing(3)
            grid.setColumnStretch(0, 1)
            grid.setColumnMinimumWidth(3, 70)
            grid.setColumnMinimumWidth(4, 66)
        note = label(_EFFECTS_NOTE, "muted", wrap=True)
        self.effects = Fold("Effects of the bench (optional)", box(column(note, self._effects_grid)))
        self._menu.aboutToShow.connect(self._offer_sources)
        self.setMaximumWidth(760)
        fill.setMenu(self._menu)
        fill.setAutoDefault(False)
        fill.setToolTip(tip("A common material, or a probe that you have calibrated"))
        lay_out(self, column(self._grid, row(fill, None), self.effects))

    def load(self, method: Method, table: Mapping[str, Any]) -> None:
        self.rows = {}
        of_effects = [parameter for effect in method.effects for parameter in effect.parameters]
        optional = [parameter for parameter in method.inputs() if parameter in of_effects]
        self._fill_grid(self._grid, [parameter for parameter in method.inputs() if parameter not in optional], table)
        self._fill_grid(self._effects_grid, optional, table)
        self.effects.setVisible(bool(optional))
        self.effects.set_open(any(effect.is_stated_in(_stated(table)) for effect in method.effects))

    def _fill_grid(self, grid: QGridLayout, parameters: Sequence[Parameter], table: Mapping[str, Any]) -> None:
        clear(grid)
        for place, (heading, hint) in enumerate(_HEADINGS.items()):
            grid.addWidget(made := label(heading, "heading"), 0, place)
            made.setToolTip(tip(hint))
        channels = [sensor.get("channel", "") for sensor in table.get("sensors", [])]
        for parameter in parameters:
            self._add(grid, parameter.name, parameter, table)
        for parameter in (parameter for parameter in parameters if parameter.per_sensor):
            for name in (f"{parameter.name}[{channel}]" for channel in channels):
                if len(channels) > 1 or name in _stated(table):
                    self._add(grid, name, parameter, table)

    def _add(self, grid: QGridLayout, name: str, parameter: Parameter, table: Mapping[str, Any]) -> None:
        empty = "estimate" if grid is self._grid else "unknown"
        unit, scale = shown_unit(parameter.unit)
        estimated = parameter.role == "model"
        suffix = name[len(parameter.name) :]
        made = _Row(
            f"{parameter.symbol}{suffix}" + ("" if suffix else f"  {parameter.label}"),
            number_field(scale, "as above" if suffix else empty if estimated else ""),
            number_field(scale),
            ChoiceField(["fixed", "prior"]) if estimated else None,
            number_field(scale) if estimated or name in table.get("simulation", {}) else None,
        )
        prior = table.get("priors", {}).get(name)
        made.value.set_value(prior["value"] if prior else table.get("known", {}).get(name))
        made.sd.set_value(prior["sd"] if prior else table.get("uncertainty", {}).get(name))
        if made.truth:
            made.truth.set_value(table.get("simulation", {}).get(name))
        if made.use:
            made.use.set_value("prior" if prior else "fixed")
            if made.value.value() is None:
                made.use.hide()  # an empty value is estimated, neither fixed nor a prior
            made.value.textChanged.connect(lambda text, use=made.use: use.setVisible(bool(text)))
        self.rows[name], title = made, label(made.title, wrap=True)
        title.setToolTip(tip(f"{name} in a setup file"))
        for place, widget in enumerate((title, made.value, made.sd, label(unit, "muted"), made.use, made.truth)):
            if isinstance(widget, TextField | ChoiceField):
                widget.setFixedWidth(78 if place in (1, 5) else 66)
                widget.edited.connect(self.edited)
            if widget is not None:
                grid.addWidget(widget, len(self.rows), place)

    def tables(self) -> dict[str, dict[str, Any]]:
        found: dict[str, dict[str, Any]] = {"known": {}, "priors": {}, "uncertainty": {}, "simulation": {}}
        for name, made in self.rows.items():
            value, sd = read(made.value, made.title), read(made.sd, made.title)
            if value is not None and made.use and made.use.value() == "prior":
                if not sd:
                    raise InputError(f"{made.title}: a prior needs its error.")
                found["priors"][name] = {"value": value, "sd": sd}
            elif value is not None:
                found["known"][name] = value
                found["uncertainty"] |= {} if sd is None else {name: sd}
            if made.truth and (truth := read(made.truth, made.title)) is not None:
                found["simulation"][name] = truth
        return found

    def _offer_sources(self) -> None:
        self._menu.clear()
        materials = tomllib.loads(shelf.resource("materials.toml").read_text("utf-8"))
        sources = {name: {"known": values} for name, values in materials.items()}
        sources |= {f"Probe {path.stem}": read_toml(path) for path in shelf.saved("probes")}
        for name, source in sources.items():
            if source.get("known", {}).keys() & self.rows.keys():
                self._menu.addAction(name.replace("&", "&&"), partial(self._fill, source))
        if self._menu.isEmpty():
            self._menu.addAction("Nothing is stored for this method").setEnabled(False)

    def _fill(self, source: Mapping[str, Any]) -> None:
        for name in source["known"].keys() & self.rows.keys():
            self.rows[name].value.set_value(source["known"][name])
            self.rows[name].sd.set_value(source.get("uncertainty", {}).get(name))
        self.edited.emit()
