"""Chance-constrained planning for fleets of noisy robots, with a certified bound on collision risk.

    problem = cckcbs_ros.load_scenario("warehouse.yaml")
    plan = cckcbs_ros.plan(problem)
    print(plan.robots[0].certificate.peak_risk)

The names in `__all__` are the public Python interface. Everything else may change between releases.
"""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

# In a checkout, this also finds the `msg`, `srv` and `action` packages that colcon built elsewhere.
__path__ = pkgutil.extend_path(__path__, __name__)

if TYPE_CHECKING:
    from cckcbs_ros.api import plan
    from cckcbs_ros.control.monte_carlo import Observed, simulate
    from cckcbs_ros.errors import Cancelled, CckcbsError, ErrorCode, Infeasible, InvalidInput, InvalidPlan, Timeout
    from cckcbs_ros.files.maps import load_map
    from cckcbs_ros.files.plan import load_plan, save_plan
    from cckcbs_ros.files.scenario import load_scenario
    from cckcbs_ros.model.grid import Grid
    from cckcbs_ros.model.plan import Certificate, FleetPlan, RobotPlan
    from cckcbs_ros.model.problem import Problem, Start, Task
    from cckcbs_ros.model.robots import DiffDrive, Linear, SingleIntegrator, Unicycle
    from cckcbs_ros.model.shapes import Box, Disc, Polygon
    from cckcbs_ros.model.workspace import Workspace
    from cckcbs_ros.planning.options import Options
    from cckcbs_ros.planning.watch import Progress
    from cckcbs_ros.risk.certifier import certify

__all__ = [
    "Box", "Cancelled", "CckcbsError", "Certificate", "DiffDrive", "Disc", "ErrorCode", "FleetPlan", "Grid",
    "Infeasible", "InvalidInput", "InvalidPlan", "Linear", "Observed", "Options", "Polygon", "Problem", "Progress",
    "RobotPlan", "SingleIntegrator", "Start", "Task", "Timeout", "Unicycle", "Workspace", "certify", "load_map",
    "load_plan", "load_scenario", "plan", "save_plan", "simulate",
]  # fmt: skip

# Lightest first: a ROS client that only wants the messages should not wait for numba to be imported.
_HOMES = (
    "errors", "model.shapes", "model.grid", "model.workspace", "model.robots", "model.problem", "model.plan",
    "files.maps", "files.scenario", "files.plan", "risk.certifier", "control.monte_carlo", "api",
)  # fmt: skip


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := importlib.import_module(f"{__name__}.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
