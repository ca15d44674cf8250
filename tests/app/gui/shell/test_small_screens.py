"""A laptop's 1366 × 768 pixels at 150 % leave about 910 × 450 for the window."""

import pytest
from PySide6.QtCore import QPoint, QRect, QSize
from PySide6.QtWidgets import QDialog

from support import ready
from thermobench.app.gui.widgets import dialogs
from thermobench.app.gui.widgets.labels import ShrinkingLabel

SMALL = QSize(910, 450)


def whole(widget, window):
    """Whether none of it lies outside the window, or is scrolled or cut off."""
    inside = window.rect().contains(QRect(widget.mapTo(window, QPoint()), widget.size()))
    return inside and widget.visibleRegion().boundingRect() == widget.rect()


def test_every_page_keeps_its_buttons_and_heater_off_in_sight(user, stored):
    window = user.window
    window.resize(SMALL)
    user.space.use_setup(ready("lumped-clean-wire"))
    user.open_run(stored("lumped-clean-wire"))
    needed = {
        "Setup": [user.setup.record_button, user.setup.message],
        "Record": [user.record.stop_button, user.record.note],
        "Fit": [user.fit.output, user.fit.plots, user.fit.headline],
        "Campaign": [user.space.campaign_page.start_button, user.space.campaign_page.output],
    }
    for page, widgets in needed.items():
        user.click(window.tabs[page])
        user.wait(lambda widgets=widgets: all(whole(each, window) for each in (window.heater_off_button, *widgets)))
        assert window.size() == SMALL and window.side.isHidden()
    assert user.fit.tables.tabText(0) == "Plots" and user.fit.plots.height() > 250

    window.alarm.sound("The heater may be on. " * 12)
    user.click(window.runs_button)
    user.wait(lambda: whole(window.alarm.acknowledge_button, window) and whole(window.heater_off_button, window))
    assert window.size() == SMALL
    user.space.run_list.open_requested.emit(user.fit.run.about.path)
    assert window.side.isHidden()

    window.alarm.acknowledge()
    window.resize(1366, 740)
    user.wait(lambda: user.fit.tables.tabText(0) == "Results")
    assert window.side.isVisible() and user.fit.plots.isVisible() and user.fit.tables.isVisible()


def test_dialogs_can_be_made_that_small_and_open_no_larger_than_the_screen(user, tmp_path):
    (data := tmp_path / "a.csv").write_text("time,TC1\n0,20\n1,21\n2,22\n")
    user.space.use_setup(ready("line-source-air"))
    user.setup.edit_instruments()
    user.space.sweep()
    user.window.open(data)
    dialogs.present(large := QDialog(user.window, size=QSize(5000, 5000)))
    assert large.screen().availableSize().boundedTo(large.size()) == large.size()
    opened = user.window.findChildren(QDialog)
    assert len(opened) == 4 and all(SMALL.expandedTo(each.minimumSizeHint()) == SMALL for each in opened)


@pytest.mark.parametrize("width", [60, 120])
def test_a_reading_shrinks_and_keeps_its_unit(qtbot, width):
    qtbot.addWidget(label := ShrinkingLabel("0.353 mm/s", "readout"))
    label.setStyleSheet("font-size: 24pt; background: white; color: black")
    label.resize(width, 50)
    picture = label.grab().toImage()
    inked = [x for x in range(width) if any(picture.pixelColor(x, y).lightness() < 200 for y in range(50))]
    assert 0.8 * width < max(inked) < width - 1
