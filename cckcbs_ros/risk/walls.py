"""A workspace as convex pieces, indexed by place.

In 2D a piece is a disc or a straight stretch of the border of free space, whether that comes from the
bounds, a box, a polygon or a map. In 3D it is a sphere or a box. A robot that starts in free space and
touches no piece stays in free space, so nothing here needs to know inside from outside.
"""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import helper, kernel
from cckcbs_ros.model.shapes import Box, Disc, Obstacle
from cckcbs_ros.model.workspace import Workspace
from cckcbs_ros.risk.cells import Cells, cell_count, cells_over, number_of, span_of
from cckcbs_ros.risk.vectors import Vec, between, clamp, distance, dot, lift, nearest_share, sub, unit, vec_at

ROUNDNESS, IS_BOX = 6, 7  # columns of a piece, after its two ends or corners
PIECE, GAP = 3, 4  # columns of `Walls.near`, after the direction away from the piece
MOST_NEAR = 4096

_indexed: WeakKeyDictionary[Workspace, "Walls"] = WeakKeyDictionary()


class Walls(NamedTuple):
    """The pieces that overlap cell c are `pieces[members[offsets[c] : offsets[c + 1]]]`."""

    pieces: Array
    offsets: Array
    members: Array
    cells: Cells
    near: Array  # what the last call of `gather` found


def walls_of(workspace: Workspace) -> Walls:
    """The index of a workspace, built once. Each caller gets scratch space of its own."""
    if workspace not in _indexed:
        _indexed[workspace] = _index(workspace)
    return _indexed[workspace]._replace(near=np.empty((MOST_NEAR, 5)))


def _index(workspace: Workspace) -> Walls:
    extent = workspace.extent
    parts = [_pieces_of(obstacle) for obstacle in workspace.obstacles]
    if workspace.bounds:
        parts.append(_pieces_of(workspace.bounds) if extent.dimension == 2 else _faces(workspace.bounds))
    if workspace.grid:
        parts.append(_rows(*workspace.grid.outline().transpose(1, 0, 2)))
    pieces = np.concatenate(parts)
    most = min(16 + 4 * len(pieces), 1_000_000)
    while True:
        cells = cells_over(extent, (extent.volume / most) ** (1 / extent.dimension), most)
        offsets = np.zeros(cell_count(cells) + 1, np.int64)
        if _file(pieces, cells, offsets, np.empty(0, np.int32)) <= 64 * len(pieces) + 100_000:
            break
        most //= 4  # many large pieces would each be listed in most of the cells
    offsets = offsets.cumsum()
    members = np.empty(offsets[-1], np.int32)
    _file(pieces, cells, offsets, members)
    return Walls(pieces, offsets, members, cells, np.empty((0, 5)))


def _rows(a: Array, b: Array, roundness: float = 0.0, is_box: bool = False) -> Array:
    a, b = lift(np.atleast_2d(a)), lift(np.atleast_2d(b))
    return np.column_stack([a, b, np.full(len(a), roundness), np.full(len(a), float(is_box))])


def _pieces_of(shape: Obstacle) -> Array:
    if isinstance(shape, Disc):
        return _rows(shape.center, shape.center, shape.radius)
    if isinstance(shape, Box) and shape.dimension == 3:
        return _rows(shape.min, shape.max, is_box=True)
    if isinstance(shape, Box):
        ring = np.array([shape.min, [shape.max[0], shape.min[1]], shape.max, [shape.min[0], shape.max[1]]])
    else:
        ring = shape.vertices
    return _rows(ring, np.roll(ring, -1, axis=0))


def _faces(box: Box) -> Array:
    flat = np.eye(3, dtype=bool)
    lows = np.vstack([np.tile(box.min, (3, 1)), np.where(flat, box.max, box.min)])
    highs = np.vstack([np.where(flat, box.min, box.max), np.tile(box.max, (3, 1))])
    return _rows(lows, highs, is_box=True)


@kernel
def _file(pieces: Array, cells: Cells, offsets: Array, members: Array) -> int:
    """Count the pieces in each cell or, given `members` and the running totals, list them."""
    total = 0
    for piece in range(len(pieces)):
        a, b = _ends(pieces, piece)
        first, last = span_of(cells, a, b, pieces[piece, ROUNDNESS])
        for z in range(first[2], last[2] + 1):
            for y in range(first[1], last[1] + 1):
                for x in range(first[0], last[0] + 1):
                    cell = number_of(cells, x, y, z)
                    total += 1
                    offsets[cell] += -1 if len(members) else 1
                    if len(members):
                        members[offsets[cell]] = piece
    return total


@helper
def _ends(pieces: Array, piece: int) -> tuple[Vec, Vec]:
    return vec_at(pieces, piece), (pieces[piece, 3], pieces[piece, 4], pieces[piece, 5])


@helper
def support(pieces: Array, piece: int, n: Vec) -> float:
    """The largest nᵀq over the points q of a piece."""
    a, b = _ends(pieces, piece)
    if pieces[piece, IS_BOX]:
        return max(n[0] * a[0], n[0] * b[0]) + max(n[1] * a[1], n[1] * b[1]) + max(n[2] * a[2], n[2] * b[2])
    return max(dot(n, a), dot(n, b)) + pieces[piece, ROUNDNESS]


@kernel
def gather(walls: Walls, p: Vec, q: Vec, reach: float) -> tuple[int, float]:
    """List in `walls.near` the pieces within `reach` of the segment pq.

    Returns how many there are, which may be more than the list holds, and the least gap, at most `reach`.
    A gap is measured across a plane that parts piece and segment, so it is never too large.
    """
    pieces, near = walls.pieces, walls.near
    first, last = span_of(walls.cells, p, q, reach)
    count, least = 0, reach
    for z in range(first[2], last[2] + 1):
        for y in range(first[1], last[1] + 1):
            row = number_of(walls.cells, 0, y, z)
            for entry in range(walls.offsets[row + first[0]], walls.offsets[row + last[0] + 1]):
                piece = walls.members[entry]
                a, b = _ends(pieces, piece)
                if _boxes_apart(p, q, a, b, reach + pieces[piece, ROUNDNESS]):
                    continue
                n = unit(_from_box(a, b, p, q) if pieces[piece, IS_BOX] else _from_segment(a, b, p, q))
                gap = min(dot(n, p), dot(n, q)) - support(pieces, piece, n)
                if gap < reach:
                    if count < len(near):
                        near[count, 0], near[count, 1], near[count, 2] = n
                        near[count, PIECE], near[count, GAP] = piece, gap
                    count += 1
                    least = min(least, gap)
    return count, least


@kernel
def clearance(walls: Walls, p: Vec, q: Vec, reach: float) -> float:
    """The distance from the segment pq to the nearest piece, or `reach` if that is less."""
    parts = 1 + int(distance(p, q) / (4 * max(walls.cells.size, reach)))
    for part in range(parts):
        reach = gather(walls, between(p, q, part / parts), between(p, q, (part + 1) / parts), reach)[1]
        if reach <= 0:
            return 0.0
    return reach


@helper
def _boxes_apart(p: Vec, q: Vec, a: Vec, b: Vec, reach: float) -> bool:
    total = 0.0
    for axis in range(3):
        ahead = min(a[axis], b[axis]) - max(p[axis], q[axis])
        behind = min(p[axis], q[axis]) - max(a[axis], b[axis])
        total += max(ahead, behind, 0.0) ** 2
    return total > reach * reach


@helper
def _from_segment(a: Vec, b: Vec, p: Vec, q: Vec) -> Vec:
    """The shortest vector from the segment ab to the segment pq."""
    u, v, w = sub(q, p), sub(b, a), sub(p, a)
    uv, vv = dot(u, v), dot(v, v)
    skew = dot(u, u) * vv - uv * uv
    share = clamp((uv * dot(v, w) - vv * dot(u, w)) / skew, 0.0, 1.0) if skew > 1e-300 else 0.0
    on_piece = between(a, b, nearest_share(a, b, between(p, q, share)))
    return sub(between(p, q, nearest_share(p, q, on_piece)), on_piece)


@helper
def _from_box(low: Vec, high: Vec, p: Vec, q: Vec) -> Vec:
    """The shortest vector from a box to the segment pq, along which the distance is convex."""
    motion = sub(q, p)
    if dot(_outside(low, high, p), motion) >= 0:
        return _outside(low, high, p)
    if dot(_outside(low, high, q), motion) <= 0:
        return _outside(low, high, q)
    share = 0.5
    for level in range(2, 34):
        share -= math.copysign(0.5**level, dot(_outside(low, high, between(p, q, share)), motion))
    return _outside(low, high, between(p, q, share))


@helper
def _outside(low: Vec, high: Vec, p: Vec) -> Vec:
    return sub(p, (clamp(p[0], low[0], high[0]), clamp(p[1], low[1], high[1]), clamp(p[2], low[2], high[2])))
