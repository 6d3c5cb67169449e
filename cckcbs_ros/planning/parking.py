"""Where in its goal a robot should park, and the guide that leads it there."""

import math
from collections import OrderedDict
from typing import NamedTuple

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import kernel
from cckcbs_ros.model.limits import MAX_STEPS
from cckcbs_ros.planning.goal_area import GoalArea
from cckcbs_ros.planning.guide import MEMBER, Guide
from cckcbs_ros.planning.motion.tables import move_steps
from cckcbs_ros.planning.roadmap import NO_NODE, Body, Roadmap, attach, distances_to
from cckcbs_ros.planning.scene import Scene
from cckcbs_ros.planning.site import FINEST_LEVEL, Site
from cckcbs_ros.planning.traffic import Traffic
from cckcbs_ros.risk.vectors import Vec, as_vec, vec_at

MOST_TRIES = 8  # of spots that are free in the end, before the best so far is taken
TABLE_BYTES = 400 * 2**20  # for cached tables of distances


class Spot(NamedTuple):
    """A place to park."""

    point: Vec
    node: int  # of the roadmap; NO_NODE if that does not lead there
    metres: float  # from the start, or 0 where that has not been needed


class Destination(NamedTuple):
    """A guide to a spot, and by step the tolls for resting there from then on."""

    guide: Guide
    roadmap: Roadmap
    tolls: Array


class Parking:
    """Finds each robot's spots, as they are needed, and keeps them."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self.areas = {robot: GoalArea(site, robot) for robot in site.movable}
        self._anchors: dict[tuple[int, int], int] = {}
        self._spots: dict[tuple[int, int, bool], list[Spot]] = {}
        self._tables: OrderedDict[tuple[int, int, Vec], Array] = OrderedDict()
        self._table_bytes = 0

    def level(self, robot: int) -> int | None:
        """The coarsest level whose roadmap leads a robot to its goal, if any does."""
        return next((level for level in range(FINEST_LEVEL + 1) if self.leads(robot, level)), None)

    def lone_steps(self, robot: int) -> float:
        """About how long a robot would take with nobody else around."""
        level = self.level(robot) or 0
        spot = self.spots(robot, level)[0]
        return max(
            self._metres(robot, level, spot) / self.site.stride_of(robot),
            min(self.areas[robot].ready(spot.point), MAX_STEPS),
        )

    def spots(self, robot: int, level: int, every: bool = False) -> list[Spot]:
        """Spots in order of preference. Unless `every` is set, a small goal offers only its best."""
        every = every or self._is_roomy(robot)
        if (robot, level, every) not in self._spots:
            self.site.watch.check()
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
        site, roadmap, goal = self.site, self.site.roadmap(robot, level), self.areas[robot].goal
        pitch, model = site.pitch(robot, level), site.model_of[robot]
        member = (
            robot, model, site.steady[robot], self.anchor(robot, level) if spot.node != NO_NODE else NO_NODE,
            move_steps(site.motion, model, pitch), np.argmax(tolls <= tolls[-1]), pitch,
            min(max(0.02 * self.areas[robot].room.min(), 1e-7), 0.02 * pitch), spot.point, *goal,
        )  # fmt: skip
        guide = Guide(np.array([member], MEMBER), roadmap.points, roadmap.links, self._table(robot, level, spot))
        return Destination(guide, roadmap, tolls)

    def usable_level(self, robot: int, level: int) -> int:
        """`level` if its roadmap leads a robot to its goal, or else the coarsest that does."""
        return level if self.leads(robot, level) else self.level(robot) or 0

    def leads(self, robot: int, level: int) -> bool:
        """Whether the roadmap of a level connects a robot's start to its goal."""
        return any(spot.node != NO_NODE for spot in self.spots(robot, level)[:1])

    def _soonest(self, robot: int, traffic: Traffic, spots: list[Spot]) -> tuple[Spot, Array]:
        best, least, tries = None, math.inf, 0
        for spot in spots:
            travel = spot.metres / self.site.stride_of(robot)
            if best and (travel >= least or tries == MOST_TRIES):
                break
            self.site.watch.check()
            tolls = traffic.resting_tolls(robot, spot.point)
            tolls[: self.areas[robot].ready(spot.point)] = math.inf
            cost = (np.maximum(np.arange(len(tolls)), travel) + tolls).min() + 10 * tolls[-1]
            tries += tolls[-1] == 0
            if best is None or cost < least:
                best, least = (spot, tolls), cost
        assert best is not None, "feasibility has shown that there is a spot"
        return best

    def anchor(self, robot: int, level: int) -> int:
        """The node at which a robot joins the roadmap. Its first step needs only nominal clearance."""
        if (robot, level) not in self._anchors:
            site, node = self.site, NO_NODE
            for body in (site.body(robot), Body(robot, 0)):
                if node == NO_NODE:
                    node = attach(site.scene, body, site.roadmap(robot, level), as_vec(site.starts[robot]), NO_NODE)
            self._anchors[robot, level] = node
        return self._anchors[robot, level]

    def _is_roomy(self, robot: int) -> bool:
        """In a small goal the centre is best, since it leaves passers-by the most room on every side."""
        return bool(self.areas[robot].room.max() > self.site.separation(robot) / 2)

    def _survey(self, robot: int, level: int, every: bool) -> list[Spot]:
        site, body, start = self.site, self.site.body(robot), as_vec(self.site.starts[robot])
        roadmap, anchor = site.roadmap(robot, level), self.anchor(robot, level)
        points = self.areas[robot].places(every)
        nodes, metres = np.full(len(points), NO_NODE), np.zeros(len(points))
        if anchor != NO_NODE:
            _attach_all(site.scene, body, roadmap, points, int(roadmap.component[anchor]), nodes)
        if every:
            metres = np.linalg.norm(points - start, axis=1)
        if every and (nodes != NO_NODE).any():
            points, metres, nodes = (array[nodes != NO_NODE] for array in (points, metres, nodes))
            around = distances_to(roadmap, anchor, 0.0)[nodes] + np.linalg.norm(points - roadmap.points[nodes], axis=1)
            metres = np.where(metres > 2 * roadmap.lattice.size, around, metres)
        spots = map(Spot, map(tuple, points.tolist()), nodes.tolist(), metres.tolist())
        return sorted(spots, key=lambda spot: (spot.node == NO_NODE, spot.metres))

    def _metres(self, robot: int, level: int, spot: Spot) -> float:
        straight = math.dist(spot.point, self.site.starts[robot, :3])
        if spot.node == NO_NODE or straight < 2 * self.site.pitch(robot, level):
            return straight
        return float(self._table(robot, level, spot)[self.anchor(robot, level)])

    def _table(self, robot: int, level: int, spot: Spot) -> Array:
        key = (robot, level, spot.point)
        if key not in self._tables:
            self.site.watch.check()
            roadmap = self.site.roadmap(robot, level)
            offset = math.dist(spot.point, roadmap.points[spot.node]) if spot.node != NO_NODE else 0.0
            self._tables[key] = distances_to(roadmap, spot.node, offset)
            self._table_bytes += self._tables[key].nbytes
            while self._table_bytes > TABLE_BYTES:
                self._table_bytes -= self._tables.popitem(last=False)[1].nbytes
        self._tables.move_to_end(key)
        return self._tables[key]


@kernel
def _attach_all(scene: Scene, body: Body, roadmap: Roadmap, points: Array, component: int, nodes: Array) -> None:
    for index in range(len(points)):
        nodes[index] = attach(scene, body, roadmap, vec_at(points, index), component)
