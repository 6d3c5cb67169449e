"""The paper's M.2.2: cover the contact polytope with a grid, and sum every cell that meets it.

The grid follows the principal axes of the covariance. That is the paper's whitening without the division
by σ, which changes no cell's mass and also works when σ is zero. The polytope is drawn along the same
axes, so the grid's outline is exactly its bounding box.
"""

from cckcbs_ros.jit import helper
from cckcbs_ros.risk.checkers import Pair
from cckcbs_ros.risk.checkers._faces import face_count, face_normal
from cckcbs_ros.risk.gaussian import slab
from cckcbs_ros.risk.vectors import Vec, dot, eigen, mix

SUMMED = False
OBSTACLE_CHECK = "polytope"


def pair_risk(pair: Pair) -> float:
    """The mass of the cells that meet the polytope, out of `grid_cells` along each axis."""
    variances, axes = eigen(mix(pair.own, 1.0, pair.other, 1.0), pair.dimension)
    cells, total = pair.grid_cells, 0.0
    side = 2 * pair.contact / cells
    for x in range(cells):
        x_mass, x_near = _layer(x, side, pair.contact, dot(axes[0], pair.offset), variances[0])
        for y in range(cells):
            y_mass, y_near = _layer(y, side, pair.contact, dot(axes[1], pair.offset), variances[1])
            for z in range(cells if pair.dimension == 3 else 1):
                z_mass, z_near = 1.0, 0.0
                if pair.dimension == 3:
                    z_mass, z_near = _layer(z, side, pair.contact, dot(axes[2], pair.offset), variances[2])
                if _in_polytope((x_near, y_near, z_near), pair.contact, pair.dimension):
                    total += x_mass * y_mass * z_mass
    return min(total, 1.0)


@helper
def _layer(index: int, side: float, contact: float, mean: float, variance: float) -> tuple[float, float]:
    """The mass of one layer of cells along an axis, and its distance from the origin."""
    low, high = index * side - contact, (index + 1) * side - contact
    return slab(low - mean, high - mean, variance), max(low, -high, 0.0)


@helper
def _in_polytope(point: Vec, contact: float, dimension: int) -> bool:
    """By the polytope's symmetry, a cell meets it exactly if the cell's nearest point is inside."""
    farthest = 0.0
    for face in range(face_count(dimension)):
        farthest = max(farthest, dot(face_normal(face, dimension), point))
    return farthest <= contact
