"""Where in its goal a robot should park, and the guide that leads it there."""

import itertools
import math
from collections import OrderedDict
from typing import NamedTuple

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import kernel
from cckcbs_ros.planning.guide import MEMBER, Guide
from cckcbs_ros.planning.motion.tables import move_steps
from cckcbs_ros.planning.roadmap import NO_NODE, Body, attach, distances_to
from cckcbs_ros.planning.scene import NEVER, Scene, obstacle_charge, ready_step
from cckcbs_ros.planning.site import FINEST_LEVEL, Site
from cckcbs_ros.planning.traffic import Traffic
from cckcbs_ros.risk.covariance import spread_at
from cckcbs_ros.risk.goal import Goal, as_goal, goal_probability
from cckcbs_ros.risk.vectors import Vec, along, as_vec, lift, norm

MOST_NODE_SPOTS = 400
MOST_TRIES = 8  # of spots that are free in the end, before the best so far is taken
TABLE_BYTES = 400 * 2**20  # for cached tables of distances


class Spot(NamedTuple):
    """A place to park."""

    point: Vec
    node: int  # of the roadmap; NO_NODE if that does not lead there
    ready: int  # the step from which the robot is surely enough in its goal there
    metres: float  # from the start, or 0 where that has not been needed


class Destination(NamedTuple):
    """A guide to a spot, and by step the tolls for resting there from then on."""

    guide: Guide
    tolls: Array


class Parking:
    """Finds each robot's spots, as they are needed, and keeps them."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self.goals = {index: as_goal(goal) for index, robot in enumerate(site.robots) if (goal := robot.goal)}
        self._anchors: dict[tuple[int, int], int] = {}
        self._spots: dict[tuple[int, int, bool], list[Spot]] = {}
        self._tables: OrderedDict[tuple[int, int, Vec], Array] = OrderedDict()
        self._table_bytes = 0
        self._slack: dict[int, float] = {}

    def level(self, robot: int) -> int | None:
        """The coarsest level whose roadmap leads a robot to its goal, if any does."""
        return next((level for level in range(FINEST_LEVEL + 1) if self._leads(robot, level)), None)

    def lone_steps(self, robot: int) -> float:
        """About how long a robot would take with nobody else around."""
        level = self.level(robot) or 0
        spot = self.spots(robot, level)[0]
        return max(self._metres(robot, level, spot) / self.site.stride_of(robot), spot.ready)

    def spots(self, robot: int, level: int, every: bool = False) -> list[Spot]:
        """Spots in order of preference. Unless `every` is set, a small goal offers only its best."""
        every = every or self._is_roomy(robot)
        if (robot, level, every) not in self._spots:
            found = self._survey(robot, level, every)
            if not every and not any(spot.node != NO_NODE for spot in found):
                found = self.spots(robot, level, True)
            self._spots[robot, level, every] = found
        return self._spots[robot, level, every]

    def destination(self, robot: int, traffic: Traffic, level: int, spots: list[Spot] | None = None) -> Destination:
        """The guide to the spot where a robot could be parked soonest, on a roadmap at least `level` fine."""
        level = self.usable_level(robot, level)
        spot, tolls = self._soonest(robot, traffic, spots or self.spots(robot, level))
        if tolls[-1] > 0 and spots is None:  # somebody is parked there for good
            spot, tolls = self._soonest(robot, traffic, self.spots(robot, level, True))
        site, roadmap, goal = self.site, self.site.roadmap(robot, level), self.goals[robot]
        pitch, model = site.pitch(robot, level), site.model_of[robot]
        member = (
            robot, model, site.steady[robot], self._anchor(robot, level) if spot.node != NO_NODE else NO_NODE,
            move_steps(site.motion, model, pitch), np.argmax(tolls <= tolls[-1]), pitch,
            min(max(0.02 * self._room(robot), 1e-7), 0.02 * pitch), spot.point, *goal,
        )  # fmt: skip
        guide = Guide(np.array([member], MEMBER), roadmap.points, roadmap.links, self._table(robot, level, spot))
        return Destination(guide, tolls)

    def usable_level(self, robot: int, level: int) -> int:
        """`level` if its roadmap leads a robot to its goal, or else the coarsest that does."""
        return level if self._leads(robot, level) else self.level(robot) or 0

    def _leads(self, robot: int, level: int) -> bool:
        return any(spot.node != NO_NODE for spot in self.spots(robot, level)[:1])

    def _soonest(self, robot: int, traffic: Traffic, spots: list[Spot]) -> tuple[Spot, Array]:
        best, least, tries = None, math.inf, 0
        for spot in spots:
            travel = spot.metres / self.site.stride_of(robot)
            if best and (travel >= least or tries == MOST_TRIES):
                break
            self.site.watch.check()
            tolls = traffic.resting_tolls(robot, spot.point)
            tolls[: spot.ready] = math.inf
            cost = (np.maximum(np.arange(len(tolls)), travel) + tolls).min() + 10 * tolls[-1]
            tries += tolls[-1] == 0
            if best is None or cost < least:
                best, least = (spot, tolls), cost
        assert best is not None, "feasibility has shown that there is a spot"
        return best

    def _anchor(self, robot: int, level: int) -> int:
        """The node at which a robot joins the roadmap. Its first step needs only nominal clearance."""
        if (robot, level) not in self._anchors:
            site, node = self.site, NO_NODE
            for body in (site.body(robot), Body(robot, 0)):
                if node == NO_NODE:
                    node = attach(site.scene, body, site.roadmap(robot, level), as_vec(site.starts[robot]), NO_NODE)
            self._anchors[robot, level] = node
        return self._anchors[robot, level]

    def _room(self, robot: int) -> float:
        """How far from its goal's centre a robot may park, along the first axis."""
        if robot not in self._slack:
            self._slack[robot] = _room_along(self.site.scene, self.site.body(robot), self.goals[robot], (1.0, 0.0, 0.0))
        return self._slack[robot]

    def _is_roomy(self, robot: int) -> bool:
        """In a small goal the centre is best, since it leaves passers-by the most room on every side."""
        goal = self.goals[robot]
        return self._room(robot) + max(goal.half_size) - goal.half_size[0] > self.site.separation(robot) / 2

    def _survey(self, robot: int, level: int, every: bool) -> list[Spot]:
        site, body, goal = self.site, self.site.body(robot), self.goals[robot]
        roadmap, anchor, start = site.roadmap(robot, level), self._anchor(robot, level), as_vec(site.starts[robot])
        from_start = distances_to(roadmap, anchor, 0.0) if every else None
        found = []
        for point in [start, goal.center, *(self._scatter(robot, level) if every else ())]:
            site.watch.check()
            ready = ready_step(site.scene, robot, goal, point)
            if ready == NEVER or obstacle_charge(site.scene, *body, point, point) == math.inf:
                continue
            node = NO_NODE
            if anchor != NO_NODE:
                node = attach(site.scene, body, roadmap, point, int(roadmap.component[anchor]))
            metres = 0.0 if from_start is None else math.dist(point, start)
            if from_start is not None and node != NO_NODE and metres > 2 * roadmap.lattice.size:
                metres = from_start[node] + math.dist(point, roadmap.points[node])
            found.append(Spot(point, node, ready, float(metres)))
        led_to = [spot for spot in found if spot.node != NO_NODE]
        if not led_to:  # nothing shows that these are not inside an obstacle
            workspace = site.problem.workspace
            led_to = [spot for spot in found if workspace.is_free(np.array(spot.point[: workspace.dimension]))]
        return sorted(led_to, key=lambda spot: spot.metres)

    def _scatter(self, robot: int, level: int) -> list[Vec]:
        """Points all over a goal: two rings about its centre, and the roadmap's nodes."""
        site, goal, dimension = self.site, self.goals[robot], self.site.problem.dimension
        steps = (-2, -1, 0, 1, 2) if dimension == 2 else (-1, 0, 1)
        rays = np.array([ray for ray in itertools.product(steps, repeat=dimension) if math.gcd(*ray) == 1])
        rays = lift(rays) * goal.half_size
        rays /= np.maximum(np.linalg.norm(rays, axis=1, keepdims=True), 1e-300)
        room = np.array([[_room_along(site.scene, site.body(robot), goal, as_vec(ray))] for ray in rays])
        nodes = site.roadmap(robot, level).points
        nodes = nodes[(np.abs(nodes - goal.center) <= goal.half_size).all(axis=1)]
        nodes = nodes[:: len(nodes) // MOST_NODE_SPOTS + 1]
        rings = [goal.center + share * room * rays for share in (0.95, 0.5)]
        return [as_vec(point) for point in np.concatenate([*rings, nodes])]

    def _metres(self, robot: int, level: int, spot: Spot) -> float:
        straight = math.dist(spot.point, self.site.starts[robot, :3])
        if spot.node == NO_NODE or straight < 2 * self.site.pitch(robot, level):
            return straight
        return float(self._table(robot, level, spot)[self._anchor(robot, level)])

    def _table(self, robot: int, level: int, spot: Spot) -> Array:
        key = (robot, level, spot.point)
        if key not in self._tables:
            roadmap = self.site.roadmap(robot, level)
            offset = math.dist(spot.point, roadmap.points[spot.node]) if spot.node != NO_NODE else 0.0
            self._tables[key] = distances_to(roadmap, spot.node, offset)
            self._table_bytes += self._tables[key].nbytes
            while self._table_bytes > TABLE_BYTES:
                self._table_bytes -= self._tables.popitem(last=False)[1].nbytes
        self._tables.move_to_end(key)
        return self._tables[key]


@kernel
def _room_along(scene: Scene, body: Body, goal: Goal, direction: Vec) -> float:
    """How far from a goal's centre, in one direction, the goal probability still suffices."""
    spread = spread_at(scene.spreads, body.robot, body.step)[0]
    low, high = 0.0, norm(goal.half_size)
    for _ in range(20):
        middle = (low + high) / 2
        if goal_probability(goal, along(goal.center, direction, middle), spread, scene.spreads.dimension) >= scene.p_goal:
            low = middle
        else:
            high = middle
    return low
