"""The certifier's bounds must hold at every instant of a step, whatever the shapes and covariances."""

import numpy as np
import pytest
from builders import draw, random_covariance, sampling_error

from cckcbs_ros import Box, Disc, Grid, Polygon, Workspace
from cckcbs_ros.risk import obstacle_risk, pair_risk
from cckcbs_ros.risk.gaussian import FAR, QUICK, THOROUGH, ball_probability
from cckcbs_ros.risk.sweep import Sweep
from cckcbs_ros.risk.vectors import as_sym, as_vec
from cckcbs_ros.risk.walls import clearance, walls_of

RADIUS = 0.2
CELLS = np.random.default_rng(5).random((8, 8)) < 0.15
WORKSPACES = {
    "shapes": Workspace(
        Box([0, 0], [4, 4]),
        [Box([0.8, 0.8], [1.3, 1.5]), Disc([3, 1], 0.4), Polygon([[1, 3.2], [1, 2.4], [3, 2.4], [3, 2.5], [1.2, 2.6]])],
    ),
    "turned map": Workspace(grid=Grid(CELLS, 0.5, [1.0, -0.5, 0.4])),
    "3d": Workspace(Box([0, 0, 0], [3, 3, 3]), [Box([1, 1, 0], [1.6, 1.5, 1.5]), Disc([2, 2, 2], 0.4)]),
}


def distance_to_obstacles(workspace, points):
    """By brute force, from the shapes themselves."""

    def to_box(points, low, high):
        return np.linalg.norm(points - points.clip(low, high), axis=-1)

    if grid := workspace.grid:
        cells = grid.to_cells(points)
        gaps = [to_box(cells, corner, corner + 1) for corner in np.argwhere(grid.blocked)[:, ::-1]]
        return grid.resolution * np.min([*gaps, np.minimum(cells, 8 - cells).min(axis=1)], axis=0).clip(0)
    gaps = [np.minimum(points - workspace.bounds.min, workspace.bounds.max - points).min(axis=1)]
    for shape in workspace.obstacles:
        if isinstance(shape, Box):
            gaps.append(to_box(points, shape.min, shape.max))
        elif isinstance(shape, Disc):
            gaps.append(np.linalg.norm(points - shape.center, axis=1) - shape.radius)
        else:
            for a, b in zip(shape.vertices, np.roll(shape.vertices, 1, axis=0)):
                share = ((points - a) @ (b - a) / ((b - a) @ (b - a))).clip(0, 1)
                gaps.append(np.linalg.norm(points - a - share[:, None] * (b - a), axis=1) * ~shape.contains(points))
    return np.min(gaps, axis=0).clip(0)


def sweep_of(start, end, before, after, radius=RADIUS):
    widest = max(np.linalg.eigvalsh([before, after]).max(), 0.0)
    return Sweep(as_vec(start), as_vec(end), as_sym(before), as_sym(after), widest, radius)


def free_points(workspace, rng, count, near=(0.0, 10.0)):
    points = rng.uniform(workspace.extent.min, workspace.extent.max, (50 * count, workspace.dimension))
    gaps = distance_to_obstacles(workspace, points)
    return points[(near[0] < gaps) & (gaps < near[1])][:count]


@pytest.mark.parametrize("workspace", WORKSPACES.values(), ids=WORKSPACES)
def test_clearance_along_a_segment(workspace):
    rng, walls = np.random.default_rng(0), walls_of(workspace)
    for start in free_points(workspace, rng, 100):
        end = start + rng.normal(0, 0.4, len(start))
        truth = distance_to_obstacles(workspace, np.linspace(start, end, 1000)).min()
        assert truth - 1e-3 <= clearance(walls, as_vec(start), as_vec(end), 10.0) <= truth + 1e-9


@pytest.mark.parametrize("workspace", WORKSPACES.values(), ids=WORKSPACES)
def test_obstacle_bounds_are_never_below_sampling(workspace):
    rng, walls, size = np.random.default_rng(1), walls_of(workspace), workspace.dimension
    stack = np.empty(obstacle_risk.CELL_STACK_SHAPE)
    for start in free_points(workspace, rng, 20, near=(0.3, 0.5)):
        before = random_covariance(rng, size, rng.uniform(0.01, 0.04), rng.choice([1, 5, 1e9]))
        end, after = start + rng.normal(0, 0.03, size), before * rng.uniform(0.9, 1.1)
        sweep = sweep_of(start, end, before, after)
        quick = obstacle_risk.half_space_cover(walls, sweep, FAR, size).risk
        slow = obstacle_risk.integrated_bound(walls, sweep, size, 1e-5, stack)
        for share in (0, 0.5, 1):
            points = draw(rng, start + share * (end - start), before + share * (after - before), 20_000)
            sampled = (distance_to_obstacles(workspace, points) <= RADIUS).mean()
            assert min(quick, slow) >= sampled - sampling_error(sampled, 20_000)


def test_the_integral_follows_a_corner_that_a_half_space_overstates():
    workspace, rng = WORKSPACES["shapes"], np.random.default_rng(2)
    mean, covariance = np.array([1.65, 1.8]), 0.02 * np.eye(2)
    sampled = (distance_to_obstacles(workspace, draw(rng, mean, covariance, 400_000)) <= RADIUS).mean()
    sweep, walls = sweep_of(mean, mean, covariance, covariance), walls_of(workspace)
    integrated = obstacle_risk.integrated_bound(walls, sweep, 2, 1e-7, np.empty(obstacle_risk.CELL_STACK_SHAPE))
    assert integrated == pytest.approx(sampled, rel=0.05)
    assert obstacle_risk.half_space_cover(walls, sweep, FAR, 2).risk > 1.3 * sampled


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_pair_bound_holds_between_the_ends(dimension):
    rng = np.random.default_rng(3)
    for _ in range(300):
        before = random_covariance(rng, dimension, 0.04, rng.choice([1, 4, 50]))
        after = rng.choice([1.0, 0.7]) * before + rng.choice([0, 0.1]) * random_covariance(rng, dimension, 0.04, 9)
        start = rng.normal(0, 0.6, dimension)
        end = start + rng.normal(0, rng.choice([0.01, 0.1, 1.0]), dimension)
        bound = pair_risk.integrated_bound(sweep_of(start, end, before, after, 0.4), dimension, QUICK)
        for share in np.linspace(0, 1, 9):
            mean, covariance = start + share * (end - start), before + share * (after - before)
            assert bound >= ball_probability(as_vec(mean), as_sym(covariance), 0.4, dimension, THOROUGH)[0] - 1e-9
