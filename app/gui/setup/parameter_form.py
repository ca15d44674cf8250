"""A method's parameters: which are known, how well, and what the simulated bench should use."""

import tomllib
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QMenu, QPushButton, QWidget

from thermobench.app.gui.widgets.basic import clear, column, label, lay_out, row, tip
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


class _Row(NamedTuple):
    title: str
    value: TextField
    sd: TextField
    use: ChoiceField | None
    truth: TextField | None


class ParameterForm(QWidget):
    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.rows: dict[str, _Row] = {}
        self._grid = QGridLayout()
        self._menu = QMenu(self)
        fill = QPushButton("Fill in from")
        self._grid.setVerticalSpacing(3)
        self._grid.setColumnStretch(0, 1)
        self._menu.aboutToShow.connect(self._offer_sources)
        self.setMaximumWidth(760)
        fill.setMenu(self._menu)
        fill.setAutoDefault(False)
        fill.setToolTip(tip("A common material, or a probe that you have calibrated"))
        lay_out(self, column(self._grid, row(fill, None)))

    def load(self, method: Method, table: Mapping[str, Any]) -> None:
        clear(self._grid)
        self.rows = {}
        for place, (heading, hint) in enumerate(_HEADINGS.items()):
            self._grid.addWidget(made := label(heading, "heading"), 0, place)
            made.setToolTip(tip(hint))
        channels = [sensor.get("channel", "") for sensor in table.get("sensors", [])]
        stated = [name for part in ("known", "priors", "simulation") for name in table.get(part, {})]
        for parameter in method.inputs():
            self._add(parameter.name, parameter, table)
        for parameter in (parameter for parameter in method.inputs() if parameter.per_sensor):
            for name in (f"{parameter.name}[{channel}]" for channel in channels):
                if len(channels) > 1 or name in stated:
                    self._add(name, parameter, table)

    def _add(self, name: str, parameter: Parameter, table: Mapping[str, Any]) -> None:
        unit, scale = shown_unit(parameter.unit)
        estimated = parameter.role == "model"
        suffix = name[len(parameter.name) :]
        made = _Row(
            f"{parameter.symbol}{suffix}" + ("" if suffix else f"  {parameter.label}"),
            number_field(scale, "as above" if suffix else "estimate" if estimated else ""),
            number_field(scale),
            ChoiceField(["fixed", "prior"]) if estimated else None,
            number_field(scale) if estimated else None,
        )
        prior = table.get("priors", {}).get(name)
        made.value.set_value(prior["value"] if prior else table.get("known", {}).get(name))
        made.sd.set_value(prior["sd"] if prior else table.get("uncertainty", {}).get(name))
        if made.use and made.truth:
            made.use.set_value("prior" if prior else "fixed")
            made.truth.set_value(table.get("simulation", {}).get(name))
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
                self._grid.addWidget(widget, len(self.rows), place)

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
