"""Says when the fit on screen is not the run's own, and offers to keep it or to go back."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from thermobench.app.gui.widgets.basic import button, label, lay_out, row, tip
from thermobench.app.setups.changes import Change, stated_text

_MOST_NAMED = 3


def _tried(change: Change) -> str:
    name = " ".join(change.key[1:] if change.key[0] == "fit" else change.key)
    if name == "window":
        return "the window {:g} to {:g} s".format(*change.after) if change.after else "the whole run"
    if name == "exclude":
        return f"{', '.join(change.after)} left out" if change.after else "every channel"
    return f"no {name}" if change.after in (None, []) else f"{name} {stated_text(change.after).strip('[]')}"


class TrialBar(QWidget):
    def __init__(self, keep: Callable[[], object], go_back: Callable[[], object]) -> None:
        super().__init__()
        self.text = label("", "note", wrap=True)
        self.keep_button = button("Keep", keep, "Amend the run's setup, so that commands and campaigns use this too")
        self.back_button = button("Go back", go_back, "Show the fit of the run's own setup")
        lay_out(self, row((self.text, 1), self.keep_button, self.back_button))
        self.hide()

    def show_changes(self, changes: list[Change]) -> None:
        named = [_tried(change) for change in changes[:_MOST_NAMED]]
        if len(changes) > _MOST_NAMED:
            named.append(f"and {len(changes) - _MOST_NAMED} more")
        self.text.setText(f"A trial, with {'; '.join(named)}. Campaigns and commands do not use it until it is kept.")
        self.text.setToolTip(tip("; ".join(map(str, changes))))
        self.setVisible(bool(changes))
