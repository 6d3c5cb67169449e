"""Upper bounds on the probability that a robot touches an obstacle, holding at every instant of a sweep."""

import math
from typing import NamedTuple

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import helper, kernel
from cckcbs_ros.risk.gaussian import FAR, radial_tail, slab, tail
from cckcbs_ros.risk.sweep import Sweep, dominate, widest_along
from cckcbs_ros.risk.vectors import Sym, Vec, along, eigen, vec_at
from cckcbs_ros.risk.walls import GAP, PIECE, Walls, clearance, gather, support

FLUSH = 1e-7  # metres by which a piece may stick out of a half-space and still count as inside
CELL_STACK_SHAPE = (256, 6)


class Exposure(NamedTuple):
    """How near a sweep comes to the obstacles."""

    risk: float  # of touching any obstacle within the cutoff
    largest: float  # the largest share of that owed to one half-space
    gap: float  # between the nominal body and the nearest obstacle; positive unless they touch


@kernel
def half_space_cover(walls: Walls, sweep: Sweep, cutoff: float, dimension: int) -> Exposure:
    """Hide the pieces within `cutoff` σ behind half-spaces, nearest first, and add up their masses.

    This is exact for one flat wall and errs high at corners. The caller owes the mass beyond the cutoff.
    """
    near = walls.near
    reach = sweep.radius + cutoff * math.sqrt(sweep.widest) + 1e-3
    count, least = gather(walls, sweep.start, sweep.end, reach)
    gap = least - sweep.radius
    if count == 0:
        return Exposure(0.0, 0.0, gap)
    all_around = radial_tail(gap, sweep.widest, dimension)
    if gap <= 0 or count > len(near):
        return Exposure(all_around, all_around, gap)
    total = largest = 0.0
    while count and total < all_around:
        nearest = 0
        for row in range(1, count):
            if near[row, GAP] < near[nearest, GAP]:
                nearest = row
        n = vec_at(near, nearest)
        mass = tail(near[nearest, GAP] - sweep.radius - FLUSH, widest_along(sweep, n))
        total, largest = total + mass, max(largest, mass)
        count = _drop_hidden(walls, count, n, support(walls.pieces, int(near[nearest, PIECE]), n) + FLUSH)
    return Exposure(min(total, all_around), largest, gap)


@helper
def _drop_hidden(walls: Walls, count: int, n: Vec, level: float) -> int:
    near, kept = walls.near, 0
    for row in range(count):
        if support(walls.pieces, int(near[row, PIECE]), n) > level:
            for column in range(near.shape[1]):
                near[kept, column] = near[row, column]
            kept += 1
    return kept


@kernel
def integrated_bound(walls: Walls, sweep: Sweep, dimension: int, grain: float, stack: Array) -> float:
    """A slow bound that also follows corners and curves. A smaller `grain` is tighter and slower."""
    wide, spreading, moving = dominate(sweep, dimension)
    if spreading * moving > 2:
        return 1.0
    mass = _unsafe_mass(walls, sweep.start, wide, sweep.radius, dimension, grain, stack)
    if sweep.end != sweep.start:
        mass = max(mass, _unsafe_mass(walls, sweep.end, wide, sweep.radius, dimension, grain, stack))
    return spreading * moving * mass


@kernel
def _unsafe_mass(
    walls: Walls, mean: Vec, covariance: Sym, radius: float, dimension: int, grain: float, stack: Array
) -> float:
    """The mass of every cell that is not shown to be safe, halving cells until they weigh under `grain`.

    A row of `stack` is a cell's centre and half-widths, in σ along the principal axes.
    """
    variances, axes = eigen(covariance, dimension)
    for axis in range(3):
        stack[0, axis], stack[0, 3 + axis] = 0.0, FAR
    unsafe, top = 2 * dimension * tail(FAR, 1.0), 0
    while top >= 0:
        center, mass, size, longest, split = mean, 1.0, 0.0, 0.0, 0
        for axis in range(dimension):
            sigma, z, half = math.sqrt(max(variances[axis], 0.0)), stack[top, axis], stack[top, 3 + axis]
            center = along(center, axes[axis], sigma * z)
            mass *= slab(z - half, z + half, 1.0)
            size = math.hypot(size, sigma * half)
            if sigma * half > longest:
                longest, split = sigma * half, axis
        gap = clearance(walls, center, center, radius + size + 1e-6)
        cut_off = gap > size and clearance(walls, mean, center, 1e-6) < 1e-6  # perhaps inside an obstacle
        if gap > radius + size and not cut_off:
            top -= 1
        elif cut_off or gap + size <= radius or mass < grain or top + 1 == len(stack):
            unsafe += mass
            top -= 1
        else:
            stack[top, 3 + split] /= 2
            for column in range(6):
                stack[top + 1, column] = stack[top, column]
            stack[top, split] -= stack[top, 3 + split]
            stack[top + 1, split] += stack[top, 3 + split]
            top += 1
    return unsafe


def instant_risk(walls: Walls, sweep: Sweep, dimension: int, limit: float) -> float:
    """A bound for one instant, integrated if the quick one is just over `limit`."""
    risk = half_space_cover(walls, sweep, FAR, dimension).risk
    if limit < risk < 4 * limit:
        return min(risk, integrated_bound(walls, sweep, dimension, 1e-4 * limit, np.empty(CELL_STACK_SHAPE)))
    return risk
