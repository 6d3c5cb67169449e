"""The exact kinematics of a wheeled base that holds (v, ω) for a step, and so drives an arc."""

import math

import numpy as np

from cckcbs_ros.arrays import Array


def facing(heading: Array | float) -> Array:
    """The unit vector of a heading."""
    return np.stack([np.cos(heading), np.sin(heading)], axis=-1)


def to_body(vectors: Array, heading: Array | float) -> Array:
    """World vectors as (forward, left[, up])."""
    cos, sin, turned = np.cos(heading), np.sin(heading), np.array(vectors, dtype=float)
    turned[..., 0] = cos * vectors[..., 0] + sin * vectors[..., 1]
    turned[..., 1] = cos * vectors[..., 1] - sin * vectors[..., 0]
    return turned


def to_world(vectors: Array, heading: Array | float) -> Array:
    """The inverse of `to_body`."""
    return to_body(vectors, -heading)


def wrap(angle: Array) -> Array:
    """The same angle, from -π to π."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def arc_for(shift: Array, offset: float) -> tuple[Array, Array]:
    """The arc length and turn that move the point `offset` ahead of the axle by `shift`, in the body frame.

    The base turns about a point on its axle's line, which is as far from the steered point before as after.
    """
    forward, left = shift[..., 0], shift[..., 1]
    half_turn = wrap(2 * np.arctan2(left, 2 * offset + forward)) / 2
    chord = forward * np.cos(half_turn) + left * np.sin(half_turn)
    return chord / np.sinc(half_turn / np.pi), 2 * half_turn


def drive_arc(position: Array, heading: Array, length: Array, turn: Array) -> tuple[Array, Array]:
    """The axle's position and heading after an arc."""
    chord = length * np.sinc(turn / (2 * np.pi))
    return position + chord[..., None] * facing(heading + turn / 2), heading + turn


def nominal_headings(start: float, shifts: Array, offset: float) -> Array:
    """The headings of a base whose steered point makes the given world-frame shifts."""
    headings = [start]
    for x, y in shifts.tolist():
        cos, sin = math.cos(headings[-1]), math.sin(headings[-1])
        headings.append(headings[-1] + 2 * math.atan2(cos * y - sin * x, 2 * offset + cos * x + sin * y))
    return np.array(headings)
