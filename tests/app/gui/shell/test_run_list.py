import json
import sqlite3
import sys
from contextlib import closing

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QInputDialog

from thermobench.app import open_data
from thermobench.app.data.runs.format import writer_lock
from thermobench.app.gui.shell.run_actions import NotesDialog, OverlayDialog


@pytest.fixture
def trash(tmp_path, monkeypatch):
    """The desktop's real trash, in a folder of the test's own."""
    if sys.platform != "linux":
        pytest.skip("only on Linux can the trash be put elsewhere")
    (tmp_path / "data").mkdir()
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    return tmp_path / "data" / "Trash" / "files"


def click_row(user, row, modifier=Qt.KeyboardModifier.NoModifier):
    items = user.space.run_list.items
    place = items.visualItemRect(items.item(row)).center()
    user.qtbot.mouseClick(items.viewport(), Qt.MouseButton.LeftButton, modifier, place)


def test_runs_show_their_result_and_are_renamed_annotated_overlaid_and_trashed(start_window, stored, trash):
    for power in (0.02, 0.04):
        stored("lumped-clean-wire", f"at {power}", excitation={"power": power}, fit={"effects": []})
    user = start_window()
    runs, act = user.space.run_list, user.space.run_list.actions_by_name
    user.wait(lambda: len(runs.runs) == 2)
    assert "not fitted" in runs.items.item(0).text()
    click_row(user, 0)
    conductance = user.result().parameters["conductance"]
    user.wait(lambda: f"H = {conductance}\n✓ good" in runs.items.item(0).text())

    act["Rename…"].trigger()
    user.dialog(QInputDialog).setTextValue("Wire 7")
    user.dialog(QInputDialog).accept()
    user.wait(lambda: runs.runs[0].path.name == "Wire 7.run" and runs.items.item(0).text().startswith("Wire 7"))
    act["Notes…"].trigger()
    user.dialog(NotesDialog).text.setPlainText("The door was open\n<b>twice</b>")
    user.click(user.dialog(NotesDialog).save_button)
    user.wait(lambda: "The door was open" in runs.items.item(0).text())
    assert open_data(runs.runs[0].path).notes.endswith("<b>twice</b>") and "&lt;b" in runs.items.item(0).toolTip()

    click_row(user, 1, Qt.KeyboardModifier.ControlModifier)
    assert not act["Rename…"].isEnabled()
    act["Overlay the chosen runs"].trigger()
    view = user.dialog(OverlayDialog).plots
    weak, strong = user.wait(lambda: view.plots)[0].traces
    assert strong.y[-20:].mean() == pytest.approx(2 * weak.y[-20:].mean(), rel=0.01) and weak.colour != strong.colour
    user.choose(view.chooser, "for 1 W")
    assert view.plots[0].traces[1].y[-20:].mean() == pytest.approx(1 / conductance.value, rel=0.01)

    user.type(runs.search, "twice")  # a run that the search hides is no longer chosen
    act["Move to the trash…"].trigger()
    user.answer("Move to the trash")
    user.wait(lambda: len(runs.runs) == 1)
    assert [path.name for path in trash.iterdir()] == ["Wire 7.run"] and user.fit.result is None


def test_a_run_that_is_being_recorded_is_neither_trashed_nor_renamed(start_window, stored, trash):
    path = stored("lumped-clean-wire")
    user = start_window()
    runs, act = user.space.run_list, user.space.run_list.actions_by_name
    user.wait(lambda: runs.runs)
    runs.items.setCurrentRow(0)
    with writer_lock(runs.runs[0].identity):
        with closing(sqlite3.connect(path)) as db, db:  # the list does not know of this yet
            db.execute("REPLACE INTO meta VALUES ('status', ?)", (json.dumps("recording"),))
        act["Move to the trash…"].trigger()
        user.answer("Move to the trash")
        assert "still being recorded" in user.answer("OK")
        act["Rename…"].trigger()
        user.dialog(QInputDialog).setTextValue("other")
        user.dialog(QInputDialog).accept()
        assert "still being recorded" in user.answer("OK") and path.exists()
        runs.refresh()
        user.wait(lambda: runs.runs[0].status == "recording")
        runs.items.setCurrentRow(0)
        assert not act["Move to the trash…"].isEnabled() and not act["Rename…"].isEnabled()
