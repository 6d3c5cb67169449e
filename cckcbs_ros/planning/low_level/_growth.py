"""The compiled loop of Belief-RRT and Belief-SST: select a node, extend it, keep or prune the result.

Beliefs are compared by the Euclidean distance between feature vectors: each robot's position, momentum
and sqrt(trace Γ), and the time. For covariances of one shape, position and sqrt(trace Γ) together give the
2-Wasserstein distance. Time counts only until the constraints end, so that until then waiting is new.
"""

import math
from typing import NamedTuple

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import helper, kernel
from cckcbs_ros.planning.guide import Member, aim_from, metres_to_go, reanchor
from cckcbs_ros.planning.heap import Heap, pop, push
from cckcbs_ros.planning.low_level import _kdtree
from cckcbs_ros.planning.low_level._joint import can_finish, step_is_safe
from cckcbs_ros.planning.low_level._kdtree import NONE, KdTree
from cckcbs_ros.planning.low_level._world import World
from cckcbs_ros.planning.motion.dispatch import follow, is_parked, momentum, roll_out_fully, steps_to_go
from cckcbs_ros.planning.motion.moves import HOLD, PARK, REST, Move, copy_row, place, put_move
from cckcbs_ros.risk.covariance import spread_at
from cckcbs_ros.risk.vectors import ZERO, Vec

SEARCHING, FULL = -1, -2
FEATURES = 7  # per robot; time comes last
SHARED_DICE, OWN_DICE = 4, 8  # uniform random numbers per iteration, and more per robot
GOAL_BIAS = 0.5  # how often the most promising node is selected, rather than one near a random belief
GREED = 3.0
LONGEST_MOVE = 3  # quanta

NODE = np.dtype(
    [("parent", np.int64), ("step", np.int64), ("children", np.int64), ("active", bool), ("promise", float)], align=True
)
COUNTS = np.dtype([(name, np.int64) for name in ("used", "spare", "pruned", "resume")], align=True)


class Tuning(NamedTuple):
    """A search's parameters. With both radii zero it is RRT."""

    selection_radius: float  # δ_BN: larger prefers earlier nodes over near ones
    pruning_radius: float  # δ_s: larger keeps fewer nodes, and may close narrow passages
    quantum: int
    metres_per_step: float
    calm_step: int
    deadline: int
    low: Vec  # of the workspace
    high: Vec


class Tree(NamedTuple):
    """Nodes, with for each robot its row, its anchor and the move that led there."""

    nodes: Array
    rows: Array
    anchors: Array
    moves: Array
    counts: Array  # one record: nodes used; the first spare one; nodes pruned; a node to carry on from
    witnesses: KdTree
    representatives: Array  # by witness: the earliest node near it
    frontier: Heap
    trial: Array  # [robot, step]
    features: Array


@kernel
def grow(world: World, tuning: Tuning, tree: Tree, dice: Array) -> int:
    """One iteration per row of `dice`. Returns the node that finishes, or SEARCHING or FULL."""
    counts = tree.counts[0]
    for throw in dice:
        if max(counts.used, tree.witnesses.size[0], tree.frontier.size[0]) + 1 >= len(tree.nodes):
            return FULL
        parent, guidance, steps = _select(world, tuning, tree, throw)
        counts.resume = NONE
        child = counts.used if counts.spare == NONE else counts.spare
        if parent != NONE and not _extend(world, tuning, tree, parent, child, throw, guidance, steps):
            continue
        _claim(tree, parent, child, steps)
        if can_finish(world, tree.nodes[child].step, tuning.calm_step, tree.trial, steps):
            return child
        if _keep(world, tuning, tree, child) and throw[0] < 0.98 and (guidance == 1 or throw[3] < 0.7):
            counts.resume = child
    return SEARCHING


@helper
def _select(world: World, tuning: Tuning, tree: Tree, throw: Array) -> tuple[int, float, int]:
    """The node to extend, each robot's chance of following its guide, and for how many steps."""
    counts, members = tree.counts[0], world.guide.members
    if counts.used == 0:
        return NONE, 1.0, 0
    steps = 1 + int(throw[1] * LONGEST_MOVE * tuning.quantum)
    if counts.resume != NONE:
        return counts.resume, 1.0, max(steps // 2, tuning.quantum)
    while throw[0] < GOAL_BIAS and tree.frontier.size[0]:
        promise, node = pop(tree.frontier)
        if tree.nodes[node].active and tree.nodes[node].promise == promise:
            tree.nodes[node].promise += 2 * tuning.quantum * math.sqrt(len(members))
            push(tree.frontier, tree.nodes[node].promise, node)
            return node, 1 - min(0.2 + 2 * throw[2], len(members)) / len(members), steps
    for i in range(len(members)):
        own = throw[SHARED_DICE + OWN_DICE * i :]
        point = _sample(tuning, own)
        for axis in range(3):
            tree.features[FEATURES * i + axis] = point[axis]
            tree.features[FEATURES * i + 3 + axis] = (2 * own[5 + axis] - 1) * members[i].pitch
        tree.features[FEATURES * i + 6] = 0.0
    tree.features[-1] = throw[2] * tuning.calm_step * tuning.metres_per_step
    witness = _kdtree.query(tree.witnesses, tree.features, tuning.selection_radius, math.inf)
    return tree.representatives[witness], 0.5 * throw[3], steps


@helper
def _sample(tuning: Tuning, own: Array) -> Vec:
    low, high = tuning.low, tuning.high
    return (
        low[0] + own[0] * (high[0] - low[0]),
        low[1] + own[1] * (high[1] - low[1]),
        low[2] + own[2] * (high[2] - low[2]),
    )


@kernel
def _extend(
    world: World, tuning: Tuning, tree: Tree, parent: int, child: int, throw: Array, guidance: float, steps: int
) -> bool:
    """Roll a move for each robot out into `trial`, and say whether together they keep every constraint."""
    members, begin = world.guide.members, tree.nodes[parent].step
    if begin + steps > tuning.deadline:
        return False
    for i in range(len(members)):
        me, row, own = members[i], tree.rows[parent, i], throw[SHARED_DICE + OWN_DICE * i :]
        if own[3] >= guidance:
            move = _random_move(tuning, me, place(row), own, steps)
        elif is_parked(me, row):
            move = Move(REST, ZERO, 0.0, steps)
        else:
            move = follow(me, aim_from(world.scene, world.guide, me, tree.anchors[parent, i], place(row)), 1.0, steps)
        copy_row(row, tree.trial[i, 0])
        if not roll_out_fully(world.motion, me, move, tree.trial[i]):
            return False
        put_move(tree.moves[child, i], move)
    index = 0
    while index < steps and step_is_safe(world, begin + index, tree.trial, index, index + 1):
        index += 1
    if index < steps:
        return False
    for i in range(len(members)):
        copy_row(tree.trial[i, steps], tree.rows[child, i])
        tree.anchors[child, i] = reanchor(world.guide, tree.anchors[parent, i], place(tree.trial[i, steps]))
    return True


@helper
def _random_move(tuning: Tuning, me: Member, here: Vec, own: Array, steps: int) -> Move:
    """Wait, hold a random control, make for the sample, or edge along one axis, as walls often run."""
    control = (2 * own[5] - 1, 2 * own[6] - 1, 2 * own[7] - 1 if tuning.high[2] > tuning.low[2] else 0.0)
    if own[4] < 0.2:
        return Move(REST, ZERO, 0.0, steps)
    if own[4] < 0.6:
        return Move(HOLD, control, 1.0, steps)
    target = _sample(tuning, own)
    if own[4] < 0.7:
        target = (target[0], here[1], here[2])
    elif own[4] < 0.8:
        target = (here[0], target[1], here[2])
    return Move(PARK, target, 1.0, steps)


@helper
def _claim(tree: Tree, parent: int, child: int, steps: int) -> None:
    counts, node = tree.counts[0], tree.nodes[child]
    if child == counts.used:
        counts.used += 1
    else:
        counts.spare = node.parent
    node.parent, node.step, node.children, node.active = parent, steps, 0, True
    if parent != NONE:
        node.step += tree.nodes[parent].step
        tree.nodes[parent].children += 1


@kernel
def _keep(world: World, tuning: Tuning, tree: Tree, child: int) -> bool:
    """Let a new node represent its neighbourhood if it is the earliest there; prune whichever loses."""
    node, witness = tree.nodes[child], NONE
    _describe(world, tuning, tree, child)
    if tuning.pruning_radius > 0:
        witness = _kdtree.query(tree.witnesses, tree.features, 0.0, tuning.pruning_radius)
    if witness == NONE:
        witness = _kdtree.insert(tree.witnesses, tree.features, float(node.step))
    elif node.step < tree.witnesses.costs[witness]:
        tree.witnesses.costs[witness] = node.step
        _retire(tree, tree.representatives[witness])
    else:
        _retire(tree, child)
        return False
    tree.representatives[witness] = child
    node.promise = _promise(world, tree, child)
    push(tree.frontier, node.promise, child)
    return True


@helper
def _retire(tree: Tree, index: int) -> None:
    """Deactivate a node, and free it and its ancestors for as long as they are inactive leaves."""
    counts = tree.counts[0]
    tree.nodes[index].active = False
    while not tree.nodes[index].active and tree.nodes[index].children == 0:
        parent = tree.nodes[index].parent
        tree.nodes[index].parent, counts.spare = counts.spare, index
        counts.pruned += 1
        tree.nodes[parent].children -= 1
        index = parent


@helper
def _describe(world: World, tuning: Tuning, tree: Tree, index: int) -> None:
    members, step = world.guide.members, tree.nodes[index].step
    for i in range(len(members)):
        row, own = tree.rows[index, i], tree.features[FEATURES * i :]
        spread = spread_at(world.scene.spreads, members[i].robot, step)[0]
        own[0], own[1], own[2] = place(row)
        own[3], own[4], own[5] = momentum(world.motion, members[i], row)
        own[6] = math.sqrt(spread[0] + spread[1] + spread[2])
    tree.features[-1] = min(step, tuning.calm_step) * tuning.metres_per_step


@helper
def _promise(world: World, tree: Tree, index: int) -> float:
    """Lower for a node that looks nearer to a solution."""
    members, step = world.guide.members, tree.nodes[index].step
    finish, total = 0.0, 0.0
    for i in range(len(members)):
        me, row = members[i], tree.rows[index, i]
        metres = metres_to_go(world.guide, me, tree.anchors[index, i], place(row))
        aim = aim_from(world.scene, world.guide, me, tree.anchors[index, i], place(row))
        to_go = steps_to_go(world.motion, me, row, metres, aim)
        finish, total = max(finish, step + to_go, me.earliest), total + to_go
    return finish + (GREED - 1) * total - 1e-3 * step
