"""What one step of motion costs in risk, by the checks that the caller chose.

Γ depends only on the step, so a belief here is a mean and a step.
"""

import math
from typing import NamedTuple

import numpy as np

from cckcbs_ros.jit import helper, kernel
from cckcbs_ros.risk.allocation import Policy
from cckcbs_ros.risk.checkers import Pair, run_checker
from cckcbs_ros.risk.covariance import Spreads, spread_at, widen
from cckcbs_ros.risk.gaussian import QUICK, tail
from cckcbs_ros.risk.goal import Goal, goal_probability
from cckcbs_ros.risk.obstacle_risk import half_space_cover
from cckcbs_ros.risk.pair_risk import closest_approach
from cckcbs_ros.risk.sweep import Sweep
from cckcbs_ros.risk.vectors import Vec, between, distance, is_isotropic, mix, norm, unit, variance_along
from cckcbs_ros.risk.walls import Walls

NEVER = 2**40  # a step
SETTLED = 1e-4  # the relative change that a covariance may still have ahead of it when its table is cut


class Scene(NamedTuple):
    """The fixed part of a problem. Each row of `spreads` covers a whole step, not one instant."""

    walls: Walls
    spreads: Spreads
    policy: Policy
    p_goal: float


def over_steps(spreads: Spreads) -> Spreads:
    """Widen each covariance to cover the next one too, and cut each table where it has settled."""
    rows, last = spreads.rows.copy(), spreads.last.copy()
    following = np.arange(1, len(rows) + 1)
    following[last] = last
    widen(rows, spreads.rows[following], spreads.dimension)
    for begin, end in set(zip(spreads.first, spreads.last)):
        table = rows[begin : end + 1]
        moving = np.flatnonzero(np.abs(table - table[-1]).max(axis=1) > SETTLED * table[-1, 6])
        last[spreads.first == begin] = min(begin + moving.max(initial=0) + 1, end)
    return spreads._replace(rows=rows, last=last)


@helper
def has_settled(scene: Scene, robot: int, step: int) -> bool:
    """Whether a robot's covariance is the same as in the step before, and stays so."""
    return scene.spreads.first[robot] + step > scene.spreads.last[robot]


@kernel
def obstacle_charge(scene: Scene, robot: int, step: int, p: Vec, q: Vec) -> float:
    """The obstacle risk of going from p to q in a step; infinite if that alone is not allowed."""
    policy, (spread, widest) = scene.policy, spread_at(scene.spreads, robot, step)
    sweep = Sweep(p, q, spread, spread, widest, scene.spreads.radius[robot])
    risk, largest, gap = half_space_cover(scene.walls, sweep, policy.cutoff, scene.spreads.dimension)
    if gap <= 1e-6:
        return math.inf
    if step == 0:  # the risk rule begins at step 1
        return 0.0
    too_near = gap < policy.obstacle_sigmas * math.sqrt(widest)
    return math.inf if too_near or risk > policy.budget or largest > policy.obstacle_allowance else risk


@kernel
def is_clear(scene: Scene, robot: int, step: int, p: Vec, q: Vec, share: float) -> bool:
    """Whether the line from p to q takes at most `share` of the budget, with the covariance of `step`."""
    stretch = 4 * (scene.spreads.radius[robot] + math.sqrt(spread_at(scene.spreads, robot, step)[1]))
    parts = 1 + int(distance(p, q) / max(stretch, scene.walls.cells.size))
    for part in range(parts):
        a, b = between(p, q, part / parts), between(p, q, (part + 1) / parts)
        if obstacle_charge(scene, robot, step, a, b) > share * scene.policy.budget:
            return False
    return True


@helper
def pair_charge(scene: Scene, robot: int, other: int, step: int, start: Vec, end: Vec) -> float:
    """The risk between two robots whose offset goes from `start` to `end` in a step; 1 if they touch."""
    spreads, policy = scene.spreads, scene.policy
    closest, contact = closest_approach(start, end), spreads.radius[robot] + spreads.radius[other]
    gap = norm(closest) - contact
    if gap <= 1e-6:
        return 1.0
    (own, own_widest), (theirs, their_widest) = (spread_at(spreads, robot, step), spread_at(spreads, other, step))
    if step == 0 or gap * gap >= policy.cutoff**2 * (own_widest + their_widest):
        return 0.0
    both = mix(own, 1.0, theirs, 1.0)
    bound = tail(gap, variance_along(both, unit(closest)))
    if policy.quick_below and _is_good_enough(policy, bound, contact**2 / (own_widest + their_widest)):
        return bound
    # With a round covariance the closest approach is the worst instant. Otherwise others are tried too.
    worst = 0.0
    for sample in range(1 if start == end or is_isotropic(both, spreads.dimension) else 6):
        offset = between(start, end, (sample - 1) / 4) if sample else closest
        if sample and tail(norm(offset) - contact, variance_along(both, unit(offset))) <= worst:
            continue
        pair = Pair(offset, own, theirs, contact, spreads.dimension, policy.contour_scale, policy.grid_cells)
        worst = max(worst, run_checker(policy.checker, pair))
    return worst


@helper
def _is_good_enough(policy: Policy, bound: float, flatness: float) -> bool:
    """Whether a half-space bound makes the integral needless. `flatness` is (contact / σ)²."""
    hopeless = bound > 4 * policy.budget and flatness > 2
    return bound < policy.quick_below or hopeless or flatness > 400  # the last is within about 10%


@kernel
def ready_step(scene: Scene, robot: int, goal: Goal, spot: Vec) -> int:
    """The first step from which a robot resting at `spot` stays surely enough in its goal, or NEVER."""
    last = scene.spreads.last[robot] - scene.spreads.first[robot]
    for step in range(last, -1, -1):
        spread = spread_at(scene.spreads, robot, step)[0]
        if goal_probability(goal, spot, spread, scene.spreads.dimension, QUICK) < scene.p_goal:
            return NEVER if step == last else step + 1
    return 0
