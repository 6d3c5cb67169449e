"""How a planner divides a robot's risk budget among obstacles and other robots."""

import math
from statistics import NormalDist
from typing import NamedTuple

from cckcbs_ros.model.problem import Problem
from cckcbs_ros.model.shapes import ball_volume
from cckcbs_ros.model.workspace import Workspace
from cckcbs_ros.risk.checkers import checker_address, checker_module
from cckcbs_ros.risk.gaussian import contour_scale

ALLOCATIONS = ("equal", "adaptive")
OBSTACLE_CHECKS = ("summed", "contour", "polytope")
NEGLIGIBLE = 1e-3  # the share of the budget below which a planner ignores a source; the certifier does not


class Policy(NamedTuple):
    """The tests that a planner applies. Whatever the checker, the total may not exceed `budget` either."""

    budget: float
    cutoff: float  # in σ: nothing farther away is examined
    checker: int
    quick_below: float  # a half-space bound under this is charged without asking the checker
    contour_scale: float
    grid_cells: int
    pair_allowance: float  # for each other robot or, if `adaptive`, for all of them together
    adaptive: bool
    obstacle_allowance: float  # for each half-space that hides an obstacle
    obstacle_sigmas: float  # the least gap to an obstacle


def allocate(
    problem: Problem, budget: float, *, checker: str, allocation: str, obstacle_check: str, grid_cells: int
) -> Policy:
    """The policy for a choice of checks. An empty `obstacle_check` is the checker's own."""
    module = checker_module(checker)
    obstacle_check = obstacle_check or module.OBSTACLE_CHECK
    scale = contour_scale(budget, problem.dimension)
    cutoff = -NormalDist().inv_cdf(NEGLIGIBLE * budget)
    per_obstacle = per_pair = budget
    if not module.SUMMED or obstacle_check == "polytope":
        per_obstacle, per_pair = _shares(problem, budget, allocation)
    if checker != "exact" or obstacle_check != "summed":  # these can object from farther away
        cutoff = max(math.sqrt(2) * scale, -NormalDist().inv_cdf(NEGLIGIBLE * min(per_obstacle, per_pair)))
    return Policy(
        budget=budget,
        cutoff=cutoff,
        checker=checker_address(checker),
        quick_below=0.02 * budget if checker == "exact" else 0.0,
        contour_scale=scale,
        grid_cells=grid_cells,
        pair_allowance=budget if module.SUMMED else per_pair,
        adaptive=not module.SUMMED and allocation == "adaptive",
        obstacle_allowance=per_obstacle if obstacle_check == "polytope" else budget,
        obstacle_sigmas=scale if obstacle_check == "contour" else 0.0,
    )


def _shares(problem: Problem, budget: float, allocation: str) -> tuple[float, float]:
    """The allowance of each obstacle, and that of each other robot (equal) or of them all (adaptive).

    Outer walls are obstacles without a volume, so they keep their equal share in both schemes.
    """
    walls, (obstacles, volume) = 2 * problem.dimension, _obstacles(problem.workspace)
    equal = budget / (walls + obstacles + len(problem.robots) - 1)
    if allocation == "equal":
        return equal, equal
    bodies = sum(ball_volume(robot.radius, problem.dimension) for robot in problem.robots)
    for_robots = (budget - walls * equal) * bodies / (bodies + volume)
    return (budget - for_robots) / (walls + obstacles), max(for_robots, 1e-12)


def _obstacles(workspace: Workspace) -> tuple[int, float]:
    """How many obstacles there are, and their volume. Each connected blob of a map is one."""
    count, volume = len(workspace.obstacles), sum(obstacle.volume for obstacle in workspace.obstacles)
    if workspace.grid:
        from scipy.ndimage import label  # slow to import, rarely needed

        count += label(workspace.grid.blocked)[1]
        volume += float(workspace.grid.blocked.sum()) * workspace.grid.resolution**2
    return count, volume
