"""A uniform division of space, for finding what is near a point."""

import math
from typing import NamedTuple

import numpy as np

from cckcbs_ros.jit import helper
from cckcbs_ros.model.shapes import Box
from cckcbs_ros.risk.vectors import Vec, as_vec, clamp

Index = tuple[int, int, int]


class Cells(NamedTuple):
    """Cubes of side `size`, counted from `origin`. The outermost ones extend to infinity."""

    origin: Vec
    size: float
    shape: Index


def cells_over(extent: Box, size: float, most: int) -> Cells:
    """Cells over `extent` of the given size, or larger if there would be more than `most`."""
    while np.prod(counts := np.ceil(2 * extent.half_size / size).clip(1)) > most:
        size *= 1.2
    x, y, z = (int(count) for count in (*counts, 1)[:3])
    return Cells(as_vec(extent.min), float(size), (x, y, z))


@helper
def index_of(cells: Cells, point: Vec, shift: float) -> Index:
    """The cell of a point moved by `shift` along every axis."""
    return _along(cells, point, shift, 0), _along(cells, point, shift, 1), _along(cells, point, shift, 2)


@helper
def _along(cells: Cells, point: Vec, shift: float, axis: int) -> int:
    return int(clamp((point[axis] + shift - cells.origin[axis]) / cells.size, 0.0, cells.shape[axis] - 1.0))


@helper
def span_of(cells: Cells, a: Vec, b: Vec, margin: float) -> tuple[Index, Index]:
    """The first and last cell of the box with corners a and b, grown by `margin`."""
    low = (min(a[0], b[0]), min(a[1], b[1]), min(a[2], b[2]))
    high = (max(a[0], b[0]), max(a[1], b[1]), max(a[2], b[2]))
    return index_of(cells, low, -margin), index_of(cells, high, margin)


@helper
def number_of(cells: Cells, x: int, y: int, z: int) -> int:
    """A cell's place in a flat array, in which x runs fastest."""
    return x + cells.shape[0] * (y + cells.shape[1] * z)


def cell_count(cells: Cells) -> int:
    """How many cells there are."""
    return math.prod(cells.shape)
