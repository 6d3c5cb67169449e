"""Distances that the feasibility checks share."""

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.risk.gaussian import QUICK, ball_probability
from cckcbs_ros.risk.vectors import Sym, as_vec, eigen


def least_distance(spread: Sym, contact: float, budget: float, dimension: int) -> float:
    """A distance below which an offset with this covariance breaks the budget, whatever its direction."""
    variances, axes = eigen(spread, dimension)
    low, high = contact, contact + 7 * max(variances[0], 0.0) ** 0.5
    for _ in range(16):
        middle = (low + high) / 2
        offsets = [as_vec(middle * np.array(axis)) for axis in axes[:dimension]]
        if min(ball_probability(offset, spread, contact, dimension, QUICK)[0] for offset in offsets) > budget:
            low = middle
        else:
            high = middle
    return low


def distances_from(points: Array, index: int) -> Array:
    """From one of some points to each of them."""
    offsets = points - points[index]
    return np.sqrt(np.einsum("ij,ij->i", offsets, offsets))


def summed(a: Sym, b: Sym) -> Sym:
    """The covariance of the difference of two independent positions."""
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4] + b[4], a[5] + b[5]
