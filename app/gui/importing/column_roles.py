"""Which column of a data file is which of a setup's channels, and in what unit."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from thermobench.app.data.units import split_heading
from thermobench.app.gui.widgets.basic import clear, label, lay_out
from thermobench.app.gui.widgets.fields import ChoiceField
from thermobench.app.output.tables import Rows
from thermobench.app.setups.setup import Setup, channels_of, method_of
from thermobench.errors import InputError

_POWER, _FLOW = "measured power", "flow (Darcy)"
_UNITS = ("°C", "K", "°F", "W", "kW", "mW", "m/s", "mm/s")
_MOST_SHOWN = 100


class ColumnRoles(QWidget):
    units_edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.units: dict[str, str] = {}  # where the operator has overruled the file
        self.roles: dict[str, ChoiceField] = {}
        self.unit_fields: dict[str, ChoiceField] = {}
        self._grid = QGridLayout()
        self._setup: Setup | None = None
        self._grid.setVerticalSpacing(3)
        lay_out(self, self._grid)

    def show_columns(self, rows: Rows, setup: Setup) -> None:
        columns, channels = rows[1 : _MOST_SHOWN + 1], channels_of(setup)
        chosen = _guess(columns, setup)
        if setup == self._setup:
            chosen |= {name: field.value() for name, field in self.roles.items()}
        clear(self._grid)
        self._setup, self.roles, self.unit_fields = setup, {}, {}
        for place, heading in enumerate(("Column", "Range", "Unit in the file", "Use as")):
            self._grid.addWidget(label(heading, "heading"), 0, place)
        for index, (name, unit, _, _, low, high) in enumerate(columns, 1):
            units, role = ChoiceField(_UNITS, "as headed"), ChoiceField()
            units.set_value(self.units.get(name))
            units.edited.connect(lambda name=name, field=units: self._set_unit(name, field.value()))
            role.offer([*channels, *[_POWER] * ("power" in method_of(setup).sources), _FLOW], "not fitted")
            role.set_value(chosen.get(name))
            self.roles[name], self.unit_fields[name] = role, units
            span = f"{float(low):.4g} to {float(high):.4g} {unit}" if low else "empty"
            for place, widget in enumerate((label(name[:24]), label(span, "muted"), units, role)):
                self._grid.addWidget(widget, index, place)

    def _set_unit(self, name: str, unit: str | None) -> None:
        self.units = {key: value for key, value in {**self.units, name: unit}.items() if value}
        self.units_edited.emit()

    def applied(self, setup: Setup) -> Setup:
        """The setup, with the file's names for its channels, and without the sensors that have no column."""
        roles = [(field.value(), name) for name, field in self.roles.items() if field.value()]
        if len(column := dict(roles)) < len(roles):
            raise InputError("Two columns have the same use.")
        if absent := [name for name in (setup.excitation.inlet, setup.fit.reference) if name and name not in column]:
            raise InputError(f"Say which column is {absent[0]}.")
        table = setup.to_dict()
        table["sensors"] = [{**s, "channel": column[s["channel"]]} for s in table["sensors"] if s["channel"] in column]
        if not table["sensors"]:
            raise InputError("Say which column is which sensor.")
        for part in ("known", "priors", "uncertainty", "simulation"):
            items = [(*name.removesuffix("]").partition("["), value) for name, value in table.get(part, {}).items()]
            table[part] = {
                f"{name}[{column[ch]}]" if ch else name: value for name, _, ch, value in items if not ch or ch in column
            }
        power = column.get(_POWER, None if isinstance(setup.excitation.power, str) else setup.excitation.power)
        table["excitation"] = {
            **table.get("excitation", {}),
            "inlet": column.get(setup.excitation.inlet),
            "power": power,
        }
        table["fit"] = {**table.get("fit", {}), "reference": column.get(setup.fit.reference), "flow": column.get(_FLOW)}
        table["fit"]["exclude"] = [column[name] for name in setup.fit.exclude if name in column] or None
        return setup.changed(**dict.fromkeys(("known", "priors", "uncertainty", "simulation"))).changed(**table)


def _guess(columns: Rows, setup: Setup) -> dict[str, str | None]:
    """By name where the names agree, and otherwise in order."""
    channels = {split_heading(name)[0].casefold(): name for name in channels_of(setup)}
    thermal = [name for name, unit, *_ in columns if unit in ("°C", "K", "")]
    found: dict[str, str | None] = {name: channels[name.casefold()] for name in thermal if name.casefold() in channels}
    found = found or dict(zip(thermal, channels.values(), strict=False))
    for role, wanted in ((_POWER, "W"), (_FLOW, "m/s")):
        found |= dict.fromkeys([name for name, unit, *_ in columns if unit == wanted][:1], role)
    return found
