"""What a search may ask of any model."""

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import helper, kernel
from cckcbs_ros.planning.guide import Member, spot_of
from cckcbs_ros.planning.motion import holonomic, linear, unicycle
from cckcbs_ros.planning.motion.moves import HOLONOMIC, PARK, PASS, SPEED, UNICYCLE, Motion, Move, move_in, place
from cckcbs_ros.risk.vectors import ZERO, Vec, distance


@helper
def roll_out(motion: Motion, me: Member, move: Move, rows: Array) -> int:
    """Write the rows that follow `rows[0]` under a move. Returns how many, or 0 if it cannot be done."""
    model = motion.models[me.model]
    if model.kind == HOLONOMIC:
        return holonomic.roll_out(model, move, rows)
    if model.kind == UNICYCLE:
        return unicycle.roll_out(model, me.pitch, me.tolerance, move, rows)
    return linear.roll_out(motion, me.model, move, rows)


@kernel
def roll_out_fully(motion: Motion, me: Member, move: Move, rows: Array) -> bool:
    """`roll_out`, waiting out any steps that are left over."""
    taken = roll_out(motion, me, move, rows)
    for step in range(taken, move.steps if taken else 0):
        linear.stay(motion, me.model, rows[step], rows[step + 1])
    return taken > 0


@kernel
def replay(motion: Motion, me: Member, moves: Array, rows: Array) -> None:
    """Write the rows of a sequence of stored moves. `rows` needs `longest_move` rows to spare."""
    step = 0
    for columns in moves:
        move = move_in(columns)
        roll_out_fully(motion, me, move, rows[step:])
        step += move.steps


@helper
def steps_to_go(motion: Motion, me: Member, row: Array, metres: float, aim: Vec) -> float:
    """An estimate of the time to rest at a spot `metres` away, by way of `aim`."""
    model = motion.models[me.model]
    if model.kind == HOLONOMIC:
        return metres / model.stride
    if is_parked(me, row):
        return 0.0
    if model.kind == UNICYCLE:
        return unicycle.steps_to_go(model, row, metres, aim)
    return linear.steps_to_go(motion, me.model, row, metres, aim)


@helper
def mode(motion: Motion, me: Member, row: Array) -> int:
    """A number that is equal for rows that differ little in anything but position."""
    model = motion.models[me.model]
    if model.kind == HOLONOMIC:
        return 0
    if model.kind == UNICYCLE:
        return unicycle.mode(model, me.quantum, row)
    return linear.mode(motion, me.model, me.pitch, row)


@helper
def momentum(motion: Motion, me: Member, row: Array) -> Vec:
    """All of a row but its position, as a vector in metres."""
    model = motion.models[me.model]
    if model.kind == HOLONOMIC:
        return ZERO
    if model.kind == UNICYCLE:
        return unicycle.momentum(model, me.pitch, row)
    return linear.lead_of(motion, me.model, row)


@helper
def is_parked(me: Member, row: Array) -> bool:
    """Whether a row is at rest at the robot's spot."""
    return row[SPEED] == 0 and distance(place(row), spot_of(me)) <= 1.001 * me.tolerance


@helper
def follow(me: Member, aim: Vec, pace: float, steps: int) -> Move:
    """The move that a robot would make if it were alone."""
    return Move(PARK if aim == spot_of(me) else PASS, aim, pace, steps)
