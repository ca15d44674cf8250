"""A fit's numbers: the headline beside the plot, and the tables below it."""

from html import escape

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTabWidget, QWidget

from thermobench.app.gui.widgets.basic import column, label, lay_out
from thermobench.app.gui.widgets.table_view import TableView
from thermobench.app.gui.widgets.theme import say
from thermobench.app.output import tables
from thermobench.estimators.result import FitResult

_LARGE_UP_TO = 4  # results


class Headline(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.verdict, self.numbers = label(wrap=True), label()
        self.numbers.setTextFormat(Qt.TextFormat.RichText)
        self.numbers.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        lay_out(self, column(self.verdict, self.numbers))

    def say(self, text: str, look: str) -> None:
        """In place of a result, never beside an old one."""
        say(self.verdict, text, look)
        self.numbers.clear()

    def show_result(self, result: FitResult) -> None:
        self.say(result.verdict, "good" if result.trusted else "bad")
        main = [e for e in result.distinct().values() if e.main]
        size = (
            "11.5pt"
            if len(main) <= _LARGE_UP_TO and max((len(f"{e.symbol} {e}") for e in main), default=0) < 30
            else "9.5pt"
        )
        rows = "".join(f"<tr><td>{escape(e.symbol)}&nbsp;</td><td><b>{escape(str(e))}</b></td></tr>" for e in main)
        self.numbers.setText(f'<table style="font-size: {size}" cellspacing="2">{rows}</table>')


class FitTables(QTabWidget):
    def __init__(self) -> None:
        super().__init__()
        self.parameters = TableView()
        self.checks = TableView()
        self.correlations = TableView()
        self.events = TableView()
        self.comparison = TableView(even=True)
        views = (self.parameters, self.checks, self.correlations, self.comparison, self.events)
        for view, title in zip(
            views, ("Parameters", "Checklist", "Correlations", "Estimators compared", "Events"), strict=True
        ):
            self.addTab(view, title)

    def show_result(self, result: FitResult | None) -> None:
        remarks = [["Note", "", text] for text in tables.remarks(result)] if result else []
        failures = sum(check.passed is False for check in result.checks) if result else 0
        self.parameters.show_rows(tables.parameter_rows(result.distinct()) if result else [])
        header, *checks = tables.check_rows(result) if result else [[]]
        self.checks.show_rows([header, *sorted(checks, key=lambda row: row[1] != "FAILS"), *remarks])
        self.correlations.show_rows(tables.correlation_rows(result) if result else [])
        counts = [f"{failures} failed"] * bool(failures) + [f"{len(remarks)} note{'s' * (len(remarks) > 1)}"] * bool(
            remarks
        )
        self.setTabText(1, f"Checklist ({', '.join(counts)})" if counts else "Checklist")
