"""The vocabulary that the searches share with the robot models.

A state is a row: position, heading, speed (0 exactly when the robot can stay where it is) and, for a
`linear` model, its state and the control that led to it. A move is something to do for a number of steps.
"""

from typing import NamedTuple

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import helper
from cckcbs_ros.risk.vectors import Vec

HEADING, SPEED, STATE = 3, 4, 5  # columns of a row

# Kinds of move.
PASS = 0  # head for `target`, without a plan to stop there
PARK = 1  # come to rest exactly at `target`, which may take fewer steps than allowed
HOLD = 2  # keep a control, given in `target` as shares of its limits
REST = 3  # brake, then wait

HOLONOMIC, UNICYCLE, LINEAR = 0, 1, 2

MODEL = np.dtype(
    [
        ("kind", np.int64),
        ("dimension", np.int64),
        ("dt", float),
        ("stride", float),  # metres per step at full speed
        ("max_accel", float),
        ("max_turn_rate", float),
        ("reverse", bool),
        ("states", np.int64),  # these are for `linear`
        ("controls", np.int64),
        ("position", np.int64, 3),
        ("lead", float),  # how far ahead a target may be set
    ],
    align=True,
)


class Motion(NamedTuple):
    """Every model of a fleet. The matrices are for `linear` ones, indexed by model and padded with zeros."""

    models: Array
    dynamics: Array  # [A B]
    bounds: Array  # least and greatest [x u]
    gains: Array  # [N - 1]: the first control of the cheapest way to rest in N steps
    rest: Array  # position → the state at rest there
    coast: Array  # state → the position at which it is cheapest to stop
    scratch: Array


class Move(NamedTuple):
    """`pace` is the share of top speed to keep below. A move of no steps is not on offer."""

    kind: int
    target: Vec
    pace: float
    steps: int


class Track(NamedTuple):
    """One robot's rows, from its start to its arrival."""

    rows: Array

    @property
    def steps(self) -> int:
        return len(self.rows) - 1

    @property
    def positions(self) -> Array:
        return self.rows[:, :3]


MOVE_COLUMNS = 6


@helper
def put_move(columns: Array, move: Move) -> None:
    """Store a move."""
    columns[0], columns[1], columns[2] = move.target
    columns[3], columns[4], columns[5] = move.kind, move.pace, move.steps


@helper
def move_in(columns: Array) -> Move:
    """A stored move."""
    return Move(int(columns[3]), (columns[0], columns[1], columns[2]), columns[4], int(columns[5]))


@helper
def place(row: Array) -> Vec:
    """The position in a row."""
    return row[0], row[1], row[2]


@helper
def copy_row(source: Array, destination: Array) -> None:
    """Copy one row onto another."""
    for column in range(len(source)):
        destination[column] = source[column]
