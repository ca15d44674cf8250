"""The few numbers that an experiment needs."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from thermobench.app.analysis.guided.questions import Question
from thermobench.app.gui.widgets.basic import clear, label, lay_out
from thermobench.app.gui.widgets.fields import TextField, number_field, shown_unit
from thermobench.app.gui.widgets.forms import read


class NumberQuestions(QWidget):
    edited = Signal(str)  # the question's key

    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[str, TextField] = {}
        self.asked: Sequence[Question] = ()
        self._grid = QGridLayout()
        self._grid.setVerticalSpacing(3)
        self._grid.setColumnStretch(2, 1)
        lay_out(self, self._grid)

    def ask(self, questions: Sequence[Question], numbers: Mapping[str, float], in_metres: Collection[str]) -> None:
        clear(self._grid)
        self.asked, self.fields = questions, {}
        for line, question in enumerate(questions):
            unit, scale = (question.unit, 1.0) if question.key in in_metres else shown_unit(question.unit)
            field = self.fields[question.key] = number_field(scale, "required" if question.required else "optional")
            field.setFixedWidth(90)
            field.setAccessibleName(question.title)
            field.set_value(numbers.get(question.key))
            field.edited.connect(partial(self.edited.emit, question.key))
            note = label(" · ".join(filter(None, (unit, question.help))), "muted", wrap=True)
            for place, widget in enumerate((label(question.title), field, note)):
                self._grid.addWidget(widget, line, place)

    def numbers(self) -> dict[str, float]:
        values = {question.key: read(self.fields[question.key], question.title) for question in self.asked}
        return {key: value for key, value in values.items() if value is not None}
