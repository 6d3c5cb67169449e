"""An occupancy grid, reduced to what planning needs: which cells are blocked, and where they lie."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import InvalidInput
from cckcbs_ros.model import values
from cckcbs_ros.model.limits import MAX_MAP_CELLS, MAX_MAP_EDGES


def check_map_size(width: int, height: int) -> None:
    """Refuse an empty or oversized map, before its cells are read."""
    if not 0 < width * height <= MAX_MAP_CELLS:
        raise InvalidInput(f"a map must have 1 to {MAX_MAP_CELLS:,} cells, got {width}×{height}")


@dataclass(frozen=True, eq=False, init=False)
class Grid:
    """`blocked[row, column]` counts from the corner at `origin` (x, y, yaw); columns run along x.

    Unknown cells are blocked, and so is everything beyond the edge.
    """

    blocked: Array
    resolution: float
    origin: Array

    def __init__(self, blocked: Any, resolution: float, origin: Any = (0.0, 0.0, 0.0)) -> None:
        cells = np.array(blocked, dtype=bool, order="C")
        if cells.ndim != 2:
            raise InvalidInput(f"a map must have rows and columns, got the shape {cells.shape}")
        check_map_size(cells.shape[1], cells.shape[0])
        cells.flags.writeable = False
        values.store(self, blocked=cells, resolution=values.positive(resolution, "resolution"))
        values.store(self, origin=values.vector(origin, "origin", [3]))

    @property
    def rotation(self) -> Array:
        cos, sin = math.cos(self.origin[2]), math.sin(self.origin[2])
        return np.array([[cos, -sin], [sin, cos]])

    @property
    def corners(self) -> Array:
        height, width = self.blocked.shape
        return self.to_world(np.array([[0, 0], [width, 0], [width, height], [0, height]]))

    def to_world(self, cells: Array) -> Array:
        """World positions of (column, row) coordinates."""
        return self.resolution * cells @ self.rotation.T + self.origin[:2]

    def to_cells(self, points: Array) -> Array:
        """(column, row) coordinates of world positions."""
        return (points - self.origin[:2]) @ self.rotation / self.resolution

    def covers(self, points: Array) -> Array:
        cells = self.to_cells(points)
        return np.asarray(((cells >= 0) & (cells < self.blocked.shape[::-1])).all(axis=-1))

    def is_blocked(self, points: Array) -> Array:
        cells = np.clip(self.to_cells(points), 0, np.array(self.blocked.shape[::-1]) - 1).astype(int)
        return self.blocked[cells[..., 1], cells[..., 0]] | ~self.covers(points)

    def outline(self) -> Array:
        """The border between free and blocked cells as the longest straight runs, shaped (n, 2, 2)."""
        padded = np.pad(self.blocked, 1, constant_values=True)
        along_x, along_y = _runs(padded), _runs(np.ascontiguousarray(padded.T))[..., ::-1]
        return self.to_world(np.concatenate([along_x, along_y]))


def _runs(padded: Array) -> Array:
    """Ends (column, row) of each run of cell sides that part one row from the next."""
    border = padded[1:] != padded[:-1]
    changes = border[:, 1:] != border[:, :-1]
    if np.count_nonzero(changes) > MAX_MAP_EDGES:
        raise InvalidInput(f"the map's outline has more than {MAX_MAP_EDGES:,} edges; is it noise?")
    rows, columns = np.divmod(np.flatnonzero(changes), changes.shape[1])
    return np.stack([columns, rows], axis=-1).reshape(-1, 2, 2)
