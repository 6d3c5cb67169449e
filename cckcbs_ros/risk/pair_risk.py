"""Upper bounds on the probability that two robots touch, holding at every instant of a sweep."""

import math

from cckcbs_ros.jit import helper, kernel
from cckcbs_ros.risk.gaussian import Effort, ball_probability, tail
from cckcbs_ros.risk.sweep import Sweep, dominate, widest_along
from cckcbs_ros.risk.vectors import ZERO, Vec, between, is_isotropic, nearest_share, norm, unit


@helper
def closest_approach(start: Vec, end: Vec) -> Vec:
    """The shortest offset between two robots, given their offsets at the ends of a step."""
    return between(start, end, nearest_share(start, end, ZERO))


@helper
def half_space_bound(pair: Sweep) -> float:
    """The mass beyond the plane that touches the contact ball and faces the closest approach."""
    closest = closest_approach(pair.start, pair.end)
    gap = norm(closest) - pair.radius
    return tail(gap, widest_along(pair, unit(closest))) if gap > 0 else 1.0


@kernel
def integrated_bound(pair: Sweep, dimension: int, effort: Effort) -> float:
    """A bound that tends to the exact probability as the sweep shortens."""
    bound = half_space_bound(pair)
    wide, spreading, moving = dominate(pair, dimension)
    if spreading == math.inf:
        return bound
    if is_isotropic(wide, dimension):  # then the probability falls with distance alone
        closest = closest_approach(pair.start, pair.end)
        return min(bound, spreading * ball_probability(closest, wide, pair.radius, dimension, effort)[1])
    if moving > 1e3:
        return bound
    at_start = ball_probability(pair.start, wide, pair.radius, dimension, effort)[1]
    at_end = ball_probability(pair.end, wide, pair.radius, dimension, effort)[1]
    return min(bound, spreading * moving * max(at_start, at_end))
