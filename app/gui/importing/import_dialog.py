"""Preview a data file, correct what was guessed, and make a run of it."""

import tomllib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QCheckBox, QDialog, QTabWidget, QWidget

from thermobench.app.gui.importing.column_roles import ColumnRoles
from thermobench.app.gui.jobs import tasks
from thermobench.app.gui.jobs.worker import Job
from thermobench.app.gui.plots.plot_view import PlotView
from thermobench.app.gui.setup.setup_editor import SetupDialog
from thermobench.app.gui.widgets import dialogs
from thermobench.app.gui.widgets.activity import Activity
from thermobench.app.gui.widgets.basic import box, button, column, combo, fill, label, lay_out, row, scrolled
from thermobench.app.gui.widgets.fields import number_field
from thermobench.app.gui.widgets.forms import Form, RowsForm, read
from thermobench.app.gui.widgets.preferences import runs_folder
from thermobench.app.gui.widgets.theme import PHASE_COLOURS, say
from thermobench.app.output.exporting import export
from thermobench.app.setups import shelf
from thermobench.app.setups.data_table import DataOptions, Join
from thermobench.app.setups.messages import parse_table
from thermobench.app.setups.setup import Setup, load_setup, relocated
from thermobench.app.system.files import safe_name, unused
from thermobench.errors import InputError

_KEPT = "last"


def _kept() -> dict[str, Any]:
    with suppress(OSError, IndexError, tomllib.TOMLDecodeError):
        return tomllib.loads(shelf.saved("imports")[0].read_text("utf-8"))
    return {}


class ImportDialog(QDialog):
    def __init__(self, parent: QWidget, path: Path, current: Setup | None, imported: Callable[[Path], object]) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Import {path.name}")
        self.resize(1120, 660)
        self._path = path.absolute()
        self._imported = imported
        self._step_corrected = False
        self._setups: list[Setup | Path] = []
        self.preview: tasks.Preview | None = None
        self.job = Job(self)
        self.plots = PlotView()
        self.message = label("Reading…", "muted", wrap=True)
        self.options = Form(
            DataOptions,
            [key for key in DataOptions.model_fields if key not in ("units", "join", "computed")],
            helps=False,
        )
        self.joins, self.roles = RowsForm(Join, "file", self._choose_join), ColumnRoles()
        self.start = number_field()
        self.setups = combo("The method, the positions and what is known", 24)
        self.keep = QCheckBox("Keep these choices for the next file")
        self.import_button = button(
            "Import and fit", self._import, "The file is left as it is; a run is made from it", "primary"
        )
        self._later = QTimer(self, singleShot=True, interval=400)
        self._build()
        self._restore(current)
        self._read()

    def _build(self) -> None:
        self.keep.setChecked(True)
        self.start.setFixedWidth(90)
        self.import_button.setEnabled(False)
        self.tabs = QTabWidget()
        joining = label(
            "Add the channels of another file, such as a flow log. Files with dates align by them.",
            "muted",
            wrap=True,
        )
        self.tabs.addTab(scrolled(box(column(self.roles, None), 8)), "Columns")
        self.tabs.addTab(
            scrolled(box(column(self.options, row(button("Guess everything again", self._forget), None), None), 8)),
            "Layout",
        )
        self.tabs.addTab(scrolled(box(column(joining, self.joins, None), 8)), "Join")
        self.tabs.setFixedWidth(500)
        top = row(
            label("Setup"),
            (self.setups, 1),
            button("Edit…", self._edit),
            button("Open…", self._open_setup),
            None,
            label("Step at"),
            self.start,
            label("s"),
        )
        bottom = row(self.keep, (Activity(self.job), 1), None, button("Cancel", self.reject), self.import_button)
        lay_out(self, column(top, (row(self.tabs, (self.plots, 1)), 1), self.message, bottom), 10)
        self._later.timeout.connect(self._read)
        for changed in (self.options.edited, self.joins.edited, self.roles.units_edited):
            changed.connect(self._reread)
        self.start.edited.connect(self._step_typed)
        self.setups.activated.connect(self._assign)
        self.plots.drawn.connect(self._add_step_line)
        self.job.failed.connect(self._failed)
        self.finished.connect(self.job.cancel)

    def _restore(self, current: Setup | None) -> None:
        kept, names = _kept(), []
        with suppress(InputError, KeyError):
            self._setups.append(Setup.from_dict(kept["setup"]))
            names.append("As for the last file")
        if current is not None:
            self._setups.append(current)
            names.append("The one on the Setup page")
        self._setups += [entry.path for entry in shelf.ready_made()]
        names += [f"Ready-made: {entry.title}" for entry in shelf.ready_made()]
        fill(self.setups, ((name, index) for index, name in enumerate(names)))
        self.options.set_table({key: value for key, value in kept.get("data", {}).items() if key != "units"})
        self.roles.units = kept.get("data", {}).get("units", {})
        self.joins.set_tables([])
        self._step_corrected = "start" in kept
        self.start.set_value(kept.get("start"))

    def _forget(self) -> None:
        self.options.set_table({})
        self.roles.units, self._step_corrected = {}, False
        self._read()

    def _choose_join(self, _: object) -> dict[str, str]:
        path = dialogs.choose_file(self, "Join a file", dialogs.DATA_FILES, "data")
        return {"file": str(path)} if path else {}

    def _data_table(self) -> dict[str, Any]:
        joins = [
            {**entry, "file": str(self._path.parent / entry["file"])}
            for entry in self.joins.tables()
            if "file" in entry
        ]
        return {
            key: value
            for key, value in {**self.options.table(), "units": self.roles.units, "join": joins}.items()
            if value
        }

    def _reread(self) -> None:
        self.import_button.setEnabled(False)
        self._later.start()

    def _read(self) -> None:
        try:
            self.job.start(self._show, tasks.preview, self._path, parse_table(DataOptions, self._data_table()))
        except InputError as error:
            self._failed(str(error))

    def _failed(self, text: str) -> None:
        say(self.message, text, "bad")
        if "[data]" in text:
            self.tabs.setCurrentIndex(2 if "[data] join" in text else 1)

    def _show(self, preview: tasks.Preview) -> None:
        self.preview = preview
        if not self._step_corrected:
            self.start.set_value(preview.step)
        how = (
            "The step's time is the one you gave."
            if self._step_corrected
            else "The step's time is a guess, and sensors lag: correct it, or drag its line."
        )
        say(self.message, f"{preview.summary} {how}", "note")
        self._assign()
        self.plots.show_views([preview.plot], [line[0] for line in preview.columns[1:]])
        self.import_button.setEnabled(True)

    def _setup(self) -> Setup:
        chosen = self._setups[self.setups.currentIndex()]
        return load_setup(chosen) if isinstance(chosen, Path) else chosen

    def _assign(self) -> None:
        if self.preview is not None:
            self.roles.show_columns(self.preview.columns, self._setup())

    def use_setup(self, setup: Setup, name: str = "Edited for this file") -> None:
        self._setups.append(setup)
        self.setups.addItem(name)
        self.setups.setCurrentIndex(len(self._setups) - 1)
        if setup.excitation.start is not None:
            self.start.set_value(setup.excitation.start)
            self._step_typed()
        self._assign()

    def _open_setup(self) -> None:
        if path := dialogs.choose_file(self, "Open a setup", dialogs.SETUP_FILES, "setups"):
            try:
                self.use_setup(setup := load_setup(path), path.name)
            except InputError as error:
                say(self.message, str(error), "bad")
                return
            if table := setup.data.model_dump(exclude_unset=True, exclude_none=True):
                self.roles.units = table.pop("units", {})
                self.joins.set_tables(relocated(setup, self._path.parent)["data"].get("join", []))
                self.options.set_table({key: value for key, value in table.items() if key != "join"})
                self._reread()

    def _edit(self) -> None:
        try:
            setup = self._assigned()
        except InputError:
            setup = self._setup()
        dialogs.present(SetupDialog(self, setup, self.use_setup))

    def _step_typed(self) -> None:
        self._step_corrected = True
        with suppress(ValueError, AttributeError, TypeError):
            self._line.setValue(float(self.start.value()))

    def _add_step_line(self) -> None:
        with suppress(ValueError):
            colour = PHASE_COLOURS["heating"]
            self._line = pg.InfiniteLine(
                self.start.value() or 0.0,
                pen=pg.mkPen(colour, width=2),
                movable=True,
                label="step",
                labelOpts={"position": 0.95, "color": colour},
            )
            self._line.sigPositionChangeFinished.connect(self._step_dragged)
            self.plots.axes[0].addItem(self._line, ignoreBounds=True)

    def _step_dragged(self) -> None:
        self.start.set_value(round(self._line.value(), 2))
        self._step_corrected = True

    def _assigned(self) -> Setup:
        if (start := read(self.start, "The step's time")) is None:
            raise InputError("Give the step's time.")
        unused_tables = dict.fromkeys(("data", "instruments", "simulation", "recording", "limits", "description"))
        return self.roles.applied(self._setup()).changed(**unused_tables).changed(excitation={"start": start})

    def _import(self) -> None:
        try:
            setup, data = self._assigned(), self._data_table()
            runs_folder().mkdir(parents=True, exist_ok=True)
            kept = {
                "setup": relocated(setup, shelf.resource()),
                "data": {key: value for key, value in data.items() if key != "join"},
            }
            shelf.save(
                "imports",
                _KEPT,
                (kept | ({"start": setup.excitation.start} if self._step_corrected else {}))
                if self.keep.isChecked()
                else {},
            )
            target = unused(runs_folder() / f"{safe_name(self._path.stem)}.run")
            setup = setup.changed(data=data, title=self._path.stem)
        except (InputError, OSError) as error:
            say(self.message, str(error), "bad")
            return
        self.job.start(lambda _: self._finish(target), export, self._path, target, setup)

    def _finish(self, run: Path) -> None:
        self._imported(run)
        self.accept()
