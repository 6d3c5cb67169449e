"""Simulated true robots, with process and sensor noise."""

from collections.abc import Sequence

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.model.problem import Robot
from cckcbs_ros.model.robots import DiffDrive, Linear, Unicycle
from cckcbs_ros.model.wheels import drive_arc, facing, to_world


class Plant:
    """Robots of one model and start covariance, shaped [run, robot, ...], drawn from their start beliefs."""

    def __init__(self, robots: Sequence[Robot], runs: int, dt: float, rng: np.random.Generator) -> None:
        self.model, self.system = robots[0].model, robots[0].system
        self._dt, self._rng, self._shape = dt, rng, (runs, len(robots))
        self._process, self._sensor = _root(self.system.Q), _root(self.system.R)
        self.state = np.array([robot.mean for robot in robots]) + self._noise(_root(robots[0].covariance))
        self.heading = np.tile([robot.heading for robot in robots], (runs, 1))

    @property
    def body(self) -> Array:
        """Where the middle of each body is."""
        position = self.state[..., self.system.position]
        return position - self.model.lever * facing(self.heading) if self.model.lever else position

    def measure(self) -> Array:
        """y = C x + v"""
        return self.state @ self.system.C.T + self._noise(self._sensor)

    def disturb(self) -> None:
        """Add one step's process noise."""
        self.state = self.state + self._noise(self._process)

    def apply_control(self, control: Array) -> None:
        """One step of the linear model, without noise."""
        self.state = self.state @ self.system.A.T + control @ self.system.B.T

    def apply_command(self, command: Array) -> None:
        """One step of the real mechanism, which for wheels is not linear, without noise."""
        model, dt = self.model, self._dt
        if isinstance(model, Linear):
            self.apply_control(command)
        elif isinstance(model, DiffDrive):
            axle, self.heading = drive_arc(self.body, self.heading, command[..., 0] * dt, command[..., 3] * dt)
            self.state = axle + model.offset * facing(self.heading)
        elif isinstance(model, Unicycle):  # the wheels reach the commanded speed by the end of the step
            self.heading = self.heading + command[..., 3] * dt
            self.apply_control((command[..., :1] * facing(self.heading) - self.state[..., 2:]) / dt)
        else:
            self.apply_control(to_world(command[..., : self.system.state_size], self.heading))

    def _noise(self, root: Array) -> Array:
        return self._rng.standard_normal((*self._shape, len(root))) @ root.T


def _root(covariance: Array) -> Array:
    """A matrix S with S Sᵀ equal to a covariance, which may be singular."""
    variances, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(variances.clip(0))
