"""What the experiment was, which column is what, and the numbers that it needs."""

from contextlib import suppress
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from thermobench.app.analysis.guided.answers import Answers, from_setup, propose, proposed_times, start_remark
from thermobench.app.analysis.guided.kinds import Kind, likeliest_first
from thermobench.app.analysis.guided.questions import questions
from thermobench.app.analysis.guided.survey import Survey
from thermobench.app.gui.importing.column_uses import ColumnUses
from thermobench.app.gui.importing.last_file import TIMES
from thermobench.app.gui.importing.number_questions import NumberQuestions
from thermobench.app.gui.widgets.basic import button, column, combo, label, lay_out, row
from thermobench.app.setups.setup import Setup
from thermobench.errors import InputError


class ExperimentForm(QWidget):
    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.kinds = combo("The likeliest for these data comes first", 24)
        self.kinds.setMaxVisibleItems(20)
        self.open_button = button("A setup of my own…", lambda: None, "Take the answers from a setup file")
        self.columns, self.numbers = ColumnUses(), NumberQuestions()
        self.typed: set[str] = set()  # the numbers that the operator gave, and no proposal may replace
        self._description, self._remark = label(look="muted", wrap=True), label(look="muted", wrap=True)
        self._own: dict[str, Setup] = {}
        self._choices: list[Kind | str] = []  # a text names one of the operator's own setups
        self._survey: Survey | None = None
        self._answers: Answers | None = None
        self._touched = False
        layout = column(
            label("1. What was the experiment?", "heading"),
            row((self.kinds, 1), self.open_button),
            self._description,
            label("2. Which column is what?", "heading"),
            self.columns,
            label("3. What it needs to know", "heading"),
            self.numbers,
            self._remark,
            None,
        )
        lay_out(self, layout, 8)
        self.kinds.activated.connect(self._choose)
        self.columns.edited.connect(self._columns_edited)
        self.numbers.edited.connect(self._number_edited)

    def offer_setup(self, title: str, setup: Setup) -> None:
        self._own[title] = setup

    def show_survey(self, survey: Survey, answers: Answers | None = None) -> None:
        """With no answers, those already given stay as far as they can, and the rest is proposed."""
        earlier, self._survey = self._survey, survey
        if answers is None and self._touched and self._answers is not None and earlier is not None:
            with suppress(InputError):
                self._answers = self.answers()
            answers = self._carried_over(self._answers, earlier, survey)
        self._touched = answers is not None
        self._show(answers or propose(likeliest_first(survey.traits, survey.words)[0], survey))

    def _carried_over(self, answers: Answers, earlier: Survey, survey: Survey) -> Answers:
        """A new channel takes its proposed use, unless another has that."""
        proposed = propose(answers.kind, survey).uses
        uses = {name: use for name, use in answers.uses.items() if survey.channel(name)}
        if len(uses) < len(answers.uses) or not uses:
            uses = dict(proposed)
        uses |= {name: use for name, use in proposed.items() if not earlier.channel(name) and use not in uses.values()}
        return self._with_times(replace(answers, uses=uses), survey)

    def _with_times(self, answers: Answers, survey: Survey) -> Answers:
        given = {key: value for key, value in answers.numbers.items() if key not in TIMES or key in self.typed}
        proposed = {key: value for key, value in proposed_times(answers, survey).items() if key not in self.typed}
        return replace(answers, numbers=proposed | given)

    def use_setup(self, title: str, setup: Setup, survey: Survey) -> None:
        self.offer_setup(title, setup)
        self.typed = {key for key in TIMES if getattr(setup.excitation, key) is not None}
        self.show_survey(survey, from_setup(setup, survey, title))

    def start_afresh(self) -> None:
        self.typed, self._touched = set(), False

    def _choose(self, index: int) -> None:
        choice, survey, before = self._choices[index], self._survey, self._answers
        if survey is None or before is None or choice is before.kind:
            return
        if isinstance(choice, str):
            self.use_setup(choice, self._own[choice], survey)
            return
        if not before.kind.name:  # another setup's numbers are no answers to these questions
            self.typed = set()
        with suppress(InputError):
            before = self.answers()
        answers = propose(choice, survey)
        kept = {key: value for key, value in before.numbers.items() if key in self.typed}
        self.typed &= kept.keys()
        self.show_survey(survey, replace(answers, numbers={**answers.numbers, **kept}))

    def _show(self, answers: Answers) -> None:
        if self._survey is None:
            return
        kind, self._answers = answers.kind, answers
        self._choices = [*likeliest_first(self._survey.traits, self._survey.words)]
        self._choices += [title for title in self._own if title != kind.title]
        if kind not in self._choices:
            self._choices.append(kind)
        self.kinds.clear()
        self.kinds.addItems([choice if isinstance(choice, str) else choice.title for choice in self._choices])
        self.kinds.setCurrentIndex(self._choices.index(kind))
        averaged = " Its sensors are averaged." if kind.sensors == "mean" else ""
        self._description.setText(kind.description + averaged)
        self.columns.show_columns(self._survey, answers)
        self._ask(answers, self._survey)

    def _ask(self, answers: Answers, survey: Survey) -> None:
        self._answers = answers
        self.numbers.ask(questions(answers, survey), answers.numbers, answers.kind.in_metres)
        self._tell_of_start()
        self.edited.emit()

    def _tell_of_start(self) -> None:
        if self._answers is not None and self._survey is not None:
            remark = f"{start_remark(self._answers, self._survey)} To move it, type it or drag its line."
            self._remark.setText("" if "start" in self.typed else remark)

    def _columns_edited(self) -> None:
        self._touched = True
        if self._answers is None or self._survey is None:
            return
        if self.columns.uses() == self._answers.uses:
            self.edited.emit()
            return
        with suppress(InputError):
            self._answers = self.answers()
        self._ask(self._with_times(replace(self._answers, uses=self.columns.uses()), self._survey), self._survey)

    def _number_edited(self, key: str) -> None:
        self._touched = True
        self.typed.add(key)
        self._tell_of_start()
        self.edited.emit()

    def start(self) -> float | None:
        try:
            start: float | None = self.numbers.fields["start"].value()
        except (KeyError, ValueError):
            return None
        return start

    def set_start(self, start: float) -> None:
        self.numbers.fields["start"].set_value(start)
        self._number_edited("start")

    def answers(self) -> Answers:
        """As they stand in the fields, but for the columns' uses, which `_columns_edited` follows."""
        if self._answers is None:
            raise InputError("The file has not been read.")
        return replace(self._answers, places=self.columns.places(), numbers=self.numbers.numbers())
