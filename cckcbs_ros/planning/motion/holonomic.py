"""Motion of a robot that can go any way at once: a single integrator, or the steered point of a wheeled base."""

import math
from typing import Any

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import helper
from cckcbs_ros.planning.motion.moves import HEADING, HOLD, REST, SPEED, Move, place
from cckcbs_ros.risk.vectors import along, distance, norm, put_vec, sub, unit


@helper
def roll_out(model: Any, move: Move, rows: Array) -> int:
    """Go in a straight line at constant speed. Returns the steps taken."""
    start, steps = place(rows[0]), move.steps
    if move.kind == REST:
        direction, stride = move.target, 0.0
    elif move.kind == HOLD:
        direction, stride = unit(move.target), model.stride * min(norm(move.target), 1.0)
    else:
        length, stride = distance(start, move.target), model.stride * move.pace
        steps = max(min(steps, math.ceil(length / stride - 1e-9)), 1)
        direction, stride = unit(sub(move.target, start)), min(stride, length / steps)
    for step in range(1, steps + 1):
        put_vec(rows, step, along(start, direction, step * stride))
        rows[step, HEADING] = rows[step, SPEED] = 0.0
    return steps
