"""Goals that are sealed off, or too many steps away.

A roadmap that fails to reach a goal proves nothing, since it may have missed a gap. The proof is a raster
that errs the other way: a cell is open if any point of it might be far enough from the obstacles.
"""

import math

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import Infeasible, InvalidInput, listing
from cckcbs_ros.jit import kernel
from cckcbs_ros.model import values
from cckcbs_ros.model.limits import MAX_STEPS
from cckcbs_ros.planning.feasibility._distances import least_distance, summed
from cckcbs_ros.planning.parking import Parking
from cckcbs_ros.planning.roadmap import NO_NODE, components
from cckcbs_ros.planning.site import Site
from cckcbs_ros.risk.cells import Cells, cell_count, cells_over
from cckcbs_ros.risk.vectors import Sym, as_sym
from cckcbs_ros.risk.walls import Walls, clearance

COARSE_CELLS, FINE_CELLS = 150_000, 2_000_000
CELLS_PER_CHECK = 20_000


def check_routes(parking: Parking) -> None:
    """Raise `Infeasible` for a robot that obstacles or pinned robots cut off from its goal."""
    site = parking.site
    for robot in site.movable:
        metres = math.dist(site.starts[robot, :3], (goal := parking.areas[robot].goal).center) - math.hypot(
            *goal.half_size
        )
        if metres > MAX_STEPS * site.stride_of(robot):
            raise InvalidInput(
                f"robot {site.robots[robot].name}: at {site.stride_of(robot):.3g} m a step, its trip of {metres:.3g} m "
                f"would take more than the limit of {MAX_STEPS:,} steps; use a larger dt"
            )
    doubtful = [robot for robot in site.movable if not parking.leads(robot, 0)] + _behind_pinned(parking)
    _check_on_raster(parking, doubtful, COARSE_CELLS)
    _check_on_raster(parking, [robot for robot in doubtful if parking.level(robot) in (None, 0)], FINE_CELLS)


def _behind_pinned(parking: Parking) -> list[int]:
    """Robots whose roadmap reaches their goal only by way of a pinned robot."""
    site, labels, found = parking.site, {}, []
    for robot in site.movable if site.pinned else ():
        if site.model_of[robot] not in labels:
            roadmap = site.roadmap(robot, 0)
            closed = np.zeros(len(roadmap.points), bool)
            for other in site.pinned:
                site.watch.check()
                gap = (site.separation(robot) + site.separation(other)) / 2
                closed |= np.linalg.norm(roadmap.points - site.starts[other, :3], axis=1) < gap
            labels[site.model_of[robot]] = components(roadmap, closed)
        own, ends = (
            labels[site.model_of[robot]],
            [spot.node for spot in parking.spots(robot, 0) if spot.node != NO_NODE],
        )
        if ends and own[parking.anchor(robot, 0)] not in own[ends]:
            found.append(robot)
    return found


def _check_on_raster(parking: Parking, robots: list[int], most_cells: int) -> None:
    site = parking.site
    for model in sorted({site.model_of[robot] for robot in robots}):
        alike = [robot for robot in robots if site.model_of[robot] == model]
        radius, spread = site.robots[alike[0]].radius, _narrowest(site, alike)
        keep_out = least_distance(spread, radius, site.problem.budget, site.problem.dimension)
        cells = cells_over(site.problem.workspace.extent, keep_out / 50, most_cells)
        is_open = _open_cells(site, cells, keep_out)
        for robot in _cut_off(parking, alike, cells, is_open):
            raise _sealed(site, robot, f"no gap on the way is wide enough for the {2 * keep_out:.3g} m that it needs")
        for other in site.pinned:
            both, contact = summed(spread, _narrowest(site, [other])), radius + site.robots[other].radius
            gap = least_distance(both, contact, site.problem.budget, site.problem.dimension)
            window, offsets = _around(cells, site.starts[other, :3], gap)
            is_open[window] &= np.linalg.norm(offsets, axis=-1) + _half_diagonal(site, cells) >= gap
        for robot in _cut_off(parking, alike if site.pinned else [], cells, is_open):
            raise _sealed(
                site, robot, f"pinned robots close every way ({listing(site.robots[i].name for i in site.pinned)})"
            )


def _sealed(site: Site, robot: int, reason: str) -> Infeasible:
    own = site.robots[robot]
    assert own.goal is not None
    return Infeasible(
        f"robot {own.name}: goal {values.point(own.goal.center)} is sealed off from start "
        f"{values.point(own.position)} at p_safe {site.problem.p_safe:g}: {reason}"
    )


def _narrowest(site: Site, robots: list[int]) -> Sym:
    """A round covariance that is no wider, in any direction, than any that some robots have."""
    spreads, dimension = site.scene.spreads, site.problem.dimension
    rows = np.concatenate([spreads.rows[a : b + 1] for a, b in set(zip(spreads.first[robots], spreads.last[robots]))])
    matrices = rows[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]][:, :dimension, :dimension]
    return as_sym(max(np.linalg.eigvalsh(matrices).min(), 0.0) * np.eye(dimension))


def _half_diagonal(site: Site, cells: Cells) -> float:
    return cells.size * site.problem.dimension**0.5 / 2


def _open_cells(site: Site, cells: Cells, keep_out: float) -> Array:
    is_open, needed = np.ones(cell_count(cells), bool), keep_out - _half_diagonal(site, cells)
    first_center = np.add(cells.origin, np.multiply(cells.size / 2, [1, 1, site.problem.dimension == 3]))
    for begin in range(0, len(is_open) if needed > 0 else 0, CELLS_PER_CHECK):
        site.watch.check()
        centers = first_center + cells.size * np.column_stack(
            np.unravel_index(np.arange(begin, min(begin + CELLS_PER_CHECK, len(is_open))), cells.shape)
        )
        mark_clear(site.scene.walls, centers, needed, is_open[begin:])
    return is_open.reshape(cells.shape)


@kernel
def mark_clear(walls: Walls, points: Array, needed: float, is_clear: Array) -> None:
    """Mark the points that are at least `needed` from every obstacle's border."""
    for index in range(len(points)):
        point = (points[index, 0], points[index, 1], points[index, 2])
        is_clear[index] = clearance(walls, point, point, needed) >= needed


def _around(cells: Cells, point: Array, reach: Array | float) -> tuple[tuple[slice, ...], Array]:
    """The cells that a box about a point overlaps, and their centres' offsets from the point."""
    corners = [
        np.clip((point + side * reach - cells.origin) // cells.size, 0, np.array(cells.shape) - 1) for side in (-1, 1)
    ]
    window = tuple(slice(int(low), int(high) + 1) for low, high in zip(*corners))
    offsets = (np.moveaxis(np.mgrid[window], 0, -1) + 0.5) * cells.size + cells.origin - point
    return window, offsets * (np.array(cells.shape) > 1)


def _cut_off(parking: Parking, robots: list[int], cells: Cells, is_open: Array) -> list[int]:
    from scipy.ndimage import label  # slow to import, rarely needed

    if not robots:
        return []
    site, labels = parking.site, label(is_open, np.ones((3, 3, 3)))[0]
    found = []
    for robot in robots:
        site.watch.check()
        area, start = parking.areas[robot], site.starts[robot, :3]
        # The first step is free of the risk rule, so a start that is in a closed cell may still get out.
        starts = labels[_around(cells, start, 0.0)[0]].max() or labels[_around(cells, start, site.stride)[0]]
        window, offsets = _around(cells, np.array(area.goal.center), area.outer_room)
        reach = area.outer_room.max() + _half_diagonal(site, cells) if area.goal.is_disc else np.inf
        goals = labels[window][np.linalg.norm(offsets, axis=-1) <= reach]
        if not np.intersect1d(starts, goals).any():
            found.append(robot)
    return found
