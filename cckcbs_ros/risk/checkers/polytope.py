"""The paper's M.2.1: bound the contact ball by a polytope, and find one face that the pair is clear of.

Comparing the mass behind the best face with an allowance p is the test cᵀμ - d ≥ Φ⁻¹(1 - p) sqrt(cᵀ Γ c).
"""

from cckcbs_ros.risk.checkers import Pair
from cckcbs_ros.risk.checkers._faces import face_count, face_normal
from cckcbs_ros.risk.gaussian import tail
from cckcbs_ros.risk.vectors import dot, mix, variance_along

SUMMED = False
OBSTACLE_CHECK = "polytope"


def pair_risk(pair: Pair) -> float:
    """The least mass on the inner side of any one face."""
    covariance, least = mix(pair.own, 1.0, pair.other, 1.0), 1.0
    for face in range(face_count(pair.dimension)):
        normal = face_normal(face, pair.dimension)
        least = min(least, tail(dot(normal, pair.offset) - pair.contact, variance_along(covariance, normal)))
    return least
