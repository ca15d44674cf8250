"""What each column of a data file is used as, in what unit, and where its sensor sits."""

from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from thermobench.app.analysis.guided.answers import Answers, uses_for
from thermobench.app.analysis.guided.survey import Channel, Survey, Use
from thermobench.app.gui.widgets.basic import clear, label, lay_out, tip
from thermobench.app.gui.widgets.fields import ChoiceField, TextField, number_field, shown_unit
from thermobench.app.gui.widgets.forms import read

_TITLES = {
    Use.SENSOR: "sensor",
    Use.INLET: "inlet sensor",
    Use.REFERENCE: "reference",
    Use.POWER: "power",
    Use.SCALED_POWER: "share of power",
    Use.VOLTS: "heater's volts",
    Use.AMPS: "heater's amps",
    Use.FLOW: "flow (Darcy)",
}
_UNITS = ("°C", "K", "°F", "W", "kW", "mW", "V", "mV", "A", "mA", "m/s", "mm/s")
_MOST_SHOWN = 100
_NAME_WIDTH = 130  # pixels


class ColumnUses(QWidget):
    edited = Signal()
    units_edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.units: dict[str, str] = {}  # where the operator has overruled the file
        self.use_fields: dict[str, ChoiceField] = {}
        self.unit_fields: dict[str, ChoiceField] = {}
        self.place_fields: dict[str, dict[str, TextField | ChoiceField]] = {}
        self._grid = QGridLayout()
        self._grid.setVerticalSpacing(3)
        lay_out(self, self._grid)

    def show_columns(self, survey: Survey, answers: Answers) -> None:
        kind, (length_unit, _) = answers.kind, shown_unit("m")
        keys = [*kind.axes, "phase"] if "phase" in kind.declared.takes else list(kind.axes)
        clear(self._grid)
        self.use_fields, self.unit_fields, self.place_fields = {}, {}, {}
        places = ["Phase" if key == "phase" else f"{key} ({length_unit})" for key in keys]
        for place, heading in enumerate(["Column", "Range", "File's unit", "Use as", *places]):
            self._grid.addWidget(label(heading, "muted"), 0, place)
        for line, channel in enumerate(survey.channels[:_MOST_SHOWN], 1):
            for place, widget in enumerate(self._line(channel, answers, keys)):
                self._grid.addWidget(widget, line, place)
        self._show_places()

    def _line(self, channel: Channel, answers: Answers, keys: list[str]) -> list[QWidget]:
        name, offered = channel.name, uses_for(answers.kind)
        title = label(self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, _NAME_WIDTH))
        title.setToolTip(tip(name))
        span = f"{channel.span[0]:.4g} to {channel.span[1]:.4g} {channel.unit[:6]}" if channel.span else "empty"
        unit = self.unit_fields[name] = ChoiceField(_UNITS, "as read")
        unit.set_value(self.units.get(name))
        unit.edited.connect(lambda: self._set_unit(name, unit.value()))
        use = self.use_fields[name] = ChoiceField()
        use.offer(offered, "not used", [_TITLES[each] for each in offered])
        use.setMinimumContentsLength(11)
        use.set_value(answers.uses.get(name))
        use.edited.connect(self._use_edited)
        self.place_fields[name] = {key: self._place_field(key, first=key == keys[0]) for key in keys}
        for key, field in self.place_fields[name].items():
            field.set_value(answers.places.get(name, {}).get(key))
        return [title, label(span, "muted"), unit, use, *self.place_fields[name].values()]

    def _place_field(self, key: str, first: bool) -> TextField | ChoiceField:
        field = (
            ChoiceField(("fluid", "solid"))
            if key == "phase"
            else number_field(shown_unit("m")[1], "" if first else "0")
        )
        field.setFixedWidth(66)
        field.edited.connect(self.edited)
        return field

    def _set_unit(self, name: str, unit: str | None) -> None:
        self.units = {key: value for key, value in {**self.units, name: unit}.items() if value}
        self.units_edited.emit()

    def _use_edited(self) -> None:
        self._show_places()
        self.edited.emit()

    def _show_places(self) -> None:
        for name, fields in self.place_fields.items():
            for field in fields.values():
                field.setEnabled(self.use_fields[name].value() in (Use.SENSOR, Use.INLET))

    def uses(self) -> dict[str, Use]:
        return {name: field.value() for name, field in self.use_fields.items() if field.value()}

    def places(self) -> dict[str, dict[str, Any]]:
        found = {}
        for name, fields in self.place_fields.items():
            values = {key: read(field, f"{key} of {name}") for key, field in fields.items() if field.isEnabled()}
            found[name] = {key: value for key, value in values.items() if value is not None}
        return found
