"""Sensors as marks, each with a label that covers no other."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from thermobench.app.output.rig.colours import Look
from thermobench.app.output.rig.shapes import LINE, Box, Disc, Line, Point, Polygon, Shape, Text, around, text_width
from thermobench.models.arrays import Array, floats

_LONGEST_NAME = 16  # characters
THIN = 90.0  # pixels: a lower drawing has its labels outside it
_NEARER = 3.0  # pixels: a label that is so much nearer to another sensor would be read as that one's
NO_READING = "no reading"


@dataclass(frozen=True)
class Mark:
    channel: str
    at: Point
    solid: bool
    colour: str  # the channel's
    fill: str | None = None  # its reading's
    reading: str = ""
    opacity: float = 1.0
    role: str = ""
    terse: bool = False  # its label has no room for the reading, which its colour still shows

    @property
    def name(self) -> str:
        name = self.channel if len(self.channel) <= _LONGEST_NAME else self.channel[: _LONGEST_NAME - 1] + "…"
        return f"{name}, {self.role}" if self.role else name

    @property
    def radius(self) -> float:
        return 7.5 if self.reading else 5.5

    @property
    def spelt_out(self) -> bool:
        return bool(self.reading) and not self.terse

    @property
    def label_size(self) -> tuple[float, float]:
        """It does not change with the reading, so that labels keep still."""
        width = max(text_width(self.name, bold=True), text_width("8.88 K") if self.spelt_out else 0.0)
        return width + 6, LINE * (2 if self.spelt_out else 1)


class Placement(NamedTuple):
    labels: dict[str, Box]
    muddle: float  # the area that is covered, off the page, or beside the wrong sensor


def place_labels(marks: Sequence[Mark], drawing: Box, room: Box, avoided: Sequence[Box]) -> Placement:
    """Each label goes to the nearest free place within the room: above its mark, or else below or beside it."""
    taken = [*avoided, *(around(*mark.at, 2 * mark.radius + 2, 2 * mark.radius + 2) for mark in marks)]
    placed: dict[str, Box] = {}
    muddle = 0.0
    for mark in sorted(marks, key=lambda mark: mark.at):
        places, area = list(_places(mark, drawing)), math.prod(mark.label_size)
        outside = area - _overlaps(places, [room])
        astray = _distances(places, [mark])[:, 0] > _distances(places, marks).min(axis=1) + _NEARER
        costs = np.round(_overlaps(places, taken) + 3 * outside + area * astray / 4)
        placed[mark.channel] = places[int(costs.argmin())]
        taken.append(placed[mark.channel])
        muddle += float(costs.min())
    return Placement(placed, muddle)


def _distances(boxes: Sequence[Box], marks: Sequence[Mark]) -> Array:
    """From the middle of each box (rows) to each mark."""
    return floats(np.linalg.norm(floats([box.middle for box in boxes])[:, None] - [mark.at for mark in marks], axis=2))


def _overlaps(boxes: Sequence[Box], others: Sequence[Box]) -> Array:
    """The area that each box shares with all the others."""
    one, other = floats(boxes)[:, None], floats(others)
    sides = np.minimum(one[..., 2:], other[:, 2:]) - np.maximum(one[..., :2], other[:, :2])
    return floats(np.maximum(sides, 0).prod(axis=2).sum(axis=1))


def _places(mark: Mark, drawing: Box) -> Iterator[Box]:
    """The best first. A label straight above or below its mark is never taken for another's."""
    (x, y), (width, height), gap = mark.at, mark.label_size, mark.radius + 3
    sides = (1, -1) if y > drawing.middle[1] + 2 else (-1, 1)
    beside = {side: y + side * (gap + height / 2) for side in sides}
    outside = {side: drawing.middle[1] + side * (drawing.height / 2 + 3 + height / 2) for side in sides}
    nearest = outside if drawing.height < THIN else beside
    yield from (around(x, middle, width, height) for middle in nearest.values())
    if drawing.height > 2 * height:
        yield from (around(x, middle, width, height) for middle in beside.values())
        yield from (around(x + side * (gap + width / 2), y, width, height) for side in (1, -1))
    for row, shift, side in product(range(4), (0.0, 0.55, -0.55, 1.1, -1.1), sides):
        yield around(x + shift * width, nearest[side] + side * row * (height + 2), width, height)


def symbol(mark: Mark, look: Look, radius: float | None = None) -> Iterator[Shape]:
    """A disc in the fluid and a square in the solid. It holds its reading's colour, ringed with its own."""
    radius = radius or mark.radius

    def shape(size: float, fill: str) -> Shape:
        if mark.solid:
            return Polygon(around(*mark.at, 1.8 * size, 1.8 * size).corners(), fill, opacity=mark.opacity)
        return Disc(mark.at, size, fill, opacity=mark.opacity)

    yield shape(radius + 1.2, look.paper)
    yield shape(radius, mark.colour)
    if mark.reading == NO_READING:
        yield shape(radius - 2, look.paper)
        first, second, third, fourth = around(*mark.at, radius, radius).corners()
        yield from (Line(ends, look.material("heater"), 2) for ends in ((first, third), (second, fourth)))
    elif mark.fill is not None:
        yield shape(radius - 2, mark.fill)


def labelled(marks: Sequence[Mark], labels: Mapping[str, Box], look: Look) -> Iterator[Shape]:
    for mark in marks:
        (x, y), box = mark.at, labels[mark.channel]
        nearest = (min(max(x, box.left + 4), box.right - 4), min(max(y, box.top), box.bottom))
        if math.dist(nearest, mark.at) > mark.radius + 5:
            yield Line([mark.at, nearest], mark.colour, opacity=mark.opacity)
    for mark in sorted(marks, key=lambda mark: mark.opacity):
        box = labels[mark.channel]
        yield from symbol(mark, look)
        yield Polygon(box.corners(), look.paper, opacity=0.8 * mark.opacity)
        yield Text((box.middle[0], box.top + LINE / 2), mark.name, look.ink, bold=True, opacity=mark.opacity)
        if mark.spelt_out:
            dead = mark.reading == NO_READING
            text, colour = ("none", look.material("heater")) if dead else (mark.reading, look.ink)
            yield Text((box.middle[0], box.bottom - LINE / 2), text, colour, bold=dead, opacity=mark.opacity)
