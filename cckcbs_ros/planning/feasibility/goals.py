"""Goals in which no plan can end."""

import math

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import ErrorCode, Infeasible, listing, naming
from cckcbs_ros.model import values
from cckcbs_ros.model.shapes import ball_volume
from cckcbs_ros.planning.feasibility._distances import distances_from, least_distance, summed
from cckcbs_ros.planning.feasibility.starts import outside
from cckcbs_ros.planning.parking import Parking
from cckcbs_ros.planning.scene import NEVER
from cckcbs_ros.planning.site import Site
from cckcbs_ros.risk.covariance import spread_at
from cckcbs_ros.risk.gaussian import QUICK
from cckcbs_ros.risk.goal import Goal, goal_probability
from cckcbs_ros.risk.vectors import as_vec
from cckcbs_ros.risk.walls import clearance


def check_goals(parking: Parking) -> None:
    """Raise `Infeasible` for a goal that is off the map, too small, occupied or overbooked."""
    site = parking.site
    for index, area in parking.areas.items():
        site.watch.check()
        if not len(area.places(False)):
            with naming(f"robot {site.robots[index].name}"):
                _check_size(site, index, area.goal)
                if not len(area.places(True)):
                    raise _unusable(site, index, area.goal)
    _check_capacity(parking)


def _check_size(site: Site, index: int, goal: Goal) -> None:
    (spread, widest), dimension = spread_at(site.scene.spreads, index, NEVER), site.problem.dimension

    def inside(extra: float) -> float:
        grown = goal._replace(half_size=as_vec(np.add(goal.half_size[:dimension], extra)))
        return goal_probability(grown, goal.center, spread, dimension, QUICK)

    if inside(0.0) >= site.scene.p_goal:
        return
    low, high = 0.0, 8 * math.sqrt(widest)
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (low, middle) if inside(middle) >= site.scene.p_goal else (middle, high)
    asked = site.problem.tasks[index].goal
    assert asked is not None
    needed = np.add(goal.half_size[:dimension], high + site.robots[index].model.lever)
    has, needs = (
        (f"radius {asked.half_size[0]:g}", f"A radius of {_rounded_up(needed[0]):g}")
        if goal.is_disc
        else (f"size {values.point(2 * asked.half_size)}", f"A size of {values.point(map(_rounded_up, 2 * needed))}")
    )
    raise Infeasible(
        f"goal of {has} is too small: with its steady uncertainty of σ = {math.sqrt(widest):.3g} m the robot is "
        f"inside with probability {inside(0.0):.3g} at best, and p_safe is {site.problem.p_safe:g}. {needs} would do",
        ErrorCode.GOAL_TOO_SMALL,
    )


def _rounded_up(length: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(max(length, 1e-9))) - 2)
    return math.ceil(length / unit) * unit


def _unusable(site: Site, index: int, goal: Goal) -> Infeasible:
    problem, radius = site.problem, site.robots[index].radius
    center = np.array(goal.center[: problem.dimension])
    if not problem.workspace.covers(center):
        return Infeasible(f"goal {outside(problem, center)}", ErrorCode.GOAL_OUTSIDE_MAP)
    if not problem.workspace.is_free(center):
        return Infeasible(
            f"goal {values.point(center)} is inside an obstacle or unknown space", ErrorCode.GOAL_OCCUPIED
        )
    sigma = math.sqrt(spread_at(site.scene.spreads, *site.body(index))[1])
    gap = clearance(site.scene.walls, goal.center, goal.center, radius + 10 * sigma + 1.0)
    if gap > radius + site.scene.policy.cutoff * sigma + 1e-3:
        return Infeasible(
            f"goal {values.point(center)} is outside its model's state_bounds", ErrorCode.GOAL_OUTSIDE_MAP
        )
    return Infeasible(
        f"goal {values.point(center)} has no place at which the chosen checks let the robot rest: its centre is "
        f"{gap:.3g} m from an obstacle or wall, for a body of radius {radius:.3g} with σ = {sigma:.3g} m at p_safe "
        f"{problem.p_safe:g}",
        ErrorCode.GOAL_OCCUPIED,
    )


def _check_capacity(parking: Parking) -> None:
    """Find robots that must all rest within one small space, and see whether they can keep apart there."""
    site = parking.site
    centers, halves, radii = (site.starts[:, :3].copy(), np.zeros((len(site.robots), 3)), np.zeros(len(site.robots)))
    for index, area in parking.areas.items():
        centers[index], halves[index] = area.goal.center, area.outer_room
        radii[index] = area.outer_room.max() if area.goal.is_disc else math.hypot(*area.outer_room)
    separations = site.separations
    seen = set()
    for index in site.movable:
        site.watch.check()
        apart = distances_from(centers, index)
        close = np.flatnonzero(apart + radii + radii[index] < (separations + separations[index]) / 2)
        within = np.flatnonzero(apart + radii <= radii[index] + separations[index] / 4)
        for group in [*(sorted((index, int(other))) for other in close if other != index), within.tolist()]:
            if len(group) > 1 and tuple(group) not in seen:
                seen.add(tuple(group))
                _check_group(site, group, centers[group], halves[group], radii[group])


def _check_group(site: Site, group: list[int], centers: Array, halves: Array, radii: Array) -> None:
    problem, spreads = site.problem, site.scene.spreads
    kinds = list({(spreads.radius[i], spread_at(spreads, i, NEVER)[0]): None for i in group})
    pairs = [kinds] if len(group) == len(kinds) == 2 else [[kind, kind] for kind in kinds]
    gap = min(least_distance(summed(a[1], b[1]), a[0] + b[0], problem.budget, problem.dimension) for a, b in pairs)
    middle = centers.mean(axis=0)
    radius = float((np.linalg.norm(centers - middle, axis=1) + radii).max())
    if len(group) == 2:
        radius = (math.dist(*centers) + radii.sum()) / 2
    size = ((centers + halves).max(axis=0) - (centers - halves).min(axis=0))[: problem.dimension]
    if (most := _capacity(radius, size, gap)) < len(group):
        names = listing(site.robots[i].name + " (pinned)" * site.robots[i].pinned for i in group)
        raise Infeasible(
            f"robots {names}: the goals around {values.point(middle[: problem.dimension])} cannot hold all "
            f"{len(group)}: to be inside with p_safe {problem.p_safe:g} they must rest within {radius:.3g} m of there, "
            f"yet at least {gap:.3g} m apart, which fits at most {most}",
            ErrorCode.GOAL_OCCUPIED,
        )


def _capacity(radius: float, size: Array, gap: float) -> int:
    """The most points, `gap` apart, that lie both in a ball and in a box."""
    if 2 * radius < gap:
        return 1
    if len(size) == 3:
        return int(min(ball_volume(radius + gap / 2, 3), float(np.prod(size + gap))) / ball_volume(gap / 2, 3))
    # Oler's inequality for convex regions; and up to six points in a disc are best placed on its rim.
    shapes = [(math.pi * radius**2, math.tau * radius), (size.prod(), 2 * size.sum())]
    most = int(min(2 * area / (math.sqrt(3) * gap**2) + rim / (2 * gap) + 1 for area, rim in shapes))
    return min(most, int(math.pi / math.asin(gap / (2 * radius)))) if radius < gap else most
