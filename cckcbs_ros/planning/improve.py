"""Shortening a valid plan by large-neighbourhood search (after MAPF-LNS, Li et al. 2021).

A delayed robot and some of those in its way are planned again, in a new order. The change is kept only if
the sum of their arrivals falls, and the bookings are free of conflict after every round.
"""

import math

import numpy as np

from cckcbs_ros.planning.job import Job
from cckcbs_ros.planning.motion.moves import Track
from cckcbs_ros.planning.traffic import Traffic

EFFORT = 4000
GREED = 1.05
LARGEST_NEIGHBOURHOOD = 6


class Improver:
    """Improves the plan that is booked in `traffic`."""

    def __init__(self, job: Job, traffic: Traffic) -> None:
        self._job, self._traffic, self._nobody = job, traffic, job.empty_traffic()
        self._robots = np.array(job.site.movable)
        self._ideal: dict[int, Track] = {}
        self._tries = np.zeros(len(job.site.robots))
        self._delay = np.zeros(len(job.site.robots))
        for robot in job.site.movable:
            traffic.table.slots["toll"][robot], traffic.table.slots["team"][robot] = math.inf, robot
            self._note(robot)

    def step(self) -> None:
        """One round. If it is interrupted, the bookings are no longer of any use."""
        rng, traffic = self._job.rng, self._traffic
        weights = (np.maximum(self._delay, 0) + 0.5)[self._robots] / (1 + self._tries[self._robots]) ** 2
        robot = int(rng.choice(self._robots, p=weights / weights.sum()))
        size = int(rng.integers(LARGEST_NEIGHBOURHOOD)) if self._tries[robot] else 0
        self._tries[robot] += 1
        others = self._in_the_way(robot)[:size] if size else []
        old = {each: traffic.tracks[each] for each in [robot, *others]}
        for each in old:
            traffic.cancel(each)
        if self._replan(old):
            for each in old:
                self._note(each)
        else:
            for each in old:
                traffic.cancel(each)
            for each, track in old.items():
                traffic.book(each, track)

    def _replan(self, old: dict[int, Track]) -> bool:
        job, traffic = self._job, self._traffic
        for robot in list(old)[1:]:
            traffic.book(robot, job.site.standing(robot), until=2)
        spare = sum(track.steps - self._least_steps(robot) for robot, track in old.items()) - 1
        for robot in old:
            traffic.cancel(robot)
            deadline = self._least_steps(robot) + spare
            found = job.search((robot,), traffic, greed=GREED, deadline=1.05 * deadline + 1).run(EFFORT)
            if found is None or found[0].steps > deadline:
                return False
            traffic.book(robot, found[0])
            spare = deadline - found[0].steps
        return True

    def _least_steps(self, robot: int) -> float:
        return 0.9 * self._job.lone_steps[robot]

    def _in_the_way(self, robot: int) -> list[int]:
        """Those who would object if a robot drove as if it were alone, in random order."""
        job, traffic = self._job, self._traffic
        if robot not in self._ideal:
            found = job.search((robot,), self._nobody, greed=GREED).run(EFFORT)
            self._ideal[robot] = found[0] if found else traffic.tracks[robot]
        current = traffic.tracks[robot]
        traffic.cancel(robot)
        traffic.book(robot, self._ideal[robot])
        others = [other for other in traffic.objectors(robot) if not job.site.robots[other].pinned]
        traffic.cancel(robot)
        traffic.book(robot, current)
        return job.rng.permutation(others).astype(int).tolist()

    def _note(self, robot: int) -> None:
        self._delay[robot] = self._traffic.tracks[robot].steps - self._job.lone_steps[robot]
