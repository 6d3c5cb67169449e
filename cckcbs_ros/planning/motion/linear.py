"""Motion of any controllable linear system.

Every move is the beginning of a way to rest: the least-effort controls that reach a state of rest in N
steps, for the smallest N that keeps the bounds. So a robot is never in a state that it cannot stop from.
"""

from typing import Any

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import Infeasible
from cckcbs_ros.jit import helper, kernel
from cckcbs_ros.model.system import System
from cckcbs_ros.planning.motion.moves import HEADING, HOLD, PARK, REST, SPEED, STATE, Motion, Move, copy_row, place
from cckcbs_ros.risk.vectors import Vec, along, distance, dot, norm, sub, unit

ARRIVED = 1e-8


def rest_map(system: System) -> Array:
    """The matrix that takes a position to the smallest state at rest there."""
    _, sizes, directions = np.linalg.svd(system.A - np.eye(system.state_size))
    resting = directions[sizes < 1e-9].T
    if resting.shape[1] == 0 or np.linalg.matrix_rank(resting[system.position], 1e-9) < len(system.position):
        raise Infeasible(
            "a plan must end at rest with no control (A x = x), and this A allows that only at special positions"
        )
    return resting @ np.linalg.pinv(resting[system.position])


def steering(system: System, rest: Array, longest: int) -> tuple[Array, Array]:
    """The gains for each N up to `longest`, and the coasting matrix. See `Motion`."""
    gains = np.zeros((longest, system.control_size, system.state_size))
    power, gramian = np.eye(system.state_size), np.zeros_like(system.A)
    coast = np.eye(system.state_size)[system.position]
    for steps in range(1, longest + 1):
        effect = power @ system.B  # of the first control on the final state
        gramian, power = gramian + effect @ effect.T, system.A @ power
        if np.abs(power).max() > 1e7:  # so unstable that longer horizons are rounding error
            break
        effort = np.linalg.pinv(gramian, 1e-13, hermitian=True)
        gains[steps - 1] = -effect.T @ effort @ power
        if steps <= max(longest // 6, system.state_size):
            coast = np.linalg.pinv(rest.T @ effort @ rest) @ rest.T @ effort @ power
    return gains, coast


@kernel
def roll_out(motion: Motion, index: int, move: Move, rows: Array) -> int:
    """Steer for the move's target, or as far towards it as `lead` allows. Returns the steps taken, or 0."""
    model, start = motion.models[index], place(rows[0])
    if move.kind == REST and rows[0, SPEED] == 0:
        for step in range(1, move.steps + 1):
            stay(motion, index, rows[0], rows[step])
        return move.steps
    target = move.target
    if move.kind == REST:
        target = along(start, lead_of(motion, index, rows[0]), 1.0)
    elif move.kind == HOLD:
        target = along(start, move.target, model.lead)
    elif move.kind != PARK or distance(start, target) > model.lead:
        target = along(start, unit(sub(target, start)), min(distance(start, target), model.lead * move.pace))
    for i in range(model.states):
        motion.scratch[i] = dot((motion.rest[index, i, 0], motion.rest[index, i, 1], motion.rest[index, i, 2]), target)
    for steps in range(1, motion.gains.shape[1] + 1):
        if _steer(motion, index, steps, rows):
            return min(steps, move.steps)
    return 0


@helper
def _steer(motion: Motion, index: int, steps: int, rows: Array) -> bool:
    """Write the way to the state in `scratch` in exactly `steps`; False if it breaks a bound or misses."""
    model, goal = motion.models[index], motion.scratch
    n, m = model.states, model.controls
    for step in range(1, steps + 1):
        x, after, gain = rows[step - 1, STATE:], rows[step, STATE:], motion.gains[index, steps - step]
        for i in range(m):
            after[n + i] = 0.0
            for j in range(n):
                after[n + i] += gain[i, j] * (x[j] - goal[j])
            if not motion.bounds[index, 0, n + i] <= after[n + i] <= motion.bounds[index, 1, n + i]:
                return False
        miss = 0.0
        for i in range(n):
            after[i] = 0.0
            for j in range(n + m):
                after[i] += motion.dynamics[index, i, j] * (x[j] if j < n else after[j])
            if not motion.bounds[index, 0, i] <= after[i] <= motion.bounds[index, 1, i]:
                return False
            miss = max(miss, abs(after[i] - goal[i]) / (1 + 1e-6 * abs(goal[i])))
        _finish_row(model, rows[step], 0.0 if step == steps else 1.0)
    return miss < ARRIVED


@helper
def _finish_row(model: Any, row: Array, speed: float) -> None:
    for axis in range(3):
        row[axis] = row[STATE + model.position[axis]] if axis < model.dimension else 0.0
    row[HEADING], row[SPEED] = 0.0, speed


@helper
def stay(motion: Motion, index: int, row: Array, following: Array) -> None:
    """Write the row that follows a row at rest, for any kind of model."""
    copy_row(row, following)
    for column in range(STATE + motion.models[index].states, len(row)):
        following[column] = 0.0


@helper
def lead_of(motion: Motion, index: int, row: Array) -> Vec:
    """From a row's position to where it would coast to rest."""
    x = y = z = 0.0
    for j in range(motion.models[index].states):
        x += motion.coast[index, 0, j] * row[STATE + j]
        y += motion.coast[index, 1, j] * row[STATE + j]
        z += motion.coast[index, 2, j] * row[STATE + j]
    return sub((x, y, z), place(row))


@helper
def steps_to_go(motion: Motion, index: int, row: Array, metres: float, aim: Vec) -> float:
    """The time to cover `metres`, counting momentum towards `aim` as a gain and any other as a loss."""
    lead, direction = lead_of(motion, index, row), unit(sub(aim, place(row)))
    ahead = dot(lead, direction)
    return (abs(metres - ahead) + norm(along(lead, direction, -ahead)) + 0.5 * norm(lead)) / motion.models[index].stride


@helper
def mode(motion: Motion, index: int, pitch: float, row: Array) -> int:
    """A number that is equal for rows of about the same momentum."""
    x, y, z = lead_of(motion, index, row)
    grain = pitch / 2
    return int(row[SPEED]) + 2 * (round(x / grain) + 61 * (round(y / grain) + 61 * round(z / grain)))
