"""Getting every kernel compiled, or loaded from the cache, before any clock starts."""

import contextlib
import functools
import logging
import threading

import numpy as np

from cckcbs_ros.errors import Infeasible
from cckcbs_ros.model.limits import MAX_SECONDS
from cckcbs_ros.model.problem import Problem, Start, Task
from cckcbs_ros.model.robots import Linear
from cckcbs_ros.model.shapes import Box, Disc
from cckcbs_ros.model.workspace import Workspace
from cckcbs_ros.planning.detours import around_parked
from cckcbs_ros.planning.feasibility._distances import least_distance
from cckcbs_ros.planning.feasibility.routes import mark_clear
from cckcbs_ros.planning.low_level._astar import empty_tree, rehash
from cckcbs_ros.planning.options import Options
from cckcbs_ros.planning.solve import prepare, solve
from cckcbs_ros.risk.checkers import checker_address
from cckcbs_ros.risk.covariance import spread_at

logger = logging.getLogger("cckcbs_ros")


def warm_up(options: Options) -> None:
    """Make planning with `options` free of compilation. Only the first call on a machine is slow."""
    notice = threading.Timer(3.0, logger.info, ["Compiling the planner. This takes about a minute, once."])
    notice.daemon = True
    notice.start()
    try:
        _warm_shared_kernels()
        _warm_low_level(options.search)
        checker_address(options.checker)
    finally:
        notice.cancel()


@functools.cache
def _warm_low_level(name: str) -> None:
    solve(_example(), Options(low_level=name, time_limit=MAX_SECONDS))


@functools.cache
def _warm_shared_kernels() -> None:
    """Those of the fallbacks and the failures, which an easy problem would not reach."""
    _warm_low_level("sst")
    options = Options(time_limit=MAX_SECONDS)
    for hopeless in (_example(covariance=0.14), _example(goal_radius=0.001)):
        with contextlib.suppress(Infeasible):
            solve(hopeless, options)
    job = prepare(_example(), options)
    scene, traffic = job.site.scene, job.empty_traffic()
    around_parked(*job.parking.destination(0, traffic, 0)[:2], traffic)
    mark_clear(scene.walls, np.zeros((1, 3)), 1.0, np.zeros(1, bool))
    least_distance(spread_at(scene.spreads, 0, 0)[0], 1.0, 0.1, 2)
    rehash(empty_tree(1, 1))


def _example(covariance: float = 1e-4, goal_radius: float = 0.6) -> Problem:
    """A short trip. All models share their kernels, so one stands for the others."""
    model = Linear(A=1.0, B=0.2, K=1.0, radius=0.3, Q=1e-4, R=1e-4, control_bounds=Box([-1, -1], [1, 1]))
    task = Task("example", Start([0.55, 1.0], covariance), Disc([3, 1], goal_radius))
    return Problem(Workspace(Box([0, 0], [4, 2])), {"example": model}, [task])
