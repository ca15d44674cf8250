"""Questions and file choosers. No question is modal, so that Heater off can always be reached."""

from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QInputDialog, QMessageBox, QWidget

from thermobench.app.gui.widgets.preferences import recall, remember, runs_folder
from thermobench.app.system.files import unused

DATA_FILES = "Runs and data (*.run *.csv *.txt *.tsv *.dat *.xlsx *.lvm *.tdms);;All files (*)"
SETUP_FILES = "Setups (*.toml);;All files (*)"


def present(dialog: QDialog) -> None:
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowModality(Qt.WindowModality.NonModal)
    dialog.show()


def ask(
    parent: QWidget, title: str, text: str, answers: Mapping[str, Callable[[], object] | None], details: str = ""
) -> QMessageBox:
    """The last answer is the safe one, which Enter and Escape give."""
    icon = QMessageBox.Icon.Question if len(answers) > 1 else QMessageBox.Icon.Warning
    message = QMessageBox(icon, title, text, parent=parent)
    message.setTextFormat(Qt.TextFormat.PlainText)
    message.setDetailedText(details)
    for answer, action in answers.items():
        made = message.addButton(answer, QMessageBox.ButtonRole.AcceptRole)
        message.setDefaultButton(made)
        message.setEscapeButton(made)
        if action is not None:
            made.clicked.connect(lambda _=False, action=action: action())
    present(message)
    return message


def tell(parent: QWidget, title: str, text: str, details: str = "") -> None:
    ask(parent, title, text, {"OK": None}, details)


def ask_text(parent: QWidget, title: str, prompt: str, action: Callable[[str], object], text: str = "") -> QInputDialog:
    dialog = QInputDialog(parent)
    dialog.setWindowTitle(title)
    dialog.setLabelText(prompt)
    dialog.setTextValue(text)
    dialog.textValueSelected.connect(lambda value: value.strip() and action(value.strip()))
    present(dialog)
    return dialog


def _folder(purpose: str) -> Path:
    return Path(recall(f"folders/{purpose}") or runs_folder())


def choose_file(parent: QWidget, title: str, filters: str, purpose: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(_folder(purpose)), filters)
    if name:
        remember(f"folders/{purpose}", str(Path(name).parent))
    return Path(name) if name else None


def choose_target(
    parent: QWidget, title: str, stem: str, kinds: Mapping[str, str], purpose: str = "exports"
) -> Path | None:
    """`kinds` gives the description of each suffix."""
    filters = {f"{text} (*{suffix})": suffix for suffix, text in kinds.items()}
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(_folder(purpose) / stem), ";;".join(filters))
    if not name:
        return None
    path = Path(name)
    remember(f"folders/{purpose}", str(path.parent))
    if path.suffix.lower() in kinds:
        return path
    return unused(Path(name + filters.get(chosen, next(iter(kinds)))))  # nobody was asked about replacing this name
