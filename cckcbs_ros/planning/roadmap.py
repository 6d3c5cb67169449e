"""A graph of where one kind of robot fits. It guides the searches, but does not confine them.

The nodes begin on a lattice. One that is too near an obstacle moves, within its own cell, to where there
is more room, so a narrow door gets a node wherever it happens to lie.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import helper, kernel
from cckcbs_ros.model.workspace import Workspace
from cckcbs_ros.planning.heap import Heap, empty_heap, pop, push
from cckcbs_ros.planning.scene import Scene, is_clear, obstacle_charge
from cckcbs_ros.risk.cells import Cells, index_of, number_of
from cckcbs_ros.risk.covariance import spread_at
from cckcbs_ros.risk.vectors import Vec, along, as_vec, distance, lift, put_vec, sub, vec_at
from cckcbs_ros.risk.walls import clearance

NO_NODE = -1
CRAMPED = 0.7  # the share of the budget above which a node looks for more room
NODES_PER_CHECK = 2000
NO_ZONES, NO_FEES = np.empty(0, np.int32), np.empty(0, np.float32)


class Roadmap(NamedTuple):
    """Nodes and their links, with the lattice by which the nodes near a point are found."""

    points: Array
    links: Array  # [node, direction]: a node or NO_NODE
    lengths: Array  # [node, direction]
    component: Array  # equal for nodes that are connected
    nodes: Array  # by cell of the lattice: a node or NO_NODE
    lattice: Cells  # in a frame turned by `yaw` about `pivot`
    pivot: Vec
    yaw: float


class Body(NamedTuple):
    """Whose body, and the covariance of which step, a static check is made with."""

    robot: int
    step: int


def build_roadmap(workspace: Workspace, scene: Scene, body: Body, pitch: float, check: Callable[[], None]) -> Roadmap:
    """The roadmap with the given spacing. On a map, the lattice passes through the centres of cells."""
    lattice, pivot, yaw, points = _lattice(workspace, pitch)
    inside = points[:, : workspace.dimension]
    usable = workspace.covers(inside) & ~(workspace.grid.is_blocked(inside) if workspace.grid else np.False_)
    for begin in range(0, len(points), NODES_PER_CHECK):
        check()
        _settle(scene, body, pitch, points[begin : begin + NODES_PER_CHECK], usable[begin : begin + NODES_PER_CHECK])
    nodes = np.where(usable, usable.cumsum() - 1, NO_NODE).astype(np.int32)
    links = _neighbours(nodes.reshape(lattice.shape[::-1]), workspace.dimension)[usable]
    component = np.full(len(links), NO_NODE, np.int32)
    roadmap = Roadmap(points[usable], links, np.zeros(links.shape, np.float32), component, nodes, lattice, pivot, yaw)
    for begin in range(0, len(links), NODES_PER_CHECK):
        check()
        _prune(scene, body, roadmap, begin, min(begin + NODES_PER_CHECK, len(links)))
    return roadmap._replace(component=components(roadmap, np.zeros(len(links), bool)))


def components(roadmap: Roadmap, closed: Array) -> Array:
    """A label for each node, equal for nodes that are connected without passing a `closed` one."""
    labels = np.where(closed, np.arange(len(closed)), NO_NODE).astype(np.int32)
    _label(roadmap.links, labels, np.empty(len(labels), np.int32))
    return labels


def _lattice(workspace: Workspace, pitch: float) -> tuple[Cells, Vec, float, Array]:
    extent, grid = workspace.extent, workspace.grid
    if grid:
        pivot, yaw, turn = grid.to_world(np.array([0.5, 0.5])), float(grid.origin[2]), grid.rotation
        corners = (np.array(list(itertools.product(*zip(extent.min, extent.max)))) - pivot) @ turn
        on_map = (grid.corners - pivot) @ turn
        low, high = np.maximum(corners.min(0), on_map.min(0)), np.minimum(corners.max(0), on_map.max(0))
    else:
        pivot, yaw, turn = extent.center, 0.0, np.eye(extent.dimension)
        low, high = -extent.half_size, extent.half_size
    axes = [pitch * np.arange(math.ceil(a / pitch - 0.5), math.floor(b / pitch + 0.5) + 1) for a, b in zip(low, high)]
    local = np.stack(np.meshgrid(*axes[::-1], indexing="ij")[::-1], axis=-1).reshape(-1, len(axes))
    x, y, z = (*map(len, axes), 1)[:3]
    return (Cells(as_vec(local[0] - pitch / 2), pitch, (x, y, z)), as_vec(pivot), yaw, lift(local @ turn.T + pivot))


def _neighbours(nodes: Array, dimension: int) -> Array:
    """For each cell the nodes around it, in an order that puts opposite directions at opposite ends."""
    padded = np.pad(nodes, 1, constant_values=NO_NODE)
    shifts = itertools.product((0, 1, 2) if dimension == 3 else (1,), (0, 1, 2), (0, 1, 2))
    views = [padded[tuple(slice(at, at + size) for at, size in zip(shift, nodes.shape))] for shift in shifts]
    del views[len(views) // 2]
    return np.stack(views, axis=-1).reshape(nodes.size, -1)


@kernel
def _settle(scene: Scene, body: Body, pitch: float, points: Array, usable: Array) -> None:
    for node in range(len(points)):
        point = vec_at(points, node)
        if usable[node] and obstacle_charge(scene, body.robot, body.step, point, point) > CRAMPED * scene.policy.budget:
            point = _find_room(scene, body, point, pitch)
            put_vec(points, node, point)
            usable[node] = obstacle_charge(scene, body.robot, body.step, point, point) < math.inf


@helper
def _find_room(scene: Scene, body: Body, home: Vec, pitch: float) -> Vec:
    """Climb the clearance by a pattern search, until it is ample or the cell's side is reached."""
    radius, sigma = (scene.spreads.radius[body.robot], math.sqrt(spread_at(scene.spreads, body.robot, body.step)[1]))
    ample = radius + scene.policy.cutoff * sigma + 0.05 * pitch
    best, room, stride = home, clearance(scene.walls, home, home, ample), pitch / 4
    while room < ample and stride > pitch / 100 and room + 4 * stride > radius:
        previous = best
        for direction in range(2 * scene.spreads.dimension):
            axis, length = direction // 2, stride if direction % 2 else -stride
            trial = along(previous, (1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)), length)
            if abs(trial[axis] - home[axis]) < 0.501 * pitch:
                gap = clearance(scene.walls, trial, trial, ample)
                if gap > room + 1e-9:
                    best, room = trial, gap
        if best == previous:
            stride /= 2
    return best


@kernel
def _prune(scene: Scene, body: Body, roadmap: Roadmap, begin: int, end: int) -> None:
    """Measure the links of some nodes to later ones, and cut those that are not clear."""
    links, directions = roadmap.links, roadmap.links.shape[1]
    for node in range(begin, end):
        for direction in range(directions // 2, directions):
            other, back = links[node, direction], directions - 1 - direction
            if other != NO_NODE:
                p, q = vec_at(roadmap.points, node), vec_at(roadmap.points, other)
                roadmap.lengths[node, direction] = roadmap.lengths[other, back] = max(distance(p, q), 1e-3)
                if not is_clear(scene, body.robot, body.step, p, q, 1.0):
                    links[node, direction] = links[other, back] = NO_NODE


@kernel
def _label(links: Array, component: Array, stack: Array) -> None:
    for seed in range(len(links)):
        if component[seed] == NO_NODE:
            component[seed], stack[0], size = seed, seed, 1
            while size:
                size -= 1
                for other in links[stack[size]]:
                    if other != NO_NODE and component[other] == NO_NODE:
                        component[other], stack[size] = seed, other
                        size += 1


@kernel
def attach(scene: Scene, body: Body, roadmap: Roadmap, point: Vec, component: int) -> int:
    """The nearest node that a point has a clear line to, in the given component unless that is NO_NODE."""
    x, y, z = sub(point, roadmap.pivot)
    cos, sin, lattice = math.cos(roadmap.yaw), math.sin(roadmap.yaw), roadmap.lattice
    local = (cos * x + sin * y, cos * y - sin * x, z)
    best, least = NO_NODE, math.inf
    for rings in range(3):
        first, last = (index_of(lattice, local, -rings * lattice.size), index_of(lattice, local, rings * lattice.size))
        for k in range(first[2], last[2] + 1):
            for j in range(first[1], last[1] + 1):
                for i in range(first[0], last[0] + 1):
                    node = roadmap.nodes[number_of(lattice, i, j, k)]
                    if node == NO_NODE or (component != NO_NODE and roadmap.component[node] != component):
                        continue
                    there = vec_at(roadmap.points, node)
                    cost = distance(point, there) + (0 if _is_linked(roadmap, node) else 10 * lattice.size)
                    if cost < least and is_clear(scene, body.robot, body.step, point, there, 1.0):
                        best, least = node, cost
        if least <= (rings + 1) * lattice.size:
            break
    return best


@helper
def _is_linked(roadmap: Roadmap, node: int) -> bool:
    count = 0
    for other in roadmap.links[node]:
        count += other != NO_NODE
    return count > 0


def distances_to(roadmap: Roadmap, node: int, offset: float, zones: Array = NO_ZONES, fees: Array = NO_FEES) -> Array:
    """The length of the shortest way from every node to `node`, plus `offset`.

    If nodes are given `zones` (negative for none), entering a zone adds its fee.
    """
    distances = np.full(len(roadmap.points), np.inf, np.float32)
    if node != NO_NODE:
        distances[node] = offset
        _dijkstra(roadmap, node, zones, fees, distances, empty_heap(roadmap.links.size + 2))
    return distances


@kernel
def _dijkstra(roadmap: Roadmap, source: int, zones: Array, fees: Array, distances: Array, heap: Heap) -> None:
    push(heap, np.float64(distances[source]), source)
    while heap.size[0]:
        length, node = pop(heap)
        if length > distances[node]:
            continue
        zone = zones[node] if len(zones) else -1
        for direction in range(roadmap.links.shape[1]):
            other = roadmap.links[node, direction]
            if other == NO_NODE:
                continue
            through = distances[node] + roadmap.lengths[node, direction]
            if zone >= 0 and zones[other] != zone:
                through += fees[zone]
            if through < distances[other]:
                distances[other] = through
                push(heap, np.float64(through), int(other))
