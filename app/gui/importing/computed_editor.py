"""Channels computed from a file's own, picked from lists."""

from collections.abc import Iterable, Mapping
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from thermobench.app.gui.widgets.basic import box, button, clear, column, label, lay_out, panel, row
from thermobench.app.gui.widgets.fields import ChoiceField, TextField, number_field
from thermobench.app.gui.widgets.forms import read
from thermobench.app.gui.widgets.list_fields import PairsField, TicksField

_FORMS = {"mean": "the mean of", "sum": "a sum with factors", "product": "the product of"}


class ComputedChannel(QWidget):
    edited = Signal()

    def __init__(self, table: Mapping[str, Any]) -> None:
        super().__init__()
        self.name, self.form = TextField(placeholder="name"), ChoiceField()
        self.unit = ChoiceField(
            list(dict.fromkeys(filter(None, ("°C", "K", "W", "m/s", table.get("unit"))))), "automatic"
        )
        self.ticks, self.terms, self.offset = TicksField(), PairsField(numbers=True), number_field(placeholder="0")
        self.form.offer(list(_FORMS), titles=list(_FORMS.values()))
        self.form.setMinimumContentsLength(15)
        self.unit.setMinimumContentsLength(8)
        self.offset.setFixedWidth(90)
        self.remove_button = button("×", lambda: None, "Remove this channel")
        self.remove_button.setFixedWidth(28)
        self._sum = box(column(self.terms, row(label("plus"), self.offset, None)))
        top = row((self.name, 1), label("is"), self.form, label("in"), self.unit, self.remove_button)
        lay_out(self, column(panel(column(top, self.ticks, self._sum))))
        self._set_table(table)
        for field in (self.name, self.form, self.unit, self.ticks, self.terms, self.offset):
            field.edited.connect(self._edited)

    def _set_table(self, table: Mapping[str, Any]) -> None:
        terms, product = table.get("sum", {}), table.get("product", [])
        is_mean = not table.get("offset") and all(factor == 1 / len(terms) for factor in terms.values())
        self.form.set_value("product" if product else "mean" if is_mean else "sum")
        self.name.set_value(table.get("name"))
        self.unit.set_value(table.get("unit"))
        self.ticks.set_value(product or list(terms))
        self.terms.set_value(terms or {"": None})
        self.offset.set_value(table.get("offset"))
        self._squared = product if len(set(product)) < len(product) else []  # ticks cannot show a channel twice
        self._show_form()

    def _edited(self) -> None:
        self._show_form()
        self.edited.emit()

    def _show_form(self) -> None:
        self._sum.setVisible(self.form.value() == "sum")
        self.ticks.setVisible(self.form.value() != "sum")

    def table(self) -> dict[str, Any] | None:
        """None until it has a name and a channel."""
        name, form, ticked = self.name.value(), self.form.value(), self.ticks.value() or []
        table: dict[str, Any]
        if form == "sum":
            table = {"sum": read(self.terms, name or "A sum"), "offset": read(self.offset, "The offset")}
        elif form == "mean":
            table = {"sum": {channel: 1 / len(ticked) for channel in ticked}}
        else:
            table = {"product": self._squared if set(self._squared) == set(ticked) else ticked}
        if not name or not (table.get("sum") or table.get("product")):
            return None
        return {key: value for key, value in {"name": name, **table, "unit": self.unit.value()}.items() if value}


class ComputedEditor(QWidget):
    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.channels: list[ComputedChannel] = []
        self._names: list[str] = []
        self._lines = column()
        self.add_button = button("Add a channel", lambda: self._add({}))
        lay_out(self, column(self._lines, row(self.add_button, None)))

    def set_tables(self, tables: Iterable[Mapping[str, Any]]) -> None:
        clear(self._lines)
        self.channels = []
        for table in tables:
            self._add(table)

    def suggest(self, names: Iterable[str]) -> None:
        """Each is offered the file's channels, and those computed before it."""
        self._names = list(names)
        for index, channel in enumerate(self.channels):
            later = {other.name.value() for other in self.channels[index:]}
            for field in (channel.ticks, channel.terms):
                field.suggest([name for name in self._names if name not in later])

    def _add(self, table: Mapping[str, Any]) -> None:
        channel = ComputedChannel(table)
        channel.edited.connect(self.edited)
        channel.remove_button.clicked.connect(lambda: self._remove(channel))
        self.channels.append(channel)
        self._lines.addWidget(channel)
        self.suggest(self._names)

    def _remove(self, channel: ComputedChannel) -> None:
        self.channels.remove(channel)
        channel.hide()
        channel.deleteLater()
        self.edited.emit()

    def tables(self) -> list[dict[str, Any]]:
        return [table for channel in self.channels if (table := channel.table())]
