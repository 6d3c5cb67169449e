"""Low-level planners, one to a file. A new file in this folder is a new choice of `low_level`.

Its module defines `begin(request: Request) -> Search`, and `JOINT`: whether it can plan for several
robots at once. Where it cannot, merged robots are planned by Belief-SST.
"""

import importlib
import math
import pkgutil
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cckcbs_ros.planning.motion.moves import Track
from cckcbs_ros.planning.parking import Parking
from cckcbs_ros.planning.traffic import Traffic


@dataclass(frozen=True)
class Request:
    """Find tracks for `group` that respect `traffic`. The fields after `rng` are hints."""

    group: tuple[int, ...]
    parking: Parking
    traffic: Traffic
    rng: np.random.Generator
    level: int = 0  # of the roadmap
    greed: float = 1.3  # the weight of the distance to go; more is faster, and gives longer paths
    departure: int = 0  # the step before which to wait
    deadline: float = math.inf  # the step after which an arrival is of no use
    vary_spot: bool = False  # whether to park at a random place in the goal, rather than the best


class Search(Protocol):
    """A search that can be continued. The traffic must be the same each time that it runs."""

    exhausted: bool  # whether more effort would be wasted

    def run(self, effort: int) -> list[Track] | None:
        """Make up to `effort` more attempts to extend the tree. Returns a track for each robot if found."""


def low_level_names() -> list[str]:
    """Every low-level planner in this folder."""
    return [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]


def begin_search(name: str, request: Request) -> Search:
    """Start the named planner on a request."""
    module = importlib.import_module(f"{__name__}.{name}")
    return module.begin(request) if module.JOINT or len(request.group) == 1 else begin_search("sst", request)
