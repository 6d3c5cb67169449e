"""From a linear model's control to what a robot's actuators take, within their limits.

A command is a body-frame twist (vx, vy, vz, ω) or, for a `linear` model, the control itself.
"""

import math
from typing import NamedTuple

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.control.tracker import Tracker
from cckcbs_ros.model.robots import DiffDrive, Linear, RobotModel, Unicycle
from cckcbs_ros.model.wheels import arc_for, drive_arc, facing, to_body, wrap

CREEP_SPEED = 0.05  # m/s. A unicycle whose plan is slower than this counts as at rest.
# How far a resting unicycle lets itself be pushed sideways before it turns to get back. More means less
# fidgeting, and a spread that outgrows the certified one: by a tenth at 1.0, for the paper's unicycle.
RESTING_SIGMAS = 0.5


class Drive(NamedTuple):
    """A command, and the linear model's control that it amounts to, which is what the filter needs."""

    command: Array
    applied: Array


def takes_twist(model: RobotModel) -> bool:
    """Whether a model's command is a twist."""
    return not isinstance(model, Linear)


def drive(model: RobotModel, tracker: Tracker, heading: Array, dt: float) -> Drive:
    """What to command in the tracker's current step, given the robot's true heading."""
    control, limits = tracker.control(), model.actuator_limits
    if isinstance(model, Linear):
        control = control.clip(-limits.get("control", math.inf), limits.get("control", math.inf))
        return Drive(control, control)
    if isinstance(model, DiffDrive):
        return _differential(model, control, heading, dt)
    if isinstance(model, Unicycle):
        return _linearised(model, tracker, control, heading, dt)
    control = control / np.maximum(np.linalg.norm(control, axis=-1, keepdims=True) / limits.get("speed", math.inf), 1)
    command = np.zeros((*np.broadcast_shapes(control.shape[:-1], heading.shape), 4))
    command[..., : control.shape[-1]] = to_body(
        np.broadcast_to(control, (*command.shape[:-1], control.shape[-1])), heading
    )
    return Drive(command, control)


def _twist(speed: Array, turn_rate: Array) -> Array:
    return np.stack([speed, np.zeros_like(speed), np.zeros_like(speed), turn_rate], axis=-1)


def _differential(model: DiffDrive, control: Array, heading: Array, dt: float) -> Drive:
    """The arc that moves the steered point by exactly u dt, slowed as a whole if an actuator is short."""
    length, turn = arc_for(to_body(np.broadcast_to(control, (*heading.shape, 2)) * dt, heading), model.offset)
    speed, turn_rate = (model.actuator_limits.get(name, math.inf) for name in ("speed", "turn_rate"))
    excess = np.maximum(np.maximum(np.abs(length) / speed, np.abs(turn) / turn_rate) / dt, 1.0)
    length, turn = length / excess, turn / excess
    axle, after = drive_arc(-model.offset * facing(heading), heading, length, turn)
    return Drive(_twist(length / dt, turn / dt), (axle + model.offset * facing(after)) / dt)


def _linearised(model: Unicycle, tracker: Tracker, control: Array, heading: Array, dt: float) -> Drive:
    """Feedback linearisation over one step: the speed and turn that give the velocity v̂ + u dt.

    A velocity of zero has no direction, and near zero the noise would decide it. So while its plan starts,
    waits or parks, the robot keeps the plan's heading and corrects only along it, unless it has been pushed
    off to one side. Feedback may always reverse.
    """
    now, then = tracker.reference.at(tracker.step), tracker.reference.at(tracker.step + 1)
    velocity = tracker.estimate[..., 2:]
    wanted = velocity + control * dt
    ahead, left = np.moveaxis(to_body(wanted, then.headings), -1, 0)
    swerve = wrap(2 * np.arctan2(left, ahead)) / 2  # from the plan's heading, forwards or backwards
    aside = to_body(tracker.estimate[..., :2] - now.states[..., :2], then.headings)[..., 1]
    sigma = math.sqrt(max(np.linalg.eigvalsh(tracker.wander[:2, :2])[-1], 0.0))
    swing, change = (model.actuator_limits.get(name, math.inf) * dt for name in ("turn_rate", "accel"))
    resting = np.linalg.norm(then.states[..., 2:], axis=-1) < CREEP_SPEED
    # Until it has arrived, a resting robot turns aside no further than it can turn back in one step.
    spare = np.where(tracker.step < tracker.arrivals, max(swing - model.max_turn_rate * dt, 0.0), math.pi)
    allowed = np.where(resting, np.where(np.abs(aside) > RESTING_SIGMAS * sigma, spare, 0.0), math.pi)
    turn = wrap(then.headings + swerve.clip(-allowed, allowed) - heading).clip(-swing, swing)
    direction, speed = facing(heading + turn), (velocity * facing(heading)).sum(axis=-1)
    speed = (wanted * direction).sum(axis=-1).clip(speed - change, speed + change)
    return Drive(_twist(speed, turn / dt), (speed[..., None] * direction - velocity) / dt)
