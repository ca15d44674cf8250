"""The channel that the operator has picked. Every plot, list and drawing brings it forward."""

from collections.abc import Iterable

from PySide6.QtCore import QObject, Signal

FADED = 0.18  # the opacity of the others


class _Picked(QObject):
    changed = Signal()
    channel: str | None = None

    def pick(self, channel: str | None) -> None:
        """Picking the same one again, or None, lets it go."""
        self.channel = None if channel is None or self.holds(channel) else channel
        self.changed.emit()

    def holds(self, channel: str) -> bool:
        return self.channel is not None and self.channel.casefold() == channel.casefold()

    def opacity(self, channel: str, shown: Iterable[str]) -> float:
        """Nothing fades in a view that does not show the picked channel."""
        return FADED if not self.holds(channel) and any(map(self.holds, shown)) else 1.0


PICKED = _Picked()
