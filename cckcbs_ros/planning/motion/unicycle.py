"""Motion of a unicycle, whose velocity lies along its heading and changes at limited rates."""

import math
from typing import Any

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import helper, kernel
from cckcbs_ros.planning.motion.moves import HEADING, HOLD, PARK, PASS, SPEED, Move, place
from cckcbs_ros.risk.vectors import Vec, clamp, sub

TURN_FIRST = 0.7  # radians off course beyond which it is better to stop and turn
HEADING_BINS = 16


@kernel
def roll_out(model: Any, pitch: float, tolerance: float, move: Move, rows: Array) -> int:
    """Apply a move's control law step by step. Returns the steps taken."""
    (x, y, _), heading, speed = place(rows[0]), rows[0, HEADING], rows[0, SPEED]
    top, change, swing = model.stride / model.dt, model.max_accel * model.dt, model.max_turn_rate * model.dt
    cos, sin = math.cos(heading), math.sin(heading)
    for step in range(1, move.steps + 1):
        # A step covers dt (v + v') / 2, and the first half of that is already decided.
        x, y = x + speed * cos * model.dt / 2, y + speed * sin * model.dt / 2
        wanted, turn, arrived = 0.0, 0.0, False
        if move.kind == HOLD:
            wanted, turn = speed + move.target[0] * change, move.target[1] * swing
        elif move.kind in (PASS, PARK):
            dx, dy = move.target[0] - x, move.target[1] - y
            length = math.hypot(dx, dy)
            arrived = move.kind == PARK and length <= tolerance
            if not arrived:
                error = math.atan2(cos * dy - sin * dx, cos * dx + sin * dy)
                turn = clamp(error, -swing, swing)
                wanted = min(top * move.pace, _safe_speed(model, move.kind, pitch, length, abs(error - turn)))
        speed = clamp(clamp(wanted, speed - change, speed + change), -top if model.reverse else 0.0, top)
        speed = 0.0 if abs(speed) < 1e-9 else speed
        if turn:
            heading += turn
            cos, sin = math.cos(heading), math.sin(heading)
        x, y = x + speed * cos * model.dt / 2, y + speed * sin * model.dt / 2
        rows[step, 0], rows[step, 1], rows[step, 2], rows[step, HEADING], rows[step, SPEED] = (
            x,
            y,
            0.0,
            heading,
            speed,
        )
        if arrived and speed == 0:
            return step
    return move.steps


@helper
def _safe_speed(model: Any, kind: int, pitch: float, length: float, off_course: float) -> float:
    """The speed from which a target can still be turned onto, and braked for."""
    # Braking from v covers dt (v + (v - c) + (v - 2c) + ...), with c the change of speed per step.
    change, covered = model.max_accel * model.dt, (length + (pitch if kind == PASS else 0.0)) / model.dt
    terms = math.floor((math.sqrt(1 + 8 * covered / change) - 1) / 2)
    speed = (covered + change * terms * (terms + 1) / 2) / (terms + 1)
    if off_course > TURN_FIRST or (kind == PARK and off_course > 0 and length < 2 * pitch):
        return 0.0
    if off_course > 0:
        radius = min(length / (4 * math.sin(off_course)), pitch / (2 * (1 - math.cos(off_course)) + 1e-12))
        speed = min(speed, model.max_turn_rate * radius)
    return speed


@helper
def steps_to_go(model: Any, row: Array, metres: float, aim: Vec) -> float:
    """The time to turn towards `aim`, speed up, cover `metres` and brake."""
    top, accel = model.stride / model.dt, model.max_accel
    dx, dy, _ = sub(aim, place(row))
    cos, sin = math.cos(row[HEADING]), math.sin(row[HEADING])
    error = abs(math.atan2(cos * dy - sin * dx, cos * dx + sin * dy)) if math.hypot(dx, dy) > 0.01 else 0.0
    speed = row[SPEED] * math.cos(error)
    seconds = (error - min(error, TURN_FIRST) / 2) / model.max_turn_rate
    overshoot = speed * speed / (2 * accel) - (metres if speed > 0 else -metres)
    if speed < 0 or overshoot > 0.02:  # it must stop, and then come back
        seconds += abs(speed) / accel + (math.pi / model.max_turn_rate if speed > 0 else 0.0)
        speed, metres = 0.0, overshoot
    peak = max(min(top, math.sqrt(accel * metres + speed * speed / 2)), speed)
    cruise = max(metres - (2 * peak * peak - speed * speed) / (2 * accel), 0.0)
    return (seconds + (2 * peak - speed) / accel + cruise / top) / model.dt


@helper
def mode(model: Any, quantum: int, row: Array) -> int:
    """A number that is equal for rows of about the same heading and speed."""
    grain = min(model.max_accel * model.dt * quantum, model.stride / model.dt / 2)
    speed = math.ceil(row[SPEED] / grain - 0.01) if row[SPEED] else -100
    return round(row[HEADING] / math.tau * HEADING_BINS) % HEADING_BINS + HEADING_BINS * speed


@helper
def momentum(model: Any, pitch: float, row: Array) -> Vec:
    """Heading and speed as one vector in metres: the way it faces, and how far it needs to stop."""
    length = pitch + row[SPEED] * abs(row[SPEED]) / (2 * model.max_accel)
    return length * math.cos(row[HEADING]), length * math.sin(row[HEADING]), 0.0
