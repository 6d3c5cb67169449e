"""The certifier's pass over time: nominal contact and the summed risk, at and between steps.

Each robot's step first gets a quick bound from half-spaces. If that is over the budget, the step is
halved again and again with integrals in place of the half-spaces, until every part is within the budget
or the parts are too short to help. Whatever is too far away to look at is charged at its bound.
"""

import math
from typing import NamedTuple

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import helper, kernel
from cckcbs_ros.risk import obstacle_risk, pair_risk
from cckcbs_ros.risk.covariance import Spreads, spread_at
from cckcbs_ros.risk.gaussian import FAR, QUICK, THOROUGH, radial_tail, tail
from cckcbs_ros.risk.sweep import Sweep, part_of, relative
from cckcbs_ros.risk.vectors import distance, norm, vec_at
from cckcbs_ros.risk.walls import Walls

OBSTACLE, NOTHING = -1, -2  # sources of risk other than a robot's index
FINEST = 1024  # parts into which a step may be cut
OBSTACLE_PARTS = 8  # from this many parts on, obstacles are integrated too, and pairs with more effort

TALLY = np.dtype(
    [
        ("peak", float),
        ("peak_step", np.int64),
        ("peak_source", np.int64),
        ("mission", float),
        ("contact", bool),  # the nominal body touched `peak_source` in `peak_step`
        # The rest describes the step under way.
        ("obstacle", float),
        ("pairs", float),
        ("left", float),  # the x range in which the robot matters to others
        ("right", float),
    ],
    align=True,
)


class Audit(NamedTuple):
    """A fleet's paths, one after another in `positions`, and what has been found so far."""

    positions: Array
    first: Array
    last: Array
    spreads: Spreads
    budget: float
    mission_steps: int
    tally: Array
    order: Array  # robots by `left`
    stack: Array


@kernel
def audit_steps(audit: Audit, walls: Walls, begin: int, end: int) -> int:
    """Tally the steps from `begin` to `end`. Returns the first robot that breaks a rule, or -1."""
    count, dimension = len(audit.tally), audit.spreads.dimension
    unseen = radial_tail(FAR, 1.0, dimension) + (count - 1) * tail(FAR, 1.0)
    for step in range(begin, end):
        offender = _quick_bounds(audit, walls, step)
        if offender >= 0:
            return offender
        for robot in range(count):
            tally = audit.tally[robot]
            risk = tally.obstacle + tally.pairs + unseen
            if step > 0 and risk > tally.peak:
                refined, source = _refine(audit, walls, robot, step, audit.budget - unseen)
                risk = refined + unseen
                if risk > tally.peak:
                    tally.peak, tally.peak_step, tally.peak_source = risk, step, source
            if step <= audit.mission_steps:
                tally.mission += risk
            if tally.peak > audit.budget:
                return robot
    return -1


@helper
def _sweep(audit: Audit, robot: int, step: int) -> Sweep:
    row, last = audit.first[robot] + step, audit.last[robot]
    before, after = spread_at(audit.spreads, robot, step), spread_at(audit.spreads, robot, step + 1)
    start, end = vec_at(audit.positions, min(row, last)), vec_at(audit.positions, min(row + 1, last))
    return Sweep(start, end, before[0], after[0], max(before[1], after[1]), audit.spreads.radius[robot])


@kernel
def _quick_bounds(audit: Audit, walls: Walls, step: int) -> int:
    """Half-space bounds for every robot over one step. Returns a robot in nominal contact, or -1."""
    tally, order, spreads = audit.tally, audit.order, audit.spreads
    for robot in range(len(tally)):
        own, sweep = tally[robot], _sweep(audit, robot, step)
        own.pairs = 0.0
        if step <= max(audit.last[robot] - audit.first[robot], spreads.last[robot] - spreads.first[robot]):
            own.obstacle, _, gap = obstacle_risk.half_space_cover(walls, sweep, FAR, spreads.dimension)
            if gap <= 0:
                return _touch(audit, robot, step, OBSTACLE)
            reach = sweep.radius + FAR * math.sqrt(sweep.widest) + 1e-9
            own.left = min(sweep.start[0], sweep.end[0]) - reach
            own.right = max(sweep.start[0], sweep.end[0]) + reach
    _sort_by_left(tally, order)
    for place in range(len(order)):
        robot = order[place]
        sweep = _sweep(audit, robot, step)
        for later in range(place + 1, len(order)):
            other = order[later]
            if tally[other].left > tally[robot].right:
                break
            pair = relative(sweep, _sweep(audit, other, step))
            if _is_far(pair):
                continue
            if norm(pair_risk.closest_approach(pair.start, pair.end)) <= pair.radius:
                return _touch(audit, min(robot, other), step, max(robot, other))
            risk = pair_risk.half_space_bound(pair)
            tally[robot].pairs += risk
            tally[other].pairs += risk
    return -1


@helper
def _is_far(pair: Sweep) -> bool:
    return norm(pair.start) - distance(pair.start, pair.end) > pair.radius + FAR * math.sqrt(pair.widest)


@helper
def _touch(audit: Audit, robot: int, step: int, source: int) -> int:
    tally = audit.tally[robot]
    tally.contact, tally.peak_step, tally.peak_source = True, step, source
    return robot


@helper
def _sort_by_left(tally: Array, order: Array) -> None:
    """Insertion sort, because the order barely changes from one step to the next."""
    for place in range(1, len(order)):
        robot, hole = order[place], place
        while hole and tally[order[hole - 1]].left > tally[robot].left:
            order[hole] = order[hole - 1]
            hole -= 1
        order[hole] = robot


@kernel
def _refine(audit: Audit, walls: Walls, robot: int, step: int, budget: float) -> tuple[float, int]:
    """A robot's risk over one step and its main source, cutting the step only as finely as needed."""
    worst, worst_source = 0.0, NOTHING
    begin, length = 0, FINEST
    while begin < FINEST:
        thorough = length * OBSTACLE_PARTS <= FINEST
        span = (begin / FINEST, (begin + length) / FINEST)
        risk, source = _part_risk(audit, walls, robot, step, span, budget if thorough else math.inf)
        if risk > budget and length > 1:
            length //= 2
            continue
        if risk > worst:
            worst, worst_source = risk, source
        if risk > budget:
            break
        begin += length
        length = begin & -begin
    return worst, worst_source


@helper
def _part_risk(
    audit: Audit, walls: Walls, robot: int, step: int, span: tuple[float, float], integrate_above: float
) -> tuple[float, int]:
    dimension, own = audit.spreads.dimension, audit.tally[robot]
    whole = _sweep(audit, robot, step)
    sweep = part_of(whole, span[0], span[1])
    effort = QUICK if integrate_above == math.inf else THOROUGH
    pairs, largest, source = 0.0, 1e-9, NOTHING
    for other in range(len(audit.tally) if own.pairs else 0):
        if other == robot or audit.tally[other].left > own.right or audit.tally[other].right < own.left:
            continue
        pair = relative(whole, _sweep(audit, other, step))
        if not _is_far(pair):
            risk = pair_risk.integrated_bound(part_of(pair, span[0], span[1]), dimension, effort)
            pairs += risk
            if risk > largest:
                largest, source = risk, other
    obstacle = min(own.obstacle, obstacle_risk.half_space_cover(walls, sweep, FAR, dimension).risk)
    if pairs < integrate_above < pairs + obstacle:
        grain = audit.budget * (2e-5 if dimension == 2 else 2e-6)
        obstacle = min(obstacle, obstacle_risk.integrated_bound(walls, sweep, dimension, grain, audit.stack))
    return obstacle + pairs, OBSTACLE if obstacle > largest else source
