"""Which simulated robots are touching something."""

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import kernel
from cckcbs_ros.model.problem import Problem
from cckcbs_ros.risk.vectors import distance, lift, vec_at
from cckcbs_ros.risk.walls import Walls, clearance, walls_of


class Contacts:
    """Collision tests for the true bodies of a fleet."""

    def __init__(self, problem: Problem) -> None:
        self._workspace, self._walls = problem.workspace, walls_of(problem.workspace)
        self._radii = np.array([robot.model.radius for robot in problem.robots])

    def touching(self, bodies: Array) -> Array:
        """For positions shaped [run, robot, axis], whether each body meets an obstacle or another."""
        points = lift(bodies.swapaxes(0, 1))
        touching, strayed = np.zeros(points.shape[:2], bool), np.zeros(points.shape[:2], bool)
        centers = points.mean(axis=1)
        spans = np.linalg.norm(points - centers[:, None], axis=-1).max(axis=1)
        _find_contacts(self._walls, points, centers, spans, self._radii, touching, strayed)
        touching |= ~self._workspace.is_free(centers[:, : bodies.shape[-1]])[:, None] & ~strayed
        touching[strayed] |= ~self._workspace.is_free(bodies.swapaxes(0, 1)[strayed])
        return touching.T


@kernel
def _find_contacts(
    walls: Walls, points: Array, centers: Array, spans: Array, radii: Array, touching: Array, strayed: Array
) -> None:
    """Mark bodies that touch a border or each other, and those that may be across one from their mean.

    All runs of a robot lie within its span of its centre, which rules out most of the tests.
    """
    for robot in range(len(points)):
        center, radius = vec_at(centers, robot), radii[robot]
        room = clearance(walls, center, center, radius + spans[robot] + 1e-6)
        for run in range(points.shape[1]):
            point = vec_at(points[robot], run)
            if distance(point, center) + radius >= room:
                touching[robot, run] |= clearance(walls, point, point, radius + 1e-6) <= radius
                strayed[robot, run] = distance(point, center) >= room
        for other in range(robot):
            contact = radius + radii[other]
            if distance(center, vec_at(centers, other)) <= contact + spans[robot] + spans[other]:
                for run in range(points.shape[1]):
                    if distance(vec_at(points[robot], run), vec_at(points[other], run)) <= contact:
                        touching[robot, run] = touching[other, run] = True
