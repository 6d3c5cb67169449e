"""Belief-SST: Stable Sparse RRT (Li, Littlefield and Bekris, 2016) over beliefs.

It extends the earliest node near a sample, and keeps only the earliest node near each witness. The others
are deactivated, and freed once nothing hangs from them, so the tree stays small.
"""

from cckcbs_ros.planning.low_level import Request
from cckcbs_ros.planning.low_level._sampling import SamplingSearch

JOINT = True


def begin(request: Request) -> SamplingSearch:
    """Start a tree for one robot or several."""
    return SamplingSearch(request, selection_radius=1.0, pruning_radius=0.25)
