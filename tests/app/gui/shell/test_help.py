"""The manual, inside the window."""

from PySide6.QtCore import QUrl
from PySide6.QtGui import QTextDocument
from PySide6.QtWidgets import QComboBox, QWidget

from thermobench.app.gui.shell.help import HelpDialog


def test_pictures_fit_the_page_and_links_lead_to_headings(qtbot):
    qtbot.addWidget(parent := QWidget())
    dialog = HelpDialog(parent, "first-experiment")
    dialog.show()
    picture = dialog.text.document().resource(QTextDocument.ResourceType.ImageResource, QUrl("pictures/fit.png"))
    assert 500 < picture.width() < dialog.text.viewport().width()
    dialog.text.setSource(dialog.text.source().resolved(QUrl("residuals.md#drift")))
    assert dialog.findChild(QComboBox).currentText() == "Reading residuals and grades"
    corner = dialog.text.viewport().rect().topLeft()
    assert dialog.text.cursorForPosition(corner).block().text() == "Drift"
