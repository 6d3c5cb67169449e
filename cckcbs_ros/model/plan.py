"""A plan, and the certificate that comes with it."""

from dataclasses import dataclass

from cckcbs_ros.arrays import Array


@dataclass(frozen=True)
class Certificate:
    """Bounds for one robot: never below its true risks, and never above its true goal probability."""

    peak_risk: float  # of a collision at any one instant from step 1 on
    peak_time: float  # seconds from the start to the step in which that peak lies
    peak_source: str  # the largest share of the peak: "obstacle", "robot <name>" or "nothing"
    goal_probability: float  # at every step from its arrival on
    mission_risk: float  # of a collision at any step until the last robot arrives


@dataclass(frozen=True, eq=False)
class RobotPlan:
    """Nominal states x̌ and controls ǔ, to be tracked with u = ǔ - K (x̂ - x̌).

    There is one control fewer than states, and the last state is held for ever. `covariances` are Γ at
    each step; they may end early once converged, or go on past the last state until they are.
    """

    name: str
    gain: Array
    states: Array
    controls: Array
    covariances: Array
    headings: Array | None = None
    certificate: Certificate | None = None

    @property
    def steps(self) -> int:
        return len(self.states) - 1


@dataclass(frozen=True, eq=False)
class FleetPlan:
    """One plan per robot, in the problem's order."""

    dt: float
    p_safe: float
    robots: tuple[RobotPlan, ...]
    planning_time: float = 0.0
    warnings: tuple[str, ...] = ()

    @property
    def steps(self) -> int:
        return max(robot.steps for robot in self.robots)

    @property
    def makespan(self) -> float:
        """Seconds until the last robot arrives."""
        return self.dt * self.steps

    @property
    def sum_of_arrivals(self) -> float:
        """The cost that the planners reduce, in seconds."""
        return self.dt * sum(robot.steps for robot in self.robots)
