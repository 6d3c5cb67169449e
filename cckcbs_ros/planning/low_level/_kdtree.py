"""An incremental k-d tree. A node picks its axis when it gets a child, so constant axes are never used."""

import math
from typing import NamedTuple

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import helper, kernel

AXIS, BELOW, ABOVE = 0, 1, 2
NONE = -1


class KdTree(NamedTuple):
    """Points, each with a cost. Nothing is ever removed."""

    points: Array
    costs: Array
    branches: Array
    size: Array  # one element
    stack: Array  # (point, least squared distance to its subtree)


def empty_kdtree(capacity: int, width: int) -> KdTree:
    """A tree with room for `capacity` points of `width` coordinates."""
    branches = np.empty((capacity, 3), np.int64)
    return KdTree(
        np.empty((capacity, width)), np.empty(capacity), branches, np.zeros(1, np.int64), np.empty((capacity, 2))
    )


@kernel
def insert(tree: KdTree, point: Array, cost: float) -> int:
    """Add a point, and return its index."""
    new, node = tree.size[0], 0
    tree.size[0] += 1
    tree.costs[new] = cost
    tree.branches[new, AXIS] = tree.branches[new, BELOW] = tree.branches[new, ABOVE] = NONE
    for axis in range(len(point)):
        tree.points[new, axis] = point[axis]
    while node != new:
        if tree.branches[node, AXIS] == NONE:
            tree.branches[node, AXIS] = _widest_axis(point, tree.points[node])
        axis = tree.branches[node, AXIS]
        side = BELOW if point[axis] < tree.points[node, axis] else ABOVE
        if tree.branches[node, side] == NONE:
            tree.branches[node, side] = new
        node = tree.branches[node, side]
    return new


@helper
def _widest_axis(a: Array, b: Array) -> int:
    best = 0
    for axis in range(len(a)):
        if abs(a[axis] - b[axis]) > abs(a[best] - b[best]):
            best = axis
    return best


@kernel
def query(tree: KdTree, point: Array, cheap_within: float, limit: float) -> int:
    """The cheapest point within `cheap_within`; failing that the nearest within `limit`; failing that NONE."""
    nearest, least, cheapest, cost = NONE, limit * limit, NONE, math.inf
    tree.stack[0, 0], tree.stack[0, 1], top = 0, 0.0, min(tree.size[0], 1)
    while top:
        top -= 1
        node, bound = int(tree.stack[top, 0]), tree.stack[top, 1]
        if bound > max(least, cheap_within**2):
            continue
        squared = 0.0
        for axis in range(len(point)):
            squared += (point[axis] - tree.points[node, axis]) ** 2
        if squared < least:
            nearest, least = node, squared
        if squared < cheap_within**2 and tree.costs[node] < cost:
            cheapest, cost = node, tree.costs[node]
        axis = tree.branches[node, AXIS]
        if axis != NONE:
            across = point[axis] - tree.points[node, axis]
            near, far = (BELOW, ABOVE) if across < 0 else (ABOVE, BELOW)
            for child, reach in ((tree.branches[node, far], max(bound, across**2)), (tree.branches[node, near], bound)):
                if child != NONE:
                    tree.stack[top, 0], tree.stack[top, 1] = child, reach
                    top += 1
    return nearest if cheapest == NONE else cheapest
