"""Environments like the paper's three, with the paper's robots and seeded random tasks."""

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.model.problem import Problem, Start, Task
from cckcbs_ros.model.robots import paper_robot
from cckcbs_ros.model.shapes import Box, Disc
from cckcbs_ros.model.workspace import Workspace

ENVIRONMENTS = {"8×8": (8, 0), "32×32 with obstacles": (32, 50), "32×32 open": (32, 0)}  # side, unit boxes
SPACING = 1.5  # of starts and of goals: enough for the most conservative checker
WALL_GAP = 1.0
GOAL_RADIUS = 1.0


def environment(name: str, kind: str, robots: int, seed: int) -> Problem:
    """A problem for "linear" or "unicycle" robots. The obstacles are the same for every seed."""
    side, boxes = ENVIRONMENTS[name]
    cells = np.random.default_rng(0).choice((side - 2) ** 2, boxes, replace=False)
    lows = 1.0 + np.column_stack(np.divmod(cells, side - 2))
    rng = np.random.default_rng([seed, robots])
    starts, goals = _scatter(rng, side, lows, robots), _scatter(rng, side, lows, robots)
    shuffles = [rng.permutation(goals) for _ in range(20)]
    goals = max(shuffles, key=lambda order: np.linalg.norm(order - starts, axis=1).min())  # no trivial trips
    tasks = [Task(f"r{i}", Start(a, 0.01), Disc(b, GOAL_RADIUS)) for i, (a, b) in enumerate(zip(starts, goals))]
    workspace = Workspace(Box([0, 0], [side, side]), [Box(low, low + 1) for low in lows])
    return Problem(workspace, {kind: paper_robot(kind)}, tasks, p_safe=0.9, dt=0.2)


def _scatter(rng: np.random.Generator, side: float, lows: Array, count: int) -> Array:
    points = np.empty((0, 2))
    while len(points) < count:
        point = rng.uniform(WALL_GAP, side - WALL_GAP, 2)
        to_boxes = np.linalg.norm(point - point.clip(lows, lows + 1), axis=1)
        if (to_boxes >= WALL_GAP).all() and (np.linalg.norm(points - point, axis=1) >= SPACING).all():
            points = np.vstack([points, point])
    return points
