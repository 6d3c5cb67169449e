"""Getting every kernel compiled, or loaded from the cache, before any clock starts."""

import contextlib
import functools
import logging
import threading

from cckcbs_ros.errors import Infeasible
from cckcbs_ros.model.limits import MAX_SECONDS
from cckcbs_ros.model.problem import Problem, Start, Task
from cckcbs_ros.model.robots import Linear
from cckcbs_ros.model.shapes import Box, Disc
from cckcbs_ros.model.workspace import Workspace
from cckcbs_ros.planning.low_level._astar import empty_tree, rehash
from cckcbs_ros.planning.options import Options
from cckcbs_ros.planning.solve import solve
from cckcbs_ros.risk.checkers import checker_address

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
    rehash(empty_tree(1, 1))
    for problem in (_example(wall=True), _example(covariance=0.14)):
        with contextlib.suppress(Infeasible):
            solve(problem, Options(time_limit=MAX_SECONDS))


def _example(wall: bool = False, covariance: float = 1e-4) -> Problem:
    """A trip along a short corridor. All models share their kernels, so one stands for the others."""
    model = Linear(A=1.0, B=0.2, K=1.0, radius=0.3, Q=1e-4, R=1e-4, control_bounds=Box([-1, -1], [1, 1]))
    workspace = Workspace(Box([0, 0], [4, 2]), [Box([1.9, 0], [2.1, 2])] if wall else [])
    task = Task("example", Start([0.55, 1.0], covariance), Disc([3, 1], 0.3))
    return Problem(workspace, {"example": model}, [task])
