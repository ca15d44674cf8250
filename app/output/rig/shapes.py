"""The few kinds of shape in a drawing. Places are in pixels from its top left corner."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from thermobench.models.arrays import Array

Point = tuple[float, float]
FONT = 11.0  # pixels
LINE = 14.0  # from one line of text to the next


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def middle(self) -> Point:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    def corners(self) -> list[Point]:
        return [(self.left, self.top), (self.right, self.top), (self.right, self.bottom), (self.left, self.bottom)]

    def overlap(self, other: "Box") -> float:
        """The area that the two share."""
        across = min(self.right, other.right) - max(self.left, other.left)
        down = min(self.bottom, other.bottom) - max(self.top, other.top)
        return max(across, 0.0) * max(down, 0.0)


def around(x: float, y: float, width: float, height: float) -> Box:
    return Box(x - width / 2, y - height / 2, x + width / 2, y + height / 2)


@dataclass(frozen=True)
class Polygon:
    points: Sequence[Point]
    fill: str | None = None
    edge: str | None = None
    width: float = 1.0
    opacity: float = 1.0


@dataclass(frozen=True)
class Line:
    points: Sequence[Point]
    colour: str
    width: float = 1.0
    dashed: bool = False
    opacity: float = 1.0


@dataclass(frozen=True)
class Disc:
    centre: Point
    radius: float
    fill: str | None = None
    edge: str | None = None
    width: float = 1.0
    opacity: float = 1.0


@dataclass(frozen=True)
class Text:
    """One line, whose middle is at the height of `at`."""

    at: Point
    text: str
    colour: str
    align: Literal["left", "center", "right"] = "center"
    bold: bool = False
    upright: bool = False  # it reads from the bottom up
    opacity: float = 1.0


@dataclass(frozen=True, eq=False)
class Picture:
    box: Box
    pixels: Array  # rows of red, green and blue bytes, stretched over the box


Shape = Polygon | Line | Disc | Text | Picture


def text_width(text: str, bold: bool = False) -> float:
    """Near enough for the widest usual font, so that the layout needs none."""
    ems = sum(
        0.34 if letter in " .,:;()ijlrtf" else 0.7 if letter.isupper() or letter in "mw+−" else 0.63 for letter in text
    )
    return FONT * ems * (1.1 if bold else 1.0)
