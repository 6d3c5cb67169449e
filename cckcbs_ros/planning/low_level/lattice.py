"""Weighted A* over motion primitives in space and time: the default planner's low level.

States are continuous and follow the robot's true model; the roadmap only supplies the distance to go and
decides which states count as the same (as in hybrid A*, Dolgov et al. 2010). Time tells states apart only
while something moves nearby, which gives most of the saving of safe intervals. A conflict with a track
whose toll is finite is allowed at that price, so a blocked robot reports whom it would have to displace.
"""

import numpy as np

from cckcbs_ros.planning.detours import around_parked
from cckcbs_ros.planning.heap import grown, grown_heap
from cckcbs_ros.planning.low_level import Request, _astar
from cckcbs_ros.planning.low_level._tracks import choose_destination, trace
from cckcbs_ros.planning.low_level._world import World
from cckcbs_ros.planning.motion.moves import Track
from cckcbs_ros.planning.motion.tables import longest_move
from cckcbs_ros.risk.vectors import as_vec

JOINT = False
MOST_NODES = 2**20
MOVES_PER_CHECK, STEPS_PER_CHECK = 500, 200_000  # whichever may come first
# After so many moves a search starts again, with its greed raised to this power and with distances that avoid
# parked robots; the last time, also with fewer kinds of move. In a crowd, any path soon is worth more than a
# short one late.
RESTARTS = ((1000, 3), (5000, 6))


class LatticeSearch:
    """One robot's search."""

    def __init__(self, request: Request) -> None:
        self._request, self._site = request, request.traffic.site
        self._guide, self._roadmap, tolls = choose_destination(request, request.group[0], [])
        self._plain_guide = self._guide
        best_finish = np.minimum.accumulate((np.arange(len(tolls)) + tolls)[::-1])[::-1].copy()
        self._terms = _astar.Terms(
            request.greed, False, request.departure, float(request.deadline), len(tolls) - 1, tolls, best_finish
        )
        self._tree, self._tried, self._restarts = self._plant(), 0, list(RESTARTS)
        self.exhausted = tolls[-1] == np.inf

    def run(self, effort: int) -> list[Track] | None:
        site, traffic = self._site, self._request.traffic
        while effort > 0 and not self.exhausted:
            site.watch.check()
            world = World(site.scene, traffic.table, site.motion, self._guide)
            moves = min(effort, MOVES_PER_CHECK, STEPS_PER_CHECK // len(self._tree.trial))
            outcome = _astar.search(world, self._terms, self._tree, moves)
            if outcome == _astar.SEARCHING:
                effort, self._tried = effort - moves, self._tried + moves
                if self._restarts and self._tried >= self._restarts[0][0]:
                    self._restart(self._restarts.pop(0)[1])
            elif outcome == _astar.FULL and len(self._tree.nodes) < MOST_NODES:
                self._grow()
            elif outcome < 0:
                self.exhausted = True
            elif self._can_stay(outcome):
                tree = self._tree
                return trace(site, self._guide, tree.nodes["parent"], tree.moves[:, None], outcome)
        return None

    def _restart(self, power: int) -> None:
        self._guide = around_parked(self._plain_guide, self._roadmap, self._request.traffic)
        self._terms = self._terms._replace(greed=self._request.greed**power, sparse=not self._restarts)
        self._tree = self._plant()

    def _plant(self) -> _astar.Tree:
        start, quantum = self._site.starts[self._request.group[0]], self._guide.members["quantum"][0]
        tree = _astar.empty_tree(len(start), longest_move(self._site.motion, quantum))
        tree.rows[0] = start
        return tree

    def _can_stay(self, node: int) -> bool:
        """Whether the end holds up where the robot really stops, which may be a little off its spot."""
        (robot,), point = self._request.group, as_vec(self._tree.rows[node])
        if np.abs(self._guide.members["spot"][0] - point).max() < 1e-9:
            return True
        step = min(self._tree.nodes["step"][node], self._terms.calm_step)
        ready = self._request.parking.areas[robot].ready(point)
        return ready <= step and self._request.traffic.resting_tolls(robot, point)[step] < np.inf

    def _grow(self) -> None:
        tree = self._tree
        self._tree = tree._replace(
            nodes=grown(tree.nodes, 4),
            rows=grown(tree.rows, 4),
            moves=grown(tree.moves, 4),
            buckets=np.full(4 * len(tree.buckets), -1),
            open=grown_heap(tree.open, 4),
        )
        _astar.rehash(self._tree)


def begin(request: Request) -> LatticeSearch:
    """Start a search for one robot."""
    return LatticeSearch(request)
