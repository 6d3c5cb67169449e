"""The first rule of a valid plan: it begins at the start, follows the model, keeps its limits and rests."""

import math

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import InvalidPlan
from cckcbs_ros.model import values
from cckcbs_ros.model.limits import MAX_STEPS
from cckcbs_ros.model.plan import RobotPlan
from cckcbs_ros.model.problem import Robot
from cckcbs_ros.model.robots import DiffDrive, Linear, SingleIntegrator, Unicycle

LIMIT_TOLERANCE = 1e-6
MODEL_TOLERANCE = 1e-5  # in one step
TOTAL_SLIP = 2e-4  # over all steps


def check_motion(robot: Robot, plan: RobotPlan, dt: float) -> None:
    """Raise `InvalidPlan` unless the robot can follow its nominal plan."""
    system, model = robot.system, robot.model
    _check_sizes(robot, plan)
    x, u = plan.states, plan.controls.reshape(-1, system.control_size)
    if np.abs(x[0] - robot.mean).max() > LIMIT_TOLERANCE:
        raise InvalidPlan(f"begins at {values.point(x[0])}, not at its start {values.point(robot.mean)}")
    slip = x[1:] - x[:-1] @ system.A.T - u @ system.B.T
    _at_most(np.abs(slip).max(axis=1), 0.0, "breaks its dynamics: the next state is off by", MODEL_TOLERANCE)
    _at_most(np.abs(slip.cumsum(axis=0)).max(axis=1), 0.0, "breaks its dynamics: small errors add up to", TOTAL_SLIP)
    if np.abs(system.A @ x[-1] - x[-1]).max() > MODEL_TOLERANCE * min(10 * dt, 1.0):
        raise InvalidPlan(f"does not end at rest: its last state is {values.point(x[-1])}")
    if robot.pinned:
        _at_most(np.abs(x - x[0]).max(axis=1), 0.0, "is pinned, but moves by")
    if isinstance(model, SingleIntegrator):
        _at_most(np.linalg.norm(u, axis=1), model.max_speed, "is too fast:")
    elif isinstance(model, DiffDrive):
        _at_most(np.linalg.norm(u, axis=1), model.point_speed(dt), "is too fast for its wheels:")
    elif isinstance(model, Unicycle):
        _check_unicycle(model, robot.heading, plan, dt)
    elif isinstance(model, Linear):
        for name, rows, box in (("control", u, model.control_bounds), ("state", x, model.state_bounds)):
            if box is not None:
                _at_most(np.maximum(box.min - rows, rows - box.max).max(axis=1), 0.0, f"leaves its {name}_bounds by")


def _check_sizes(robot: Robot, plan: RobotPlan) -> None:
    n, m = robot.system.state_size, robot.system.control_size
    steps = plan.steps if plan.states.ndim else -1
    if not 0 <= steps <= MAX_STEPS:
        raise InvalidPlan(f"must have 0 to {MAX_STEPS:,} steps")
    shapes: dict[str, tuple[Array, tuple[int, ...]]] = {
        "states": (plan.states, (steps + 1, n)),
        "K": (plan.gain, (m, n)),
    }
    if steps or plan.controls.size:
        shapes["controls"] = plan.controls, (steps, m)
    if plan.headings is not None:
        shapes["headings"] = plan.headings, (steps + 1,)
    shapes["covariances"] = plan.covariances, (max(plan.covariances.size // (n * n), 1), n, n)
    for name, (array, shape) in shapes.items():
        if array.shape != shape:
            raise InvalidPlan(f"{name} must have the shape {shape}, got {array.shape}")
        if not np.isfinite(array).all():
            raise InvalidPlan(f"{name} must be finite")


def _check_unicycle(model: Unicycle, start_heading: float, plan: RobotPlan, dt: float) -> None:
    if plan.headings is None:
        raise InvalidPlan("headings is missing, and a unicycle needs one for each state")
    headings = np.unwrap(plan.headings)
    if abs(math.remainder(headings[0] - start_heading, math.tau)) > LIMIT_TOLERANCE:
        raise InvalidPlan(f"begins with heading {headings[0]:.6g}, not with its start's {start_heading:.6g}")
    vx, vy = plan.states[:, 2], plan.states[:, 3]
    speed, sideways = (vx * np.cos(headings) + vy * np.sin(headings), vy * np.cos(headings) - vx * np.sin(headings))
    _at_most(np.abs(sideways), 0.0, "slides sideways at", MODEL_TOLERANCE)
    _at_most(np.abs(speed), model.max_speed, "is too fast:")
    if not model.reverse:
        _at_most(-speed, 0.0, "reverses at")
    _at_most(np.abs(np.diff(speed)) / dt, model.max_accel, "accelerates too hard:", LIMIT_TOLERANCE / dt)
    _at_most(np.abs(np.diff(headings)) / dt, model.max_turn_rate, "turns too hard:", LIMIT_TOLERANCE / dt)


def _at_most(amounts: Array, limit: float, fault: str, tolerance: float = LIMIT_TOLERANCE) -> None:
    over = amounts > limit + tolerance
    if over.any():
        step = int(over.argmax())
        against = f", over the limit of {limit:.6g}" if limit else ""
        raise InvalidPlan(f"{fault} {amounts[step]:.6g} at step {step}{against}")
