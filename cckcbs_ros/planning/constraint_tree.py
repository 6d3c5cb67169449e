"""CC-K-CBS (Theurkauf, Kottinger, Ahmed and Lahijanian): conflict-based search over beliefs.

A node holds a plan for every robot. Its first conflict (i, j, [t_s, t_e]) gives two children: in one, i
must respect j's beliefs over that interval, and in the other the reverse. A replan gets a fixed number of
iterations; if it fails, its node goes back into the queue and later continues the same tree. Two robots
that conflict more than B times are merged into one, and the search restarts.

The queue is ordered by the number of conflicting pairs and then by cost. The low level is not optimal, so
ordering by cost alone would promise nothing and take much longer.
"""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from cckcbs_ros.planning.job import Job
from cckcbs_ros.planning.ledger import NOBODY
from cckcbs_ros.planning.low_level import Search
from cckcbs_ros.planning.motion.moves import Track
from cckcbs_ros.planning.site import FINEST_LEVEL
from cckcbs_ros.planning.traffic import Constraint, Traffic

Group = tuple[int, ...]
Tracks = dict[int, Track]

REPLAN_EFFORT = 2000  # N. More makes failures rarer, and each of them dearer.
SECOND_TRIES = 10  # More gives shorter paths, and multiplies the time.
FIRST_ROUNDS = 500  # turns of the queue before starting again with a longer horizon; doubled each time


@dataclass
class Node:
    """A set of constraints, and plans that keep them, unless the replan of `pending` is still to succeed."""

    tracks: Tracks
    constraints: dict[Group, tuple[Constraint, ...]]
    pending: list[Group] = field(default_factory=list)
    search: Search | None = None
    failures: int = 0
    pairs: int = 0  # in conflict; while a replan is pending, the parent's
    conflict: tuple[int, Constraint] | None = None  # the first: a robot, and what it fails to respect


def plan_with_constraint_tree(job: Job) -> Traffic:
    """Plan for the whole fleet."""
    groups: Sequence[Group] = [(robot,) for robot in job.site.movable]
    for attempt in itertools.count():
        tree = ConstraintTree(job, job.empty_traffic(attempt), groups, job.options.search)
        if tree.solve(FIRST_ROUNDS * 2**attempt + len(groups)):
            break
        groups = tree.groups
    return tree.traffic


class ConstraintTree:
    """Plans for some groups of robots around whatever is already booked in `traffic`."""

    def __init__(self, job: Job, traffic: Traffic, groups: Sequence[Group], low_level: str) -> None:
        self.traffic, self.groups = traffic, list(groups)
        self._job, self._low_level = job, low_level
        self._order = itertools.count()
        self._queue: list[tuple[int, int, int, Node]] = []
        self._quarrels: Counter[frozenset[Group]] = Counter()

    def solve(self, rounds: int) -> bool:
        """Book a plan for every robot, if one is found within `rounds` turns of the queue."""
        self._restart()
        for _ in range(rounds):
            if not self._queue:
                return False
            node = heapq.heappop(self._queue)[-1]
            if node.pending:
                self._replan(node)
            elif node.conflict is None:
                self._book(node.tracks)
                return True
            else:
                self._branch(node, *node.conflict)
        return False

    def _restart(self) -> None:
        """Make a root in which each group, where it quickly can, already avoids those before it."""
        job, traffic = self._job, self.traffic
        root, robots = Node({}, dict.fromkeys(self.groups, ())), list(itertools.chain(*self.groups))
        for robot in robots:
            job.reserve_start(traffic, robot, math.inf)
        for group in sorted(self.groups, key=lambda group: (-len(group), job.lone_steps[group[0]])):
            job.site.watch.unresolved = [robot for robot in robots if robot not in root.tracks]
            for robot in group:
                traffic.cancel(robot)
            if tracks := job.search(group, traffic, self._low_level).run(REPLAN_EFFORT):
                root.tracks.update(found := self._shortened(group, tracks))
                self._book(found)
            else:
                root.pending.append(group)
        for robot in robots:
            traffic.cancel(robot)
        self._queue, self._quarrels = [], Counter()
        self._enqueue(root)

    def _branch(self, node: Node, robot: int, constraint: Constraint) -> None:
        self._job.statistics.expansions += 1
        mine, theirs = self._group_of(robot), self._group_of(constraint.robot)
        if theirs:
            self._quarrels[pair := frozenset((mine, theirs))] += 1
            if self._quarrels[pair] > self._job.options.merge_bound:
                self._job.statistics.merges += 1
                self.groups = [group for group in self.groups if group not in pair] + [mine + theirs]
                self._restart()
                return
        reverse = constraint._replace(robot=robot, track=node.tracks[robot])
        for group, added in ((mine, constraint), (theirs, reverse)):
            if group:  # a robot that is booked for good has no group, and cannot give way
                constraints = {**node.constraints, group: (*node.constraints[group], added)}
                self._replan(Node(dict(node.tracks), constraints, [group], pairs=node.pairs))

    def _replan(self, node: Node) -> None:
        group, job = node.pending[0], self._job
        with self.traffic.constrained(node.constraints[group]):
            if node.search is None:
                level = min(node.failures, FINEST_LEVEL)
                low_level = self._low_level if node.failures <= FINEST_LEVEL else "sst"
                node.search = job.search(group, self.traffic, low_level, level=level)
            else:
                job.statistics.retries += 1
            tracks = node.search.run(REPLAN_EFFORT * len(group))
            found = self._shortened(group, tracks) if tracks else {}
        if tracks or node.search.exhausted:
            node.search = None
        if tracks:
            node.tracks.update(found)
            node.pending, node.failures = node.pending[1:], 0
        else:
            node.failures += 1
        self._enqueue(node)

    def _shortened(self, group: Group, tracks: list[Track]) -> Tracks:
        """The best of a few quick searches, since a sampling planner's first path is often a poor one."""
        for _ in range(SECOND_TRIES):
            deadline = max(track.steps for track in tracks) - 1
            if deadline > 0:
                found = self._job.search(group, self.traffic, self._low_level, deadline=deadline).run(
                    REPLAN_EFFORT // 8
                )
                tracks = found or tracks
        return dict(zip(group, tracks))

    def _enqueue(self, node: Node) -> None:
        if not node.pending:
            self._validate(node)
        elif len(node.tracks) < sum(map(len, self.groups)):
            self._job.site.watch.unresolved = list(itertools.chain(*node.pending))
        cost = sum(track.steps for track in node.tracks.values())
        heapq.heappush(self._queue, (node.pairs + node.failures, cost, next(self._order), node))

    def _validate(self, node: Node) -> None:
        """Count a node's conflicts, and find the first."""
        pairs, first = set(), math.inf
        with self._booked(node.tracks):
            for robot in node.tracks:
                self._job.site.watch.check()
                culprits, fitting = self.traffic.conflicts(robot)
                steps = np.flatnonzero(culprits != NOBODY)
                pairs |= {frozenset((robot, other)) for other in culprits[steps].tolist()}
                if len(steps) and steps[0] < first:
                    first = steps[0]
                    other = int(culprits[first])
                    end = first + np.argmax(np.append(culprits[first:], NOBODY) != other)
                    # If third parties leave no room at all, they are the subject of later conflicts.
                    allowed = np.maximum(fitting[first:end], 1e-3 * self._job.site.scene.policy.budget)
                    track = self.traffic.tracks[other]
                    node.conflict = robot, Constraint(other, track, int(first), allowed, end == len(culprits))
        node.pairs = len(pairs)
        if pairs:
            self._job.site.watch.unresolved = sorted(frozenset.union(*pairs))

    @contextmanager
    def _booked(self, tracks: Tracks) -> Iterator[None]:
        self._book(tracks)
        try:
            yield
        finally:
            for robot in tracks:
                self.traffic.cancel(robot)

    def _book(self, tracks: Tracks) -> None:
        teams = {robot: group[0] for group in self.groups for robot in group}
        for robot, track in tracks.items():
            self.traffic.book(robot, track, team=teams[robot])

    def _group_of(self, robot: int) -> Group:
        return next((group for group in self.groups if robot in group), ())
