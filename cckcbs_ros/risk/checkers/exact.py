"""The collision integral itself, summed over neighbours instead of being held to allowances."""

from cckcbs_ros.risk.checkers import Pair
from cckcbs_ros.risk.gaussian import QUICK, ball_probability
from cckcbs_ros.risk.vectors import mix

SUMMED = True
OBSTACLE_CHECK = "summed"


def pair_risk(pair: Pair) -> float:
    """P(|offset| ≤ contact), rounded up."""
    return ball_probability(pair.offset, mix(pair.own, 1.0, pair.other, 1.0), pair.contact, pair.dimension, QUICK)[1]
