"""Lower bounds on the probability that a robot is in its goal."""

from typing import NamedTuple

from cckcbs_ros.jit import kernel
from cckcbs_ros.model.shapes import Disc, Region
from cckcbs_ros.risk.covariance import Spreads, spread_at
from cckcbs_ros.risk.gaussian import QUICK, THOROUGH, Effort, ball_probability, radial_tail, slab
from cckcbs_ros.risk.vectors import Sym, Vec, as_vec, norm, sub


class Goal(NamedTuple):
    """A goal region as kernels take it."""

    center: Vec
    half_size: Vec
    is_disc: bool


def as_goal(region: Region) -> Goal:
    """A region as kernels take it."""
    return Goal(as_vec(region.center), as_vec(region.half_size), isinstance(region, Disc))


@kernel
def goal_probability(goal: Goal, mean: Vec, covariance: Sym, dimension: int, effort: Effort) -> float:
    """P(X in goal) for X ~ N(mean, covariance); for a box and correlated axes, Bonferroni's bound."""
    offset = sub(mean, goal.center)
    if goal.is_disc:
        radius, trace = goal.half_size[0], covariance[0] + covariance[1] + covariance[2]
        escape = radial_tail(radius - norm(offset), trace, dimension)
        return 1 - escape if escape < 1e-9 else ball_probability(offset, covariance, radius, dimension, effort)[0]
    product, union = 1.0, 0.0
    for axis in range(dimension):
        half = goal.half_size[axis]
        inside = slab(-half - offset[axis], half - offset[axis], covariance[axis])
        product, union = product * inside, union + 1 - inside
    independent = covariance[3] == covariance[4] == covariance[5] == 0
    return product if independent else max(1 - union, 0.0)


@kernel
def least_goal_probability(
    goal: Goal, mean: Vec, spreads: Spreads, robot: int, arrival: int, needed: float
) -> tuple[float, int]:
    """The least goal probability of a robot that rests at `mean` from `arrival` on, and its step.

    Stops at the first that is below `needed`.
    """
    least, when = 2.0, arrival
    for step in range(arrival, max(arrival, spreads.last[robot] - spreads.first[robot]) + 1):
        spread = spread_at(spreads, robot, step)[0]
        inside = goal_probability(goal, mean, spread, spreads.dimension, QUICK)
        if inside < needed:
            inside = goal_probability(goal, mean, spread, spreads.dimension, THOROUGH)
        if inside < least:
            least, when = inside, step
        if least < needed:
            break
    return least, when
