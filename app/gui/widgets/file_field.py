"""A field for the name of a file, with a button that opens a chooser."""

from PySide6.QtWidgets import QLineEdit, QStyle
from shiboken6 import isValid

from thermobench.app.gui.widgets import dialogs
from thermobench.app.gui.widgets.fields import TextField


class FileField(TextField):
    def __init__(self, title: str, filters: str, purpose: str) -> None:
        super().__init__()
        self._asked = (title, filters, purpose)
        icon = self.style().standardIcon(QStyle.StandardPixmap.SP_DirOpenIcon)
        self.browse = self.addAction(icon, QLineEdit.ActionPosition.TrailingPosition)
        self.browse.setToolTip("Choose the file…")
        self.browse.triggered.connect(self._choose)

    def _choose(self) -> None:
        if (path := dialogs.choose_file(self, *self._asked)) and isValid(self):
            self.setText(path.as_posix())
            self.edited.emit()
