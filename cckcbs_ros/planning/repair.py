"""The default planner: a root planned in sequence, conflicts settled locally, and CC-K-CBS for the knots.

Robots are planned one at a time around those already booked, the shortest trip first, so the bookings are
always free of conflict. A robot that would lose too much time that way may cross others at a toll; they
are then displaced, and plan again. This is how a parked robot comes to step aside and return. Each
displacement raises the tolls of both sides, so a quarrel is not repeated in the same form, and a robot
with many setbacks also tries leaving late, other spots and finer roadmaps. If the number of robots
without a plan stops falling, those in the thick of it go to the constraint tree, with sampling and merging.
"""

import itertools
import math
from collections import deque
from typing import Any

import numpy as np

from cckcbs_ros.planning.constraint_tree import ConstraintTree
from cckcbs_ros.planning.job import Job
from cckcbs_ros.planning.motion.moves import Track
from cckcbs_ros.planning.site import FINEST_LEVEL
from cckcbs_ros.planning.traffic import Traffic

TOLL = 12  # getaways of delay that a robot accepts before it displaces another; more means longer searches
EFFORT = 20_000  # moves that one search may try
DISCOUNTS = (1.0, 0.1)  # of the tolls, for one search after another
SETBACKS_PER_LEVEL = 6
LARGEST_KNOT = 5
PATIENCE = 10  # turns without a gain that make a stall, plus one for every two robots
STALLS_PER_ATTEMPT = 4


def plan_by_repair(job: Job) -> Traffic:
    """Plan for the whole fleet."""
    for attempt in itertools.count():
        repair = Repair(job, attempt)
        if repair.run():
            break
    return repair.traffic


class Repair:
    """One attempt. Each later one has a longer horizon, more patience and a more random order."""

    def __init__(self, job: Job, attempt: int) -> None:
        self.traffic, self._nobody = job.empty_traffic(attempt), job.empty_traffic(attempt)
        self._job, self._attempt = job, attempt
        noise = job.rng.lognormal(0.0, 0.1 + attempt, len(job.site.robots))
        self._waiting = deque(sorted(job.site.movable, key=lambda robot: job.lone_steps[robot] * noise[robot]))
        self._planned: set[int] = set()
        self._setbacks = np.zeros(len(job.site.robots), int)
        self._recent: deque[tuple[int, int]] = deque(maxlen=50)  # who displaced whom
        self._toll = TOLL * float(np.median([job.getaway(robot) for robot in self._waiting] or 0))

    def run(self) -> bool:
        """Whether every robot got a plan."""
        for robot in self._waiting:
            self._job.reserve_start(self.traffic, robot, 4 * self._toll)
        for stall in range(STALLS_PER_ATTEMPT):
            if self._work(patience=(PATIENCE + len(self._setbacks) // 2) * 2**self._attempt):
                return True
            self._untangle(rounds=20 * 2 ** (stall + self._attempt))
        return not self._waiting

    def _work(self, patience: int) -> bool:
        """Plan waiting robots until none is left, or `patience` turns in a row have brought no gain."""
        fewest, idle = len(self._waiting), 0
        while self._waiting and idle < patience:
            waiting = set(self._waiting)
            rivals = {winner for winner, loser in self._recent if loser in waiting}
            self._job.site.watch.unresolved = list(waiting | rivals)
            robot = self._waiting[0]
            self.traffic.cancel(robot)
            track = self._find_track(robot)
            self._waiting.popleft()
            if track is None or not self._force_in(robot, track):
                self._setbacks[robot] += SETBACKS_PER_LEVEL // 2
                self._waiting.append(robot)
                idle += 5
            fewest, idle = (len(self._waiting), 0) if len(self._waiting) < fewest else (fewest, idle + 1)
        return not self._waiting

    def _find_track(self, robot: int) -> Track | None:
        """Search at the full tolls and, while that takes too long, at lower ones and then as if alone."""
        job, setbacks, traffic = self._job, int(self._setbacks[robot]), self.traffic
        guided = job.parking.level(robot) is not None
        low_level = job.options.search if guided or job.options.low_level else "sst"
        effort = EFFORT * 2**self._attempt if low_level == "lattice" else EFFORT // 10 * (1 + setbacks)
        hints = self._variations(robot, setbacks)
        for discount in DISCOUNTS:
            with traffic.scaled_tolls(discount):
                if tracks := job.search((robot,), traffic, low_level, **hints).run(effort):
                    return tracks[0]
            hints.pop("departure", None)
        if tracks := job.search((robot,), self._nobody, low_level, **hints).run(effort):
            return tracks[0]
        job.site.watch.hint = f"; no path was found for {job.site.robots[robot].name} even by itself"
        return None

    def _variations(self, robot: int, setbacks: int) -> dict[str, Any]:
        """What a troubled robot does differently this time. Finer roadmaps are too slow while many wait."""
        job, chance = self._job, self._job.rng.random(4)
        finest = min(setbacks // SETBACKS_PER_LEVEL + self._attempt, FINEST_LEVEL)
        delay = chance[1] * min(setbacks * job.getaway(robot), self.traffic.horizon / 4)
        return {
            "departure": int(delay) if setbacks >= 2 and chance[0] < 0.5 else 0,
            "level": int(chance[2] * (finest + 1)) if len(self._waiting) <= LARGEST_KNOT else 0,
            "vary_spot": setbacks >= 3 and chance[3] < 0.3,
        }

    def _force_in(self, robot: int, track: Track) -> bool:
        """Book a track, and displace whoever objects. False if that includes a pinned robot."""
        traffic = self.traffic
        traffic.book(robot, track, toll=self._toll)
        while objectors := traffic.objectors(robot):
            if any(traffic.site.robots[other].pinned for other in objectors):
                traffic.cancel(robot)
                return False
            for other, step in objectors.items():
                # One that had already parked is likely to be in the way of others too, so it goes last.
                self._displace(other, last=other in self._planned and step >= traffic.tracks[other].steps)
                self._setbacks[other] += 1
                self._recent.append((robot, other))
            self._setbacks[robot] += 1
        traffic.table.slots["toll"][robot] = self._toll * (1 + self._setbacks[robot])
        self._planned.add(robot)
        return True

    def _displace(self, robot: int, last: bool = False) -> None:
        self.traffic.cancel(robot)
        if robot in self._planned:
            self._planned.remove(robot)
        else:
            self._waiting.remove(robot)
        if last:
            self._waiting.append(robot)
            self._job.reserve_start(self.traffic, robot, 4 * self._toll)
        else:
            self._waiting.appendleft(robot)

    def _untangle(self, rounds: int) -> None:
        """Hand the most troubled waiting robot, and those it has quarrelled with, to the constraint tree."""
        knot = [max(self._waiting, key=lambda robot: self._setbacks[robot])]
        for pair in [*reversed(self._recent)] * 2:
            if len(knot) < LARGEST_KNOT and len(outside := set(pair) - set(knot)) == 1:
                knot += outside
        for robot in knot:
            self._displace(robot)
        with self.traffic.scaled_tolls(math.inf):
            solved = ConstraintTree(self._job, self.traffic, [(robot,) for robot in knot], "sst").solve(rounds)
        for robot in knot if solved else ():
            track = self.traffic.tracks[robot]
            self.traffic.cancel(robot)
            self.traffic.book(robot, track, toll=self._toll * (1 + self._setbacks[robot]))
            self._waiting.remove(robot)
            self._planned.add(robot)
