"""What a high-level planner is handed."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.model.limits import MAX_STEPS
from cckcbs_ros.planning.low_level import Request, Search, begin_search
from cckcbs_ros.planning.motion.moves import SPEED, UNICYCLE
from cckcbs_ros.planning.options import Options
from cckcbs_ros.planning.parking import Parking
from cckcbs_ros.planning.site import Site
from cckcbs_ros.planning.traffic import Traffic

MOST_LEDGER_ENTRIES = 5e7  # robots times steps


@dataclass
class Statistics:
    """What the constraint tree did."""

    expansions: int = 0
    retries: int = 0  # of a replan that had failed, continuing its tree
    merges: int = 0


@dataclass
class Job:
    """A prepared problem, the caller's choices, and the one source of randomness."""

    site: Site
    parking: Parking
    covariances: list[Array]  # each robot's Γ by step
    options: Options
    rng: np.random.Generator
    statistics: Statistics = field(default_factory=Statistics)

    @cached_property
    def lone_steps(self) -> dict[int, float]:
        """About how long each movable robot would take by itself."""
        return {robot: self.parking.lone_steps(robot) for robot in self.site.movable}

    def empty_traffic(self, attempt: int = 0) -> Traffic:
        """Traffic with room for detours and queues, and twice as much at each attempt."""
        site = self.site
        longest = max((self.lone_steps[robot] + 4 * self.getaway(robot) for robot in site.movable), default=0)
        queue = sum(site.separation(robot) / site.stride_of(robot) for robot in site.movable[:100])
        horizon = (3 * longest + 2 * queue + min(site.settled, 200) + 100) * 2 ** min(attempt, 10)
        return Traffic(site, int(min(horizon, MAX_STEPS, max(MOST_LEDGER_ENTRIES / len(site.robots), 1.5 * longest))))

    def getaway(self, robot: int) -> int:
        """The steps that a robot needs to turn and get clear of its start."""
        model = self.site.motion.models[self.site.model_of[robot]]
        steps = self.site.separation(robot) / model["stride"]
        if model["kind"] == UNICYCLE:
            speeding_up = math.sqrt(2 * self.site.separation(robot) / model["max_accel"])
            steps += (math.pi / 2 / model["max_turn_rate"] + speeding_up) / model["dt"]
        return math.ceil(min(steps, MAX_STEPS)) + 1

    def reserve_start(self, traffic: Traffic, robot: int, toll: float) -> None:
        """Keep others off a robot that has no plan yet, for as long as it would need to get away."""
        moving = self.site.starts[robot, SPEED] != 0
        traffic.book(robot, self.site.standing(robot), toll=toll, until=1 if moving else self.getaway(robot))

    def search(self, group: tuple[int, ...], traffic: Traffic, low_level: str = "", **hints: Any) -> Search:
        """Begin a low-level search, by default with the planner that the caller chose."""
        return begin_search(low_level or self.options.search, Request(group, self.parking, traffic, self.rng, **hints))
