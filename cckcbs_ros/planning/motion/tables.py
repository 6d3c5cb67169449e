"""Between the models of a problem and the rows that the searches work on."""

import math
from collections.abc import Sequence

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import naming
from cckcbs_ros.model.problem import Robot
from cckcbs_ros.model.robots import DiffDrive, Linear, SingleIntegrator, Unicycle
from cckcbs_ros.model.wheels import nominal_headings
from cckcbs_ros.planning.motion import linear
from cckcbs_ros.planning.motion.moves import (
    HEADING,
    HOLONOMIC,
    LINEAR,
    MODEL,
    PARK,
    SPEED,
    STATE,
    UNICYCLE,
    Motion,
    Move,
    Track,
)
from cckcbs_ros.risk.vectors import as_vec

STEERING_SECONDS = 10.0  # the longest way to rest that a linear model considers
STEERING_STEPS = (50, 400)  # and its limits in steps


def build_motion(examples: Sequence[Robot], dt: float, dimension: int) -> Motion:
    """The motion tables, given one robot of each model."""
    systems = [robot.system for robot in examples if isinstance(robot.model, Linear)]
    n, m = max((s.state_size for s in systems), default=0), max((s.control_size for s in systems), default=0)
    longest = int(np.clip(STEERING_SECONDS / dt, *STEERING_STEPS)) if systems else 0
    count = len(examples)
    motion = Motion(
        models=np.zeros(count, MODEL),
        dynamics=np.zeros((count, n, n + m)),
        bounds=np.zeros((count, 2, n + m)),
        gains=np.zeros((count, longest, m, n)),
        rest=np.zeros((count, n, 3)),
        coast=np.zeros((count, 3, n)),
        scratch=np.zeros(n),
    )
    for index, robot in enumerate(examples):
        record, model = motion.models[index], robot.model
        record["dt"], record["dimension"] = dt, dimension
        if isinstance(model, SingleIntegrator):
            record["kind"], record["stride"] = HOLONOMIC, model.max_speed * dt
        elif isinstance(model, DiffDrive):
            record["kind"], record["stride"] = HOLONOMIC, model.point_speed(dt) * dt
        elif isinstance(model, Unicycle):
            record["kind"], record["stride"], record["reverse"] = (UNICYCLE, model.max_speed * dt, model.reverse)
            record["max_accel"], record["max_turn_rate"] = model.max_accel, model.max_turn_rate
        elif isinstance(model, Linear):
            with naming(f"robot {robot.name}: model {robot.model_name}"):
                _fill_linear(motion, index, robot, model)
    return motion


def _fill_linear(motion: Motion, index: int, robot: Robot, model: Linear) -> None:
    system, record = robot.system, motion.models[index]
    n, m, dimension = system.state_size, system.control_size, len(system.position)
    record["kind"], record["states"], record["controls"] = LINEAR, n, m
    record["position"][:dimension] = system.position
    motion.dynamics[index, :n, : n + m] = np.hstack([system.A, system.B])
    motion.bounds[index, :, n : n + m] = model.control_bounds.min - 1e-9, model.control_bounds.max + 1e-9
    motion.bounds[index, :, :n] = [[-np.inf], [np.inf]]
    if robot.pinned:  # it is the example only if no robot of this model will move
        record["stride"] = robot.radius
        return
    rest = linear.rest_map(system)
    motion.rest[index, :n, :dimension] = rest
    gains, coast = linear.steering(system, rest, motion.gains.shape[1])
    motion.gains[index, :, :m, :n], motion.coast[index, :dimension, :n] = gains, coast
    others = [i for i in range(n) if i not in system.position]
    if model.state_bounds:
        limits = np.array([model.state_bounds.min - 1e-9, model.state_bounds.max + 1e-9])
        motion.bounds[index][:, others] = limits[:, others]
    _calibrate(motion, index, robot.radius)
    if model.state_bounds:
        motion.bounds[index, :, :n] = limits


def _calibrate(motion: Motion, index: int, radius: float) -> None:
    """Set how far ahead a linear model may aim, and its top speed, by trying trips from rest to rest."""
    record, longest = motion.models[index], motion.gains.shape[1]
    rows = np.zeros((longest + 1, row_width(motion)))
    record["lead"] = math.inf
    lead, stride = radius / 64, radius / 64 / longest
    for length in radius * np.geomspace(1 / 32, 512, 29):
        fastest = 0.0
        for target in length * np.eye(record["dimension"]):
            steps = linear.roll_out(motion, index, Move(PARK, as_vec(target), 1.0, longest), rows)
            if not 0 < steps <= 0.7 * longest:
                record["lead"], record["stride"] = lead, stride
                return
            fastest = max(fastest, np.linalg.norm(np.diff(rows[: steps + 1, :3], axis=0), axis=1).max())
        lead, stride = length, fastest
    record["lead"], record["stride"] = lead, stride


def row_width(motion: Motion) -> int:
    """How many columns a row has."""
    return STATE + motion.dynamics.shape[2]


def move_steps(motion: Motion, index: int, pitch: float) -> int:
    """The length of an ordinary move: about one link, and long enough for the velocity to change."""
    model = motion.models[index]
    steps = pitch / model["stride"]
    if model["kind"] == UNICYCLE:
        speeding_up = model["stride"] / model["dt"] / model["max_accel"]
        steps = max(1.5 * steps, max(speeding_up / 4, 0.4 / model["max_turn_rate"]) / model["dt"])
    elif model["kind"] == LINEAR:
        steps = max(1.5 * steps, motion.gains.shape[1] / 12)
    return int(np.clip(round(steps), 1, 500))


def longest_move(motion: Motion, quantum: int) -> int:
    """The most rows that any move may write."""
    return max(16 * quantum, motion.gains.shape[1])


def start_row(motion: Motion, robot: Robot) -> Array:
    """A robot's start."""
    row = np.zeros(row_width(motion))
    row[:3] = as_vec(robot.position)
    if isinstance(robot.model, Unicycle):
        speed = robot.mean[2] * math.cos(robot.heading) + robot.mean[3] * math.sin(robot.heading)
        row[HEADING], row[SPEED] = robot.heading, speed if abs(speed) > 1e-7 else 0.0
    elif isinstance(robot.model, Linear):
        row[SPEED] = np.abs(robot.system.A @ robot.mean - robot.mean).max() > 1e-9
        row[STATE : STATE + len(robot.mean)] = robot.mean
    return row


def nominal_plan(robot: Robot, track: Track, dt: float) -> tuple[Array, Array, Array | None]:
    """A track as states, controls and, for a robot with wheels, headings."""
    rows, (n, m) = track.rows, robot.system.B.shape
    positions = rows[:, : len(robot.system.position)].copy()
    if isinstance(robot.model, Linear):
        return rows[:, STATE : STATE + n].copy(), rows[1:, STATE + n : STATE + n + m].copy(), None
    if isinstance(robot.model, Unicycle):
        headings = rows[:, HEADING].copy()
        velocities = rows[:, [SPEED]] * np.column_stack([np.cos(headings), np.sin(headings)]) + 0.0
        return np.hstack([positions, velocities]), np.diff(velocities, axis=0) / dt, headings
    controls = np.diff(positions, axis=0) / dt
    if isinstance(robot.model, DiffDrive):
        return positions, controls, nominal_headings(robot.heading, controls * dt, robot.model.offset)
    return positions, controls, None
