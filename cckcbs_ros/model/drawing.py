"""Geometry that plots and RViz markers share."""

import colorsys
import math

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.model.plan import RobotPlan
from cckcbs_ros.model.problem import Robot
from cckcbs_ros.model.shapes import Box, Disc, Obstacle

CHI_SQUARED_95 = {2: 5.991464547107979, 3: 7.814727903251179}


def colour(index: int) -> tuple[float, float, float]:
    """A colour for each robot, well apart from those before it."""
    return colorsys.hsv_to_rgb((0.6 + 0.618034 * index) % 1.0, 0.8, (0.85, 0.7, 0.95)[index % 3])


def ellipse(covariance: Array) -> tuple[Array, Array]:
    """The semi-axes of the region that holds 95%, and the rotation whose columns they lie along."""
    variances, axes = np.linalg.eigh(covariance)
    axes[:, 0] *= np.sign(np.linalg.det(axes))
    return np.sqrt(CHI_SQUARED_95[len(covariance)] * variances.clip(0)), axes


def beliefs_along(robot: Robot, plan: RobotPlan, most: int) -> list[tuple[Array, Array]]:
    """Up to `most` position means and covariances, evenly spread along a path and ending at its end."""
    path = plan.states[:, robot.system.position]
    spreads = robot.system.position_block(plan.covariances)
    travelled = np.concatenate([[0.0], np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()])
    spacing = max(2 * ellipse(spreads[-1])[0].max(), robot.radius)
    marks = np.linspace(0.0, travelled[-1], min(most, int(travelled[-1] / spacing) + 2))
    steps = sorted({*np.searchsorted(travelled, marks[:-1]).tolist(), plan.steps})
    return [(path[step], spreads[min(step, len(spreads) - 1)]) for step in steps]


def corners(samples: Array, tolerance: float) -> list[int]:
    """The steps to keep so that interpolating in time between them is never off by more than `tolerance`."""
    kept, stretches = {0, len(samples) - 1}, [(0, len(samples) - 1)]
    while stretches:
        first, last = stretches.pop()
        if last - first > 1:
            share = np.arange(1, last - first)[:, None] / (last - first)
            errors = np.square(samples[first + 1 : last] - samples[first] - share * (samples[last] - samples[first]))
            worst = int(errors.sum(axis=1).argmax())
            if errors[worst].sum() > tolerance**2:
                kept.add(middle := first + 1 + worst)
                stretches += [(first, middle), (middle, last)]
    return sorted(kept)


def outline(shape: Obstacle, sides: int = 32) -> list[Array]:
    """Lines that show a shape: its rim in 2D; three great circles, or twelve edges, in 3D."""
    if isinstance(shape, Disc):
        angles = np.linspace(0.0, math.tau, sides + 1)
        ring = shape.radius * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(sides + 1)])
        planes = [[0, 1]] if shape.dimension == 2 else [[0, 1, 2], [0, 2, 1], [2, 0, 1]]
        return [shape.center + ring[:, plane] for plane in planes]
    if not isinstance(shape, Box):
        return [np.vstack([shape.vertices, shape.vertices[:1]])]
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    lines = [square]
    if shape.dimension == 3:
        lines = [np.column_stack([square, np.full(5, level)]) for level in (0, 1)]
        lines += [np.array([[x, y, 0], [x, y, 1]]) for x, y in square[:4]]
    return [shape.min + line * (shape.max - shape.min) for line in lines]
