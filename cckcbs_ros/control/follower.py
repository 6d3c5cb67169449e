"""One real robot following its plan: the tracker, and the watch on whether its certificate still holds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.control.drives import drive, takes_twist
from cckcbs_ros.control.tracker import Reference, Tracker
from cckcbs_ros.errors import CckcbsError
from cckcbs_ros.model import values
from cckcbs_ros.model.plan import RobotPlan
from cckcbs_ros.model.robots import RobotModel, Unicycle
from cckcbs_ros.model.system import System
from cckcbs_ros.model.wheels import facing, wrap

FLOOR = 0.005**2  # added to every variance in a test, so that a model without noise does not trip on rounding


class Void(CckcbsError):
    """What the certificate assumes is no longer true."""


class Reading(NamedTuple):
    """A measurement y = C x + v, the true heading, and how many seconds before the step they were taken."""

    values: Array
    heading: float
    age: float = 0.0


class Gates(NamedTuple):
    """When to refuse or give up. Ordinary noise passes 5σ about 4 times in a million, and 6.5σ once in 10⁹."""

    missed_steps: int = 5
    deviation_sigmas: float = 6.5
    start_sigmas: float = 5.0
    start_heading: float = 0.35  # radians, for a unicycle


class Follower:
    """Call `begin` at step 0 and `advance` at each later one. Each returns the command for that step."""

    def __init__(self, model: RobotModel, system: System, plan: RobotPlan, dt: float, gates: Gates) -> None:
        self.model, self.plan, self.dt, self.gates = model, plan, dt, gates
        self.tracker = Tracker(system, Reference.of([plan]), plan.covariances[0])
        self.heading = 0.0
        self.halted = False
        self._missed = 0
        self._last = drive(model, self.tracker, np.zeros(1), dt)

    @property
    def arrived(self) -> bool:
        return self.tracker.step >= self.plan.steps

    def objection_to_start(self, readings: Sequence[Reading], holding: bool = False) -> str:
        """Why a robot with these recent readings is not at its start; empty if it is.

        One that is `holding` an earlier goal, and has been found ready once, is allowed its jitter.
        """
        system, start = self.tracker.system, self.plan.states[0]
        offset = np.mean([reading.values for reading in readings], axis=0) - system.C @ start
        sigmas = _sigmas(offset, system.C @ self.plan.covariances[0] @ system.C.T + system.R / len(readings))
        if sigmas > (self.gates.deviation_sigmas if holding else self.gates.start_sigmas) + 0.2 * (len(offset) - 2):
            where = values.point(start[system.position])
            return f"is not at its start {where}: it measures {values.point(offset)} off, which is {sigmas:.1f}σ"
        if isinstance(self.model, Unicycle) and not holding:
            turn = abs(float(wrap(readings[-1].heading - self.tracker.reference.headings[0, 0])))
            if turn > self.gates.start_heading:
                return f"faces {turn:.2f} rad away from its start heading"
        return ""

    def begin(self, heading: float) -> Array:
        """The first command. The plan's start belief already holds all that is known."""
        self.heading = heading
        return self._command()

    def advance(self, reading: Reading | None) -> Array:
        """Go to the next step, predicting only if there is no reading. Raises `Void` when it must."""
        tracker = self.tracker
        before = tracker.estimate
        tracker.predict(self._last.applied)
        if reading is None:
            self._missed += 1
            self.heading += self._last.command[0, 3] * self.dt if takes_twist(self.model) else 0.0
        else:
            self._missed, since = 0, reading.age / self.dt
            tracker.correct(reading.values + since * (tracker.estimate - before) @ tracker.system.C.T)
            self.heading = reading.heading + (
                self._last.command[0, 3] * reading.age if takes_twist(self.model) else 0.0
            )
        if not self.halted:
            self._check_assumptions()
        return self._command()

    def expect_next_plan(self) -> None:
        """Have a parked unicycle face its planned heading again, since the next plan begins with it."""
        self.tracker.arrivals = np.array([math.inf])

    def halt(self) -> Array:
        """Give up the plan, and hold the present place, by prediction alone if need be. Returns the first command.

        This is for a `linear` robot, which would coast on a zero command.
        """
        here = np.zeros_like(self.tracker.estimate)
        here[:, self.tracker.system.position] = self.tracker.estimate[:, self.tracker.system.position]
        self.tracker.reference = Reference(here[None], self.tracker.reference.controls[-1:], np.zeros((1, 1)))
        self.halted = True
        return self._command()

    def body(self) -> tuple[Array, Array]:
        """The estimated state with its position moved to the middle of the body, and the filter's Σ."""
        state = self.tracker.estimate[0]
        return state - self.model.lever * facing(self.heading) if self.model.lever else state, self.tracker.error

    def next_start(self) -> tuple[Array, Array, float]:
        """A mean, covariance and heading to plan the next trip from.

        A robot that holds its goal keeps wandering with spread Λ, so at any later time its distance from
        the present estimate has the covariance Σ + 2Λ.
        """
        mean, covariance = self.body()
        heading = self.heading
        if self.arrived and isinstance(self.model, Unicycle):
            heading = float(self.tracker.reference.headings[-1, 0])
        return mean, covariance + 2 * self.tracker.wander * self.arrived, heading

    def _command(self) -> Array:
        self._last = drive(self.model, self.tracker, np.array([self.heading]), self.dt)
        return self._last.command[0]

    def _check_assumptions(self) -> None:
        if self._missed >= self.gates.missed_steps:
            raise Void(f"had no measurement for {self._missed} steps ({self._missed * self.dt:.3g} s)")
        tracker, system = self.tracker, self.tracker.system
        offset = (tracker.estimate - tracker.reference.at(tracker.step).states)[0, system.position]
        sigmas = _sigmas(offset, system.position_block(tracker.error + tracker.wander))
        if not sigmas <= self.gates.deviation_sigmas:
            raise Void(f"is {math.hypot(*offset):.3g} m from its plan, which is {sigmas:.1f}σ of its predicted spread")


def _sigmas(offset: Array, covariance: Array) -> float:
    return math.sqrt(offset @ np.linalg.solve(covariance + FLOOR * np.eye(len(offset)), offset))
