"""The choices that a caller has about how to plan."""

from dataclasses import dataclass

from cckcbs_ros.errors import ErrorCode
from cckcbs_ros.model import values
from cckcbs_ros.model.limits import MAX_SECONDS
from cckcbs_ros.planning.low_level import low_level_names
from cckcbs_ros.risk.allocation import ALLOCATIONS, OBSTACLE_CHECKS
from cckcbs_ros.risk.checkers import checker_names

PLANNERS = ("auto", "cckcbs", "centralized")
DEFAULT_SEARCH_SECONDS = 60.0


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to plan. No choice here changes what the certifier demands.

    Attributes:
        planner: "auto" is the fast default; "cckcbs" and "centralized" are the paper's.
        low_level: "lattice", "sst" or "rrt". Empty: "lattice" for "auto", else "sst".
        checker: The robot-robot check: "exact", "contour", "polytope" or "grid".
        allocation: How "polytope" and "grid" share the risk budget: "equal" or "adaptive".
        obstacle_check: "summed", "contour" or "polytope". Empty: the one that goes with the checker.
        grid_cells: Cells per axis for "grid". More is less conservative, and slower.
        merge_bound: Conflicts that two robots may have before they are planned as one.
        seed: One seed gives one plan, unless `improve` is set.
        time_limit: Seconds for everything, `improve` included. None: 60 more than `improve`.
        improve: Seconds to spend shortening the first certified plan.
    """

    planner: str = "auto"
    low_level: str = ""
    checker: str = "exact"
    allocation: str = "equal"
    obstacle_check: str = ""
    grid_cells: int = 2
    merge_bound: int = 10
    seed: int = 0
    time_limit: float | None = None
    improve: float = 0.0

    def __post_init__(self) -> None:
        choices = {
            "planner": PLANNERS,
            "low_level": low_level_names(),
            "checker": checker_names(),
            "allocation": ALLOCATIONS,
            "obstacle_check": OBSTACLE_CHECKS,
        }
        for field, known in choices.items():
            if (word := getattr(self, field)) or field not in ("low_level", "obstacle_check"):
                values.store(self, **{field: values.choice(word, field, known, ErrorCode.INVALID_PLANNER)})
        values.store(
            self,
            grid_cells=values.integer(self.grid_cells, "grid_cells", 1, 64),
            merge_bound=values.integer(self.merge_bound, "merge_bound", 0, 2**31 - 1),
            seed=values.integer(self.seed, "seed", 0, 2**64 - 1),
            improve=values.number(self.improve, "improve", 0, MAX_SECONDS),
        )
        if self.time_limit is not None:
            limit = values.positive(self.time_limit, "time_limit")
            values.store(self, time_limit=values.number(limit, "time_limit", 0, MAX_SECONDS))

    @property
    def seconds(self) -> float:
        """The time limit in force."""
        return self.time_limit or DEFAULT_SEARCH_SECONDS + self.improve

    @property
    def search(self) -> str:
        """The low level in force."""
        return self.low_level or ("lattice" if self.planner == "auto" else "sst")
