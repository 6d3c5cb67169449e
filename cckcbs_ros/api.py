"""Planning, as a function."""

import threading
from collections.abc import Callable

from cckcbs_ros.model.plan import FleetPlan
from cckcbs_ros.model.problem import Problem
from cckcbs_ros.planning.options import Options
from cckcbs_ros.planning.solve import solve
from cckcbs_ros.planning.warm import warm_up
from cckcbs_ros.planning.watch import Progress


def plan(
    problem: Problem,
    options: Options | None = None,
    *,
    cancel: threading.Event | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> FleetPlan:
    """Find a plan for every robot, and certify it.

    The time limit and `planning_time` count from when the kernels are ready, which takes a moment at the
    first call in a process and about a minute at the first on a machine.

    Raises:
        Infeasible: If the problem is shown to have no plan.
        Timeout: If the time limit passes first.
        Cancelled: Soon after `cancel` is set.
    """
    options = options or Options()
    warm_up(options)
    return solve(problem, options, cancel, on_progress)
