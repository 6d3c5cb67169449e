"""Where robots may be."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import ErrorCode, InvalidInput
from cckcbs_ros.model import values
from cckcbs_ros.model.grid import Grid
from cckcbs_ros.model.limits import MAX_OBSTACLES
from cckcbs_ros.model.shapes import Box, Obstacle


@dataclass(frozen=True, eq=False)
class Workspace:
    """Bounds, a map or both, and obstacles on top. Bounds and a map's edge are walls.

    What the planner derives from a workspace is kept for as long as the object lives, so pass the same
    object again to skip that work.
    """

    bounds: Box | None = None
    obstacles: Sequence[Obstacle] = ()
    grid: Grid | None = None

    def __post_init__(self) -> None:
        values.store(self, obstacles=tuple(self.obstacles))
        if self.bounds is None and self.grid is None:
            raise InvalidInput("needs bounds or a map", ErrorCode.NO_MAP)
        if self.dimension not in (2, 3):
            raise InvalidInput(f"bounds must have 2 or 3 numbers per corner, got {self.dimension}")
        if self.grid is not None and self.dimension == 3:
            raise InvalidInput("a map is 2D, but the bounds are 3D")
        if len(self.obstacles) > MAX_OBSTACLES:
            raise InvalidInput(f"{len(self.obstacles):,} obstacles exceed the limit of {MAX_OBSTACLES:,}")
        for index, obstacle in enumerate(self.obstacles):
            if obstacle.dimension != self.dimension:
                raise InvalidInput(f"obstacles[{index}] is {obstacle.dimension}D in a {self.dimension}D workspace")
        if not self.extent.half_size.all():
            raise InvalidInput("the bounds enclose no space" + (" on the map" if self.grid else ""))

    @property
    def dimension(self) -> int:
        return 2 if self.bounds is None else self.bounds.dimension

    @cached_property
    def extent(self) -> Box:
        """The smallest box around everywhere that is inside both the bounds and the map."""
        boxes = [self.bounds] if self.bounds else []
        if self.grid:
            boxes.append(Box(self.grid.corners.min(axis=0), self.grid.corners.max(axis=0)))
        low, high = np.max([box.min for box in boxes], axis=0), np.min([box.max for box in boxes], axis=0)
        return Box(low, np.maximum(low, high))

    def covers(self, points: Array) -> Array:
        """Whether each point is inside the bounds and on the map."""
        inside = self.extent.contains(points)
        return inside & self.grid.covers(points) if self.grid else inside

    def is_free(self, points: Array) -> Array:
        """Whether each point is covered and in no obstacle."""
        free = self.covers(points)
        if self.grid:
            free = free & ~self.grid.is_blocked(points)
        for obstacle in self.obstacles:
            free = free & ~obstacle.contains(points)
        return free
