"""The paper's M.1: grow each body by the disc around its p_safe ellipse; the discs must not meet.

The disc's radius is sqrt(χ²⁻¹(p_safe) λ), with λ the largest variance. The paper omits the root.
"""

import math

from cckcbs_ros.risk.checkers import Pair
from cckcbs_ros.risk.vectors import eigen, norm

SUMMED = True  # it needs no allocation, since it only ever charges nothing or everything
OBSTACLE_CHECK = "contour"


def pair_risk(pair: Pair) -> float:
    """0 if the discs are apart, else 1."""
    own, other = eigen(pair.own, pair.dimension)[0][0], eigen(pair.other, pair.dimension)[0][0]
    margin = pair.contour_scale * (math.sqrt(max(own, 0.0)) + math.sqrt(max(other, 0.0)))
    return 0.0 if norm(pair.offset) > pair.contact + margin else 1.0
