"""Belief-𝒜: a kinodynamic tree over the beliefs of one robot, or of several composed into one."""

import dataclasses
import math

import numpy as np

from cckcbs_ros.planning.guide import Guide, joined
from cckcbs_ros.planning.heap import empty_heap, grown, grown_heap
from cckcbs_ros.planning.low_level import Request, _growth
from cckcbs_ros.planning.low_level._kdtree import NONE, KdTree, empty_kdtree
from cckcbs_ros.planning.low_level._tracks import choose_destination, trace
from cckcbs_ros.planning.low_level._world import World
from cckcbs_ros.planning.motion.moves import MOVE_COLUMNS, STATE, Track
from cckcbs_ros.planning.motion.tables import longest_move
from cckcbs_ros.risk.vectors import as_vec

FIRST_CAPACITY = 256
FIRST_PATIENCE = 20_000  # iterations before a tree is abandoned; doubled each time
MOST_ROWS = 2**19  # nodes times robots
WORK_PER_CHECK = 2e6  # nodes times robots times iterations, in case a query must visit every node


class SamplingSearch:
    """A tree that grows until it reaches the goal. The radii are in units of the roadmap's spacing.

    A tree that has grown for long without success is replaced by one with smaller radii and other spots to
    park at, as SST* does, because a fixed pruning radius can exclude every solution.
    """

    exhausted = False
    _tree: _growth.Tree
    _tuning: _growth.Tuning
    _age: int  # iterations spent on the present tree

    def __init__(self, request: Request, selection_radius: float, pruning_radius: float) -> None:
        self._request, self._site = request, request.traffic.site
        self._radii = np.array([selection_radius, pruning_radius])
        self._patience = FIRST_PATIENCE
        self._plant()

    @property
    def size(self) -> int:
        """The most nodes that the tree has held at once."""
        return int(self._tree.counts["used"][0])

    @property
    def pruned(self) -> int:
        """How many nodes have been removed from it."""
        return int(self._tree.counts["pruned"][0])

    def run(self, effort: int) -> list[Track] | None:
        site, robots = self._site, len(self._request.group)
        while effort > 0:
            site.watch.check()
            count = min(
                effort,
                int(np.clip(WORK_PER_CHECK / (robots * (self.size + 20 * robots * self._tuning.quantum)), 1, 256)),
            )
            dice = self._request.rng.random((count, _growth.SHARED_DICE + _growth.OWN_DICE * robots))
            world = World(site.scene, self._request.traffic.table, site.motion, self._guide)
            outcome = _growth.grow(world, self._tuning, self._tree, dice)
            if outcome >= 0:
                tracks = trace(site, self._guide, self._tree.nodes["parent"], self._tree.moves, outcome)
                return [self._trimmed(robot, track) for robot, track in zip(self._request.group, tracks)]
            effort, self._age = effort - count, self._age + count
            full = outcome == _growth.FULL
            if self._age > self._patience or (full and 2 * len(self._tree.nodes) * robots > MOST_ROWS):
                self._request = dataclasses.replace(self._request, vary_spot=not self._request.vary_spot)
                self._radii, self._patience = 0.7 * self._radii, 2 * self._patience
                self._plant()
            elif full:
                self._enlarge()
        return None

    def _plant(self) -> None:
        request, site, extent = self._request, self._site, self._site.problem.workspace.extent
        guides: list[Guide] = []
        for robot in request.group:
            guides.append(choose_destination(request, robot, guides).guide)
        self._guide, self._age = joined(guides), 0
        members, starts = self._guide.members, site.starts[list(request.group)]
        selection, pruning = self._radii * members["pitch"].min() * math.sqrt(len(members))
        self._tuning = _growth.Tuning(
            selection_radius=selection,
            pruning_radius=pruning,
            quantum=(quantum := max(int(members["quantum"].max()), 2)),
            metres_per_step=min(map(site.stride_of, request.group)) / 2,
            calm_step=request.traffic.calm_step,
            deadline=int(min(request.deadline, request.traffic.horizon - 2)),
            low=as_vec(extent.min),
            high=as_vec(extent.max),
        )
        features = _growth.FEATURES * len(members) + 1
        self._tree = tree = _growth.Tree(
            nodes=np.empty(FIRST_CAPACITY, _growth.NODE),
            rows=np.empty((FIRST_CAPACITY, *starts.shape)),
            anchors=np.empty((FIRST_CAPACITY, len(members)), np.int64),
            moves=np.empty((FIRST_CAPACITY, len(members), MOVE_COLUMNS)),
            counts=np.array([(0, NONE, 0, NONE)], _growth.COUNTS),
            witnesses=empty_kdtree(FIRST_CAPACITY, features),
            representatives=np.empty(FIRST_CAPACITY, np.int64),
            frontier=empty_heap(FIRST_CAPACITY),
            trial=np.zeros((len(members), longest_move(site.motion, quantum) + 1, starts.shape[1])),
            features=np.empty(features),
        )
        tree.rows[0], tree.trial[:, 0], tree.anchors[0] = starts, starts, members["anchor"]

    def _enlarge(self) -> None:
        tree, names = self._tree, ("nodes", "rows", "anchors", "moves", "representatives")
        points, costs, branches, count, stack = tree.witnesses
        self._tree = tree._replace(
            **{name: grown(getattr(tree, name), 2) for name in names},
            witnesses=KdTree(grown(points, 2), grown(costs, 2), grown(branches, 2), count, grown(stack, 2)),
            frontier=grown_heap(tree.frontier, 2),
        )

    def _trimmed(self, robot: int, track: Track) -> Track:
        """A track without the wait at its end, as far as its covariance allows."""
        moving = np.flatnonzero((track.rows[:, :STATE] != track.rows[-1, :STATE]).any(axis=1))
        ready = self._request.parking.areas[robot].ready(as_vec(track.rows[-1]))
        return Track(track.rows[: max(moving.max(initial=-1) + 1, ready) + 1])
