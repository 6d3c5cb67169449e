"""Starts that no plan can leave safely."""

import math
from collections.abc import Callable

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import ErrorCode, Infeasible, naming
from cckcbs_ros.model import values
from cckcbs_ros.model.problem import Problem, Robot
from cckcbs_ros.model.robots import DiffDrive, Linear, SingleIntegrator, Unicycle
from cckcbs_ros.planning.feasibility._distances import distances_from, summed
from cckcbs_ros.risk.covariance import Spreads, spread_at
from cckcbs_ros.risk.gaussian import QUICK, ball_probability
from cckcbs_ros.risk.obstacle_risk import instant_risk
from cckcbs_ros.risk.sweep import Sweep
from cckcbs_ros.risk.vectors import as_sym, as_vec, compass, lift
from cckcbs_ros.risk.walls import clearance, walls_of

EARLY_STEPS = (1, 2, 3, 5, 8, 12)
DOUBT = 1.1  # the risks here are close upper bounds, so one that is barely over the budget proves nothing
FOR_EVER = 2**40
SIGMAS = 5.0  # nothing farther away can break any allowed budget


def check_starts(problem: Problem, spreads: Spreads, check: Callable[[], None]) -> None:
    """Raise `Infeasible` for a start that is off the map, occupied, or too uncertain for its surroundings."""
    starts = _Starts(problem, spreads, check)
    positions = starts.points[:, : problem.dimension]
    covered, free = problem.workspace.covers(positions), problem.workspace.is_free(positions)
    for index, robot in enumerate(problem.robots):
        check()
        with naming(f"robot {robot.name}"):
            if not covered[index]:
                raise Infeasible(f"start {outside(problem, robot.position)}", ErrorCode.START_OUTSIDE_MAP)
            if not free[index]:
                where = values.point(robot.position)
                raise Infeasible(f"start {where} is inside an obstacle or unknown space", ErrorCode.START_OCCUPIED)
            starts.check(index)


def outside(problem: Problem, point: Array) -> str:
    """Say that a point is off the map, and where the map is."""
    low, high = values.point(problem.workspace.extent.min), values.point(problem.workspace.extent.max)
    return f"{values.point(point)} is outside the map, which spans {low} to {high}"


class _Starts:
    def __init__(self, problem: Problem, spreads: Spreads, check: Callable[[], None]) -> None:
        self._check = check
        self.points = lift(np.array([robot.position for robot in problem.robots]))
        self._problem, self._spreads, self._walls = problem, spreads, walls_of(problem.workspace)
        self._sigmas = np.sqrt([spreads.rows[a : b + 1, 6].max() for a, b in zip(spreads.first, spreads.last)])

    def check(self, index: int) -> None:
        robots, radii = self._problem.robots, self._spreads.radius
        robot, here = robots[index], as_vec(self.points[index])
        reach = robot.radius + SIGMAS * self._sigmas[index] + 1e-3
        wall_gap = clearance(self._walls, here, here, reach) - robot.radius
        gaps = distances_from(self.points, index) - radii - robot.radius
        gaps[index] = math.inf
        where, nearest = f"start {values.point(robot.position)}", int(gaps.argmin())
        if min(wall_gap, gaps[nearest]) <= 1e-6:
            what = "an obstacle or wall" if wall_gap < gaps[nearest] else f"robot {robots[nearest].name}"
            overlap = abs(min(wall_gap, gaps[nearest]))
            message = f"{where}: its body, of radius {robot.radius:.3g}, overlaps {what} by {overlap:.3g} m"
            raise Infeasible(message, ErrorCode.START_OCCUPIED)
        sigmas = np.hypot(self._sigmas, self._sigmas[index])
        near, widest = np.flatnonzero(gaps < SIGMAS * sigmas).tolist(), self._sigmas[index] ** 2
        round_spread = as_sym(widest * np.eye(self._problem.dimension))
        standing = Sweep(here, here, round_spread, round_spread, widest, robot.radius)
        bound = instant_risk(self._walls, standing, self._problem.dimension, 0.0)
        if bound + sum(math.erfc(gaps[i] / sigmas[i] / 2**0.5) / 2 for i in near) <= self._problem.budget:
            return
        for step in (*EARLY_STEPS, FOR_EVER) if robot.pinned else EARLY_STEPS:
            risk, source = self._least_risk(index, near, step)
            if risk > DOUBT * self._problem.budget:
                what = "a wall or obstacle" if source is None else f"robot {robots[source].name}"
                gap, sigma = (
                    wall_gap if source is None else gaps[source],
                    spread_at(self._spreads, index, step)[1] ** 0.5,
                )
                raise Infeasible(
                    f"{where}: its body is {gap:.3g} m clear of {what}, but its uncertainty is not: with σ = "
                    f"{sigma:.3g} m {'in the long run' if step == FOR_EVER else f'at step {step}'}, the collision risk "
                    f"is {risk:.3g} however it moves, and p_safe {self._problem.p_safe:g} allows "
                    f"{self._problem.budget:.3g}. Reduce start.covariance, or start farther away",
                    ErrorCode.START_OCCUPIED,
                )

    def _least_risk(self, index: int, near: list[int], step: int) -> tuple[float, int | None]:
        """A robot's risk at a step if it and its neighbours all flee, and which neighbour matters most.

        The best place within reach is found by a pattern search, which ends at the first that is safe.
        """
        problem, (spread, widest) = self._problem, spread_at(self._spreads, index, step)
        center, reach = _within_reach(problem.robots[index], step, problem.dt)
        fleeing = [(other, *_within_reach(problem.robots[other], step, problem.dt)) for other in near]
        best, least, source, stride = center, math.inf, None, reach
        trials = np.concatenate(
            [[center], *(center + reach * share * compass(problem.dimension) for share in (1, 0.5))]
        )
        while len(trials):
            for point in trials[: None if reach else 1]:
                self._check()
                pairs = [self._pair_risk(index, other, step, there - point, far) for other, there, far in fleeing]
                if sum(pairs) >= least:
                    continue
                sweep = Sweep(as_vec(point), as_vec(point), spread, spread, widest, problem.robots[index].radius)
                obstacle = instant_risk(self._walls, sweep, problem.dimension, problem.budget - sum(pairs))
                if obstacle + sum(pairs) < least:
                    best, least = point, obstacle + sum(pairs)
                    source = near[int(np.argmax(pairs))] if max(pairs, default=0.0) > obstacle else None
                if least <= problem.budget:
                    return least, source
            stride /= 2
            trials = best + stride * compass(problem.dimension)
            trials = trials[(np.linalg.norm(trials - center, axis=1) <= reach) & (stride > 0.02 * widest**0.5 + 1e-4)]
        return least, source

    def _pair_risk(self, index: int, other: int, step: int, offset: Array, further: float) -> float:
        spreads = self._spreads
        both = summed(spread_at(spreads, index, step)[0], spread_at(spreads, other, step)[0])
        offset = offset * (1 + further / max(math.hypot(*offset), 1e-12))
        contact = spreads.radius[index] + spreads.radius[other]
        return ball_probability(as_vec(offset), both, contact, spreads.dimension, QUICK)[0]


def _within_reach(robot: Robot, steps: int, dt: float) -> tuple[Array, float]:
    """A ball that holds everywhere a robot can be after some steps."""
    model, system = robot.model, robot.system
    if robot.pinned:
        return lift(robot.position), 0.0
    if steps == FOR_EVER:
        return lift(robot.position), 1e6
    if isinstance(model, SingleIntegrator | DiffDrive):
        return lift(robot.position), model.max_speed * dt * steps
    if isinstance(model, Unicycle):
        speed = min(math.hypot(*robot.mean[2:]) + model.max_accel * dt * (steps - 1), model.max_speed)
        effort = model.max_accel + speed * model.max_turn_rate
    else:
        assert isinstance(model, Linear)
        effort = math.hypot(*np.maximum(-model.control_bounds.min, model.control_bounds.max))
    state, effect, reach = robot.mean, system.B, 0.0
    for _ in range(steps):
        reach += effort * float(np.linalg.norm(effect[system.position], 2))
        state, effect = system.A @ state, system.A @ effect
    return lift(state[system.position]), reach
