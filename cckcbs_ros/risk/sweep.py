"""A Gaussian whose mean and covariance move linearly over a stretch of time, as between two steps."""

import math
from typing import NamedTuple

from cckcbs_ros.jit import helper, kernel
from cckcbs_ros.risk.vectors import Sym, Vec, between, dot, eigen, envelope, mix, sub, variance_along


class Sweep(NamedTuple):
    """One robot's position, or the difference of two, and the distance that means contact."""

    start: Vec
    end: Vec
    start_spread: Sym
    end_spread: Sym
    widest: float  # no variance in any direction at any time is larger
    radius: float


@helper
def part_of(sweep: Sweep, begin: float, end: float) -> Sweep:
    """The stretch between two shares of a sweep."""
    return Sweep(
        between(sweep.start, sweep.end, begin),
        between(sweep.start, sweep.end, end),
        mix(sweep.start_spread, 1 - begin, sweep.end_spread, begin),
        mix(sweep.start_spread, 1 - end, sweep.end_spread, end),
        sweep.widest,
        sweep.radius,
    )


@helper
def relative(a: Sweep, b: Sweep) -> Sweep:
    """The difference of two independent robots; they touch when it is within its radius of zero."""
    return Sweep(
        sub(a.start, b.start),
        sub(a.end, b.end),
        mix(a.start_spread, 1.0, b.start_spread, 1.0),
        mix(a.end_spread, 1.0, b.end_spread, 1.0),
        a.widest + b.widest,
        a.radius + b.radius,
    )


@helper
def widest_along(sweep: Sweep, n: Vec) -> float:
    """The largest variance along a unit vector at any time."""
    return max(variance_along(sweep.start_spread, n), variance_along(sweep.end_spread, n))


@kernel
def dominate(sweep: Sweep, dimension: int) -> tuple[Sym, float, float]:
    """What turns probabilities at the two ends into a bound at every instant between: (Γ̄, ρ, κ).

    Γ̄ is at least as wide as every covariance on the way, so each density is at most ρ times the density
    with Γ̄, where ρ² = det Γ̄ / det Γ at the narrower end. And for any set S, log P(N(m, Γ̄) ∈ S) + |m|²/2 is
    convex in m (in units of Γ̄), so along a line of length Δ the probability is at most κ = exp(Δ²/8)
    times the larger of its ends. Both factors tend to 1 as a sweep is halved. They are infinite when the
    sweep moves along, or spreads into, a direction that has no variance.
    """
    wide = envelope(sweep.start_spread, sweep.end_spread, dimension)
    variances, axes = eigen(wide, dimension)
    start, end = eigen(sweep.start_spread, dimension)[0], eigen(sweep.end_spread, dimension)[0]
    motion = sub(sweep.end, sweep.start)
    start_ratio = end_ratio = 1.0
    length = 0.0
    for axis in range(dimension):
        if sweep.start_spread != sweep.end_spread:
            start_ratio *= variances[axis] / start[axis] if start[axis] > 1e-12 * start[0] else math.inf
            end_ratio *= variances[axis] / end[axis] if end[axis] > 1e-12 * end[0] else math.inf
        if dot(motion, axes[axis]) != 0:
            length += dot(motion, axes[axis]) ** 2 / max(variances[axis], 1e-300)
    return wide, math.sqrt(max(start_ratio, end_ratio)), math.exp(length / 8)
