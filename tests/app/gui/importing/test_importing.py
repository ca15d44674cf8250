import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent

from support import agrees, ready, simulated, write_table
from thermobench.app.gui.importing.import_dialog import ImportDialog


def drop(user, path):
    files = QMimeData()
    files.setUrls([QUrl.fromLocalFile(path)])
    user.window.dropEvent(
        QDropEvent(
            QPointF(), Qt.DropAction.CopyAction, files, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        )
    )
    return user.dialog(ImportDialog)


def test_a_dropped_file_is_corrected_becomes_a_run_and_teaches_the_next(user, tmp_path):
    time, columns = simulated(ready("hot-wire-needle"))
    for name in ("monday", "tuesday"):
        write_table(tmp_path / f"{name}.csv", time, {"probe": 32 + 1.8 * columns["TC1"]})
    dialog = drop(user, tmp_path / "monday.csv")
    user.wait(dialog.import_button.isEnabled)
    assert dialog.start.value() == pytest.approx(30, abs=1)
    user.choose(dialog.setups, "Single needle")
    user.choose(dialog.roles.unit_fields["probe"], "°F")
    user.type(dialog.start, "30")
    user.wait(dialog.import_button.isEnabled)
    user.click(dialog.import_button)
    first = user.result().parameters["conductivity"]
    assert agrees(first, 1.2) and user.fit.run.about.status == "imported"

    dialog = drop(user, tmp_path / "tuesday.csv")
    user.wait(dialog.import_button.isEnabled)
    user.click(dialog.import_button)
    user.wait(lambda: user.fit.title.text() == "tuesday")
    assert user.result().parameters["conductivity"].value == pytest.approx(first.value)


def test_a_flow_log_is_joined(user, tmp_path):
    write_table(tmp_path / "flow.csv", np.arange(0, 20, 5), {"u (mm/s)": np.full(4, 2.0)})
    dialog = drop(user, write_table(tmp_path / "a.csv", np.arange(20), {"TC1": np.arange(20)}))
    dialog.joins.set_tables([{"file": "flow.csv"}])
    dialog.joins.edited.emit()
    user.wait(lambda: "u" in dialog.roles.roles)
    assert dialog.roles.roles["u"].value().startswith("flow")


def test_an_ambiguous_file_opens_the_setting_that_resolves_it(user, tmp_path):
    (path := tmp_path / "a.csv").write_text("TC1,TC2\n20.1,20.2\n20.3,20.4\n")
    dialog = drop(user, path)
    user.wait(lambda: "period" in dialog.message.text())
    field = dialog.options.fields["period"]
    assert field.isVisible() and not dialog.import_button.isEnabled()
    user.type(field, "0,5")
    user.wait(dialog.import_button.isEnabled)
