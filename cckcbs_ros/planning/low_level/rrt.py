"""Belief-RRT: kinodynamic RRT (LaValle and Kuffner, 2001) over beliefs.

It extends the node nearest to a sample, and keeps every node.
"""

from cckcbs_ros.planning.low_level import Request
from cckcbs_ros.planning.low_level._sampling import SamplingSearch

JOINT = True


def begin(request: Request) -> SamplingSearch:
    """Start a tree for one robot or several."""
    return SamplingSearch(request, selection_radius=0.0, pruning_radius=0.0)
