"""The Kalman filter and the feedback law that a certificate assumes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.model.plan import RobotPlan
from cckcbs_ros.model.system import System


class Reference(NamedTuple):
    """Nominal states, controls and headings, shaped [step, robot, ...]. The last row holds for ever."""

    states: Array
    controls: Array
    headings: Array

    @classmethod
    def of(cls, plans: Sequence[RobotPlan]) -> "Reference":
        """The reference of robots that share a model."""
        steps = np.arange(max(plan.steps for plan in plans) + 1)
        parts = []
        for plan in plans:
            controls = np.vstack([plan.controls.reshape(-1, len(plan.gain)), np.zeros(len(plan.gain))])
            headings = np.zeros(1) if plan.headings is None else plan.headings
            parts.append([rows.take(steps, axis=0, mode="clip") for rows in (plan.states, controls, headings)])
        return cls(*(np.stack(rows, axis=1) for rows in zip(*parts)))

    def at(self, step: int) -> "Reference":
        """One step of it."""
        return Reference(*(rows[min(step, len(rows) - 1)] for rows in self))


class Tracker:
    """Estimates the state, and gives u = ǔ - K (x̂ - x̌).

    Attributes:
        estimate: x̂, which begins at the nominal start.
        error: Σ, the covariance of x - x̂.
        wander: Λ, the covariance that x̂ - x̌ was expected to have, given which measurements came.
        arrivals: The step from which each robot's nominal control stays zero.
    """

    def __init__(self, system: System, reference: Reference, covariance: Array) -> None:
        self.system, self.reference, self.step = system, reference, 0
        self.estimate, self.error, self.wander = reference.states[0], covariance, np.zeros_like(covariance)
        moving = reference.controls.any(axis=-1)
        self.arrivals = (moving * np.arange(1, len(reference.controls) + 1)[:, None]).max(axis=0)

    def control(self) -> Array:
        """The control for the current step."""
        nominal = self.reference.at(self.step)
        return nominal.controls - (self.estimate - nominal.states) @ self.system.K.T

    def predict(self, control: Array) -> None:
        """Go to the next step, given the control that was really applied."""
        A, B, closed = self.system.A, self.system.B, self.system.A - self.system.B @ self.system.K
        self.step += 1
        self.estimate = self.estimate @ A.T + control @ B.T
        self.error = A @ self.error @ A.T + self.system.Q
        self.wander = closed @ self.wander @ closed.T

    def correct(self, measurement: Array) -> None:
        """Take in the current step's measurement y = C x + v."""
        C, R = self.system.C, self.system.R
        L = self.error @ C.T @ np.linalg.pinv(C @ self.error @ C.T + R, hermitian=True)
        learned = L @ C @ self.error
        learned = (learned + learned.T) / 2  # any asymmetry from rounding would grow from step to step
        self.estimate = self.estimate + (measurement - self.estimate @ C.T) @ L.T
        self.error, self.wander = (self.error + self.error.T) / 2 - learned, self.wander + learned
