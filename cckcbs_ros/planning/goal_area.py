"""The part of a goal in which a robot may come to rest."""

import math
from functools import cached_property
from statistics import NormalDist

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import kernel
from cckcbs_ros.model.robots import Linear
from cckcbs_ros.planning.roadmap import Body
from cckcbs_ros.planning.scene import NEVER, Scene, obstacle_charge, ready_step
from cckcbs_ros.planning.site import FINEST_LEVEL, Site
from cckcbs_ros.risk.covariance import spread_at
from cckcbs_ros.risk.gaussian import QUICK
from cckcbs_ros.risk.goal import Goal, as_goal, goal_probability
from cckcbs_ros.risk.vectors import Vec, along, compass, eigen, lift, norm, vec_at

MOST_GRID_POINTS = 1500


class GoalArea:
    """Where in its goal one robot is surely enough inside, and clear of obstacles."""

    def __init__(self, site: Site, robot: int) -> None:
        region = site.robots[robot].goal
        assert region is not None, "a pinned robot has no goal"
        self.goal = as_goal(region)
        self._site, self._robot, self._dimension = site, robot, site.problem.dimension
        self._places: dict[bool, Array] = {}

    @cached_property
    def room(self) -> Array:
        """How far from the centre the robot may rest, along each axis."""
        return self._room_along(np.eye(3)[: self._dimension])

    @cached_property
    def outer_room(self) -> Array:
        """Half the size of a box about the centre that surely holds every place of rest, on three axes."""
        spreads, half = self._site.scene.spreads, np.array(self.goal.half_size)
        spread = spread_at(spreads, self._robot, NEVER)[0]
        variances = (
            np.full(3, eigen(spread, self._dimension)[0][self._dimension - 1]) if self.goal.is_disc else spread[:3]
        )
        # A goal lies behind each of its tangent planes, and the robot must be that far behind them too.
        margins = NormalDist().inv_cdf(self._site.problem.p_safe) * np.sqrt(np.maximum(variances, 0.0))
        return np.maximum(half - margins, 0.0)

    def ready(self, point: Vec) -> int:
        """The step from which the robot's covariance is small enough for it to rest at `point`."""
        return ready_step(self._site.scene, self._robot, self.goal, point)

    def places(self, every: bool) -> Array:
        """Those of the start and the goal's centre that will do; with `every`, points all over the goal."""
        if every not in self._places:
            points = np.array([self._site.starts[self._robot, :3], self.goal.center])
            self._places[every] = self._usable(
                np.concatenate([points, *self._rings(), self._grid(2)]) if every else points
            )
            if every and not len(self._places[every]):
                self._places[every] = self._last_resort()
        return self._places[every]

    def _last_resort(self) -> Array:
        """A fine grid or, for a goal so large that even that is coarse, the nodes of the roadmaps."""
        site = self._site
        places = self._usable(self._grid(MOST_GRID_POINTS))
        spacing = 2 * self.room.max() / MOST_GRID_POINTS ** (1 / self._dimension)
        for level in range(FINEST_LEVEL + 1):
            if not len(places) and spacing > site.pitch(self._robot, level):
                nodes = site.roadmap(self._robot, level).points
                places = self._usable(nodes[(np.abs(nodes - self.goal.center) <= self.outer_room).all(axis=1)])
        return places[:: len(places) // MOST_GRID_POINTS + 1]

    def _room_along(self, directions: Array) -> Array:
        room = np.empty(len(directions))
        _find_room(self._site.scene, self._site.body(self._robot), self.goal, directions, room)
        return room

    def _rings(self) -> list[Array]:
        rays = compass(self._dimension) * self.goal.half_size
        rays /= np.maximum(np.linalg.norm(rays, axis=1, keepdims=True), 1e-300)
        edge = self._room_along(rays)[:, None] * rays
        return [self.goal.center + share * edge for share in (0.95, 0.5)]

    def _grid(self, least_per_side: int) -> Array:
        """Points about a roadmap's spacing apart, or closer if that gives too few."""
        center, extent = np.array(self.goal.center[: self._dimension]), self._site.problem.workspace.extent
        low, high = np.maximum(center - self.room, extent.min), np.minimum(center + self.room, extent.max)
        counts = np.maximum((high - low) / self._site.pitch(self._robot, 0) + 1, least_per_side)
        counts = np.minimum(counts, MOST_GRID_POINTS ** (1 / self._dimension)).astype(int)
        axes = [a + (b - a) * np.linspace(0.02, 0.98, count) for a, b, count in zip(low, high, counts)]
        return lift(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, self._dimension))

    def _usable(self, points: Array) -> Array:
        site, robot = self._site, self._site.robots[self._robot]
        keep = np.empty(len(points), bool)
        _sift(site.scene, site.body(self._robot), self.goal, points, keep)
        points = points[keep]
        keep = site.problem.workspace.is_free(points[:, : self._dimension])
        if isinstance(robot.model, Linear) and (bounds := robot.model.state_bounds):
            low, high = bounds.min[robot.system.position], bounds.max[robot.system.position]
            keep &= ((low <= points[:, : self._dimension]) & (points[:, : self._dimension] <= high)).all(axis=1)
        return points[keep]


@kernel
def _sift(scene: Scene, body: Body, goal: Goal, points: Array, keep: Array) -> None:
    """Mark the points at which a robot could rest in the long run."""
    spread = spread_at(scene.spreads, body.robot, NEVER)[0]
    for index in range(len(points)):
        point = vec_at(points, index)
        inside = goal_probability(goal, point, spread, scene.spreads.dimension, QUICK) >= scene.p_goal
        keep[index] = inside and obstacle_charge(scene, body.robot, body.step, point, point) < math.inf


@kernel
def _find_room(scene: Scene, body: Body, goal: Goal, directions: Array, room: Array) -> None:
    """How far from a goal's centre, in each direction, the goal probability still suffices."""
    spread = spread_at(scene.spreads, body.robot, body.step)[0]
    for index in range(len(directions)):
        low, high = 0.0, norm(goal.half_size)
        while high - low > 1e-4 * min(norm(goal.half_size), 10.0):
            point = along(goal.center, vec_at(directions, index), (low + high) / 2)
            if goal_probability(goal, point, spread, scene.spreads.dimension, QUICK) >= scene.p_goal:
                low = (low + high) / 2
            else:
                high = (low + high) / 2
        room[index] = low
