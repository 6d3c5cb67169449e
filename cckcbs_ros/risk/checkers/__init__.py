"""Robot-robot checks, one to a file. A new file in this folder is a new choice of `checker`.

A checker's module defines:

- `pair_risk(pair: Pair) -> float`, written for numba: the risk to charge, never below the truth if it is
  to be compared with an allowance, or else 0 to accept and 1 to reject;
- `SUMMED`: whether charges are added up against the whole budget, or each held to its own allowance;
- `OBSTACLE_CHECK`: the check against obstacles that goes with it by default.
"""

import functools
import importlib
import pkgutil
from types import ModuleType
from typing import Any, NamedTuple

import numba
from llvmlite import ir
from numba.extending import intrinsic

from cckcbs_ros.jit import callback, kernel
from cckcbs_ros.risk.vectors import ZERO, Sym, Vec


class Pair(NamedTuple):
    """Two robots at one instant. They touch if their offset is within `contact` of zero."""

    offset: Vec
    own: Sym
    other: Sym
    contact: float
    dimension: int
    contour_scale: float  # the radius, in σ, of the region that holds p_safe
    grid_cells: int


_SIGNATURE = numba.float64(numba.typeof(Pair(ZERO, ZERO + ZERO, ZERO + ZERO, 0.0, 0, 0.0, 0)))


def checker_names() -> list[str]:
    """Every checker in this folder."""
    return [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]


def checker_module(name: str) -> ModuleType:
    """The module that defines a checker."""
    return importlib.import_module(f"{__name__}.{name}")


@functools.cache
def _compiled(name: str) -> Any:
    return callback(checker_module(name).pair_risk, _SIGNATURE)


def checker_address(name: str) -> int:
    """Where a checker's machine code is. Passing this spares compiling each planner once per checker."""
    return _compiled(name).address


@intrinsic
def _call(_context: Any, address: Any, pair: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.DoubleType(), [context.get_value_type(pair)])
        return builder.call(builder.inttoptr(arguments[0], function.as_pointer()), [arguments[1]])

    return numba.float64(address, pair), generate


@kernel
def run_checker(address: int, pair: Pair) -> float:
    """The risk that the checker at `address` charges for a pair."""
    return _call(address, pair)
