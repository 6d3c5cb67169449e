"""The shapes of obstacles, bounds and goal regions."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import InvalidInput
from cckcbs_ros.model import values
from cckcbs_ros.model.limits import MAX_OBSTACLES


def ball_volume(radius: float, dimension: int) -> float:
    """The area of a disc or the volume of a sphere."""
    return math.pi * radius**2 if dimension == 2 else 4 / 3 * math.pi * radius**3


@dataclass(frozen=True, eq=False, init=False)
class Box:
    """An axis-aligned box, from its lowest corner to its highest."""

    min: Array
    max: Array

    def __init__(self, min: Any, max: Any) -> None:
        low = values.vector(min, "min")
        high = values.vector(max, "max", [len(low)])
        if (low > high).any():
            raise InvalidInput(f"min {values.point(low)} exceeds max {values.point(high)}")
        values.store(self, min=low, max=high)

    @property
    def dimension(self) -> int:
        return len(self.min)

    @property
    def center(self) -> Array:
        return (self.min + self.max) / 2

    @property
    def half_size(self) -> Array:
        return (self.max - self.min) / 2

    @property
    def volume(self) -> float:
        return float(np.prod(self.max - self.min))

    def contains(self, points: Array) -> Array:
        return np.asarray(((self.min <= points) & (points <= self.max)).all(axis=-1))

    def shrunk(self, margin: float) -> "Box":
        half = np.maximum(self.half_size - margin, 0.0)
        return Box(self.center - half, self.center + half)


@dataclass(frozen=True, eq=False, init=False)
class Disc:
    """A disc, or in 3D a sphere."""

    center: Array
    radius: float

    def __init__(self, center: Any, radius: float) -> None:
        values.store(self, center=values.vector(center, "center", (2, 3)))
        values.store(self, radius=values.number(radius, "radius", low=0))

    @property
    def dimension(self) -> int:
        return len(self.center)

    @property
    def half_size(self) -> Array:
        return np.full(self.dimension, self.radius)

    @property
    def volume(self) -> float:
        return ball_volume(self.radius, self.dimension)

    def contains(self, points: Array) -> Array:
        return np.linalg.norm(points - self.center, axis=-1) <= self.radius

    def shrunk(self, margin: float) -> "Disc":
        return Disc(self.center, max(self.radius - margin, 0.0))


@dataclass(frozen=True, eq=False, init=False)
class Polygon:
    """A 2D polygon, which need not be convex. Its inside follows the even-odd rule."""

    vertices: Array
    dimension = 2

    def __init__(self, vertices: Any) -> None:
        ring = values.array(vertices, "polygon")
        if ring.ndim != 2 or ring.shape[1] != 2 or not 3 <= len(ring) <= MAX_OBSTACLES:
            raise InvalidInput(f"polygon must be a list of 3 to {MAX_OBSTACLES} [x, y] vertices")
        values.store(self, vertices=ring)

    @property
    def volume(self) -> float:
        x, y = self.vertices.T
        return float(abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2)

    def contains(self, points: Array) -> Array:
        x, y = points[..., 0, None], points[..., 1, None]
        (ax, ay), (bx, by) = self.vertices.T, np.roll(self.vertices, -1, axis=0).T
        left_of_edge = ((bx - ax) * (y - ay) - (by - ay) * (x - ax)) * np.sign(by - ay) > 0
        return (((ay > y) != (by > y)) & left_of_edge).sum(axis=-1) % 2 == 1


Region = Box | Disc
Obstacle = Box | Disc | Polygon
