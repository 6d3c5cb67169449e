"""The compiled loop of the lattice search. See `lattice` for the idea."""

import math
from typing import NamedTuple

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import helper, kernel
from cckcbs_ros.planning.guide import Member, aim_from, metres_to_go, reanchor
from cckcbs_ros.planning.heap import Heap, empty_heap, pop, push
from cckcbs_ros.planning.ledger import NOBODY, find_neighbours, objection
from cckcbs_ros.planning.low_level._primitives import (
    CREEP,
    EXACT,
    EXPAND,
    FINISH,
    FOLLOW,
    HOP,
    STEER,
    WAIT,
    action_count,
    hop_node,
    propose,
)
from cckcbs_ros.planning.low_level._world import World
from cckcbs_ros.planning.motion.dispatch import is_parked, mode, roll_out, steps_to_go
from cckcbs_ros.planning.motion.moves import HOLONOMIC, MOVE_COLUMNS, PASS, REST, SPEED, Move, copy_row, place, put_move
from cckcbs_ros.planning.roadmap import NO_NODE
from cckcbs_ros.planning.scene import has_settled, obstacle_charge
from cckcbs_ros.planning.timetable import cell_of, quiet_for, quiet_since
from cckcbs_ros.risk.vectors import ZERO, Vec, distance, vec_at

SEARCHING, EXHAUSTED, FULL = -1, -2, -3
FIRST_CAPACITY = 1024
ACTIONS = 128  # an open item is node * ACTIONS + action

NODE = np.dtype(
    [
        ("parent", np.int64),
        ("step", np.int64),
        ("anchor", np.int64),
        ("tolls", float),  # paid so far
        ("culprit", np.int64),  # who was last paid
        ("key", np.int64),
        ("chain", np.int64),  # the next node in the same bucket of the hash table
        ("aim", float, 3),
    ],
    align=True,
)


class Terms(NamedTuple):
    """What one search is after."""

    greed: float
    sparse: bool  # whether to do without held controls, which multiply the headings and speeds to be searched
    departure: int
    deadline: float
    calm_step: int  # after which waiting gains nothing
    resting_tolls: Array
    best_finish: Array  # by step: the least arrival plus tolls, for a robot that can be at its spot by then


class Tree(NamedTuple):
    """Closed nodes, and open moves, which are checked against the traffic only when their turn comes."""

    nodes: Array
    rows: Array
    moves: Array
    size: Array  # one element
    buckets: Array
    open: Heap
    trial: Array  # the rows of the move being tried


def empty_tree(width: int, longest_move: int) -> Tree:
    """A small tree for rows of `width` columns."""
    return Tree(
        nodes=np.empty(FIRST_CAPACITY, NODE),
        rows=np.empty((FIRST_CAPACITY, width)),
        moves=np.empty((FIRST_CAPACITY, MOVE_COLUMNS)),
        size=np.zeros(1, np.int64),
        buckets=np.full(FIRST_CAPACITY, -1),
        open=empty_heap(8 * FIRST_CAPACITY),
        trial=np.zeros((longest_move + 1, width)),
    )


@kernel
def search(world: World, terms: Terms, tree: Tree, effort: int) -> int:
    """Try up to `effort` moves. Returns the node that finishes, or SEARCHING, EXHAUSTED or FULL."""
    me, nodes = world.guide.members[0], tree.nodes
    if tree.size[0] == 0:
        key = _key(world, me, tree.rows[0], me.anchor, 0, False)
        push(tree.open, 0.0, _close(tree, -1, 0, me.anchor, 0.0, NOBODY, key) * ACTIONS + EXPAND)
    for _ in range(effort):
        if tree.size[0] == len(nodes) or tree.open.size[0] + 2 * ACTIONS > len(tree.open.keys):
            return FULL
        if tree.open.size[0] == 0:
            return EXHAUSTED
        priority, item = pop(tree.open)
        node, action = item // ACTIONS, item % ACTIONS
        if action == FINISH:
            return node
        if action != EXPAND:
            node = _try(world, terms, tree, me, node, action, priority)
        if node >= 0:
            _expand(world, terms, tree, me, node)
    return SEARCHING


@kernel
def _expand(world: World, terms: Terms, tree: Tree, me: Member, index: int) -> None:
    """Open every move from a node that leads somewhere new and in time."""
    node, row = tree.nodes[index], tree.rows[index]
    if index and place(row) == place(tree.rows[node.parent]):
        aim = _aim_of(tree, node.parent)
    else:
        aim = aim_from(world.scene, world.guide, me, node.anchor, place(row))
    node.aim[0], node.aim[1], node.aim[2] = aim
    parked = is_parked(me, row)
    toll = terms.resting_tolls[min(node.step, terms.calm_step)]
    if parked and toll < math.inf:
        push(tree.open, node.step + node.tolls + toll - 0.5, index * ACTIONS + FINISH)
    for action in range(action_count(world.motion, world.guide, me, terms.sparse)):
        if (node.step < terms.departure and action != WAIT) or (parked and action in (FOLLOW, CREEP)):
            continue
        _, taken, anchor, key = _simulate(world, terms, tree, me, index, action)
        step = node.step + taken
        if taken == 0 or _is_known(tree, me, index, action, key, step + node.tolls):
            continue
        end = tree.trial[taken]
        to_go = steps_to_go(world.motion, me, end, metres_to_go(world.guide, me, anchor, place(end)), aim)
        last = terms.calm_step
        finish = max(terms.best_finish[min(int(step + to_go), last)], step + to_go + terms.resting_tolls[last])
        if finish <= terms.deadline:
            # Among equals the later node goes first, so that a robot that is early gets on with waiting.
            push(tree.open, node.tolls + finish + (terms.greed - 1) * to_go - 1e-3 * step, index * ACTIONS + action)


@kernel
def _try(world: World, terms: Terms, tree: Tree, me: Member, parent: int, action: int, priority: float) -> int:
    """Check an open move, and close the node that it leads to. Returns that node if it is to be expanded."""
    node = tree.nodes[parent]
    move, taken, anchor, key = _simulate(world, terms, tree, me, parent, action)
    step = node.step + taken
    if taken == 0 or _is_known(tree, me, parent, action, key, step + node.tolls):
        return -1
    toll, culprit = _toll(world, me, node.step, tree.trial[: taken + 1], node.culprit)
    if toll > 0 and HOP <= action < STEER and move.kind == PASS and place(tree.trial[taken]) != move.target:
        push(tree.open, priority + 1, parent * ACTIONS + action - HOP + EXACT)
    if toll == math.inf or _is_known(tree, me, parent, action, key, step + node.tolls + toll):
        return -1
    child = _close(tree, parent, step, anchor, node.tolls + toll, culprit, key)
    copy_row(tree.trial[taken], tree.rows[child])
    put_move(tree.moves[child], Move(move.kind, move.target, move.pace, taken))
    if toll > 0:  # it must wait its turn again
        push(tree.open, priority + toll, child * ACTIONS + EXPAND)
        return -1
    return child


@kernel
def _simulate(
    world: World, terms: Terms, tree: Tree, me: Member, index: int, action: int
) -> tuple[Move, int, int, int]:
    """Roll an action out into `trial`. Returns its move, the steps taken, and the anchor and key at its end."""
    node, row, guide = tree.nodes[index], tree.rows[index], world.guide
    if action == WAIT:
        move = Move(REST, ZERO, 0.0, _wait_steps(world, terms, tree, me, index))
    else:
        move = propose(world.motion, guide, me, row, node.anchor, _aim_of(tree, index), action)
    if move.steps == 0:
        return move, 0, NO_NODE, 0
    copy_row(row, tree.trial[0])
    taken = roll_out(world.motion, me, move, tree.trial)
    if taken == 0 or node.step + taken >= len(world.table.reach) - 2:
        return move, 0, NO_NODE, 0
    end = tree.trial[taken]
    anchor = hop_node(guide, node.anchor, action)
    if anchor == NO_NODE or world.motion.models[me.model].kind != HOLONOMIC:
        anchor = reanchor(guide, node.anchor, place(end))
    return move, taken, anchor, _key(world, me, end, anchor, node.step + taken, action >= EXACT)


@helper
def _aim_of(tree: Tree, index: int) -> Vec:
    aim = tree.nodes[index].aim
    return aim[0], aim[1], aim[2]


@helper
def _wait_steps(world: World, terms: Terms, tree: Tree, me: Member, index: int) -> int:
    """One quantum where there is traffic. Where there is none, twice the last wait, until there is."""
    node, here = tree.nodes[index], place(tree.rows[index])
    if tree.rows[index, SPEED] != 0:
        return me.quantum
    if node.step >= max(terms.calm_step, terms.departure):
        return 0
    previous = node.step - tree.nodes[node.parent].step if index and tree.moves[index, 3] == REST else 0
    longest = min(2 * previous, 8 * me.quantum)
    return max(quiet_for(world.table, cell_of(world.table, here, here), node.step, longest), me.quantum)


@helper
def _key(world: World, me: Member, row: Array, anchor: int, step: int, exact: bool) -> int:
    """Equal for states that the search need not tell apart. While nothing moves nearby, time is one of them."""
    here = place(row)
    epoch = quiet_since(world.table, cell_of(world.table, here, here), step) // me.quantum
    where = anchor if anchor != NO_NODE else _lattice_cell(here, me.pitch)
    if is_parked(me, row):
        where, exact = -1, False
    elif anchor != NO_NODE and world.motion.models[me.model].kind != HOLONOMIC:
        exact = distance(here, vec_at(world.guide.points, anchor)) <= 2 * me.tolerance
    return ((where * 1_000_003 + mode(world.motion, me, row)) * 65_537 + epoch) * 2 + exact


@helper
def _lattice_cell(point: Vec, pitch: float) -> int:
    return round(point[0] / pitch) + 4099 * (round(point[1] / pitch) + 4099 * round(point[2] / pitch))


@helper
def _is_known(tree: Tree, me: Member, parent: int, action: int, key: int, cost: float) -> bool:
    """Whether an equal state was closed at about this cost or less. Carrying on within one is allowed."""
    if key == tree.nodes[parent].key and action in (FOLLOW, WAIT, CREEP):
        return False
    index = tree.buckets[_bucket(tree, key)]
    while index >= 0:
        node = tree.nodes[index]
        if node.key == key and node.step + node.tolls < cost + me.quantum:
            return True
        index = node.chain
    return False


@helper
def _bucket(tree: Tree, key: int) -> int:
    return (key * 0x2545F4914F6CDD1D >> 32) & (len(tree.buckets) - 1)


@helper
def _close(tree: Tree, parent: int, step: int, anchor: int, tolls: float, culprit: int, key: int) -> int:
    index = tree.size[0]
    tree.size[0] += 1
    node = tree.nodes[index]
    node.parent, node.step, node.anchor, node.tolls, node.culprit, node.key = (
        parent,
        step,
        anchor,
        tolls,
        culprit,
        key,
    )
    _file(tree, index)
    return index


@helper
def _file(tree: Tree, index: int) -> None:
    bucket = _bucket(tree, tree.nodes[index].key)
    tree.nodes[index].chain, tree.buckets[bucket] = tree.buckets[bucket], index


@kernel
def rehash(tree: Tree) -> None:
    """File every closed node in a new, empty table."""
    for index in range(tree.size[0]):
        _file(tree, index)


@helper
def _toll(world: World, me: Member, first_step: int, rows: Array, culprit: int) -> tuple[float, int]:
    """What some rows cost in conflicts, infinite if they are forbidden; and whom they last conflict with."""
    scene, table = world.scene, world.table
    total, overall = 0.0, _overall_charge(world, me, first_step, rows)
    for index in range(len(rows) - 1):
        step, p, q = first_step + index, place(rows[index]), place(rows[index + 1])
        obstacle = overall if overall < math.inf else obstacle_charge(scene, me.robot, step, p, q)
        if obstacle == math.inf:
            return math.inf, culprit
        count = find_neighbours(scene, table, me.robot, NOBODY, step, p, q)
        objector = objection(scene, table, NOBODY, step, p, count, obstacle)[0] if count else NOBODY
        if objector != NOBODY and overall < math.inf and p != q:  # this step's own charge may be lower
            obstacle = obstacle_charge(scene, me.robot, step, p, q)
            objector = objection(scene, table, NOBODY, step, p, count, obstacle)[0]
        if objector != NOBODY:
            # A longer conflict with the same robot costs only a little more.
            total += table.slots[objector].toll * (0.02 if objector == culprit else 1.0)
            culprit = objector
            if total == math.inf:
                break
    return total, culprit


@helper
def _overall_charge(world: World, me: Member, first_step: int, rows: Array) -> float:
    """One obstacle charge that covers every step of a straight move; infinite if each must have its own."""
    p, q = place(rows[0]), place(rows[-1])
    straight = world.motion.models[me.model].kind == HOLONOMIC or _stands_still(rows)
    if not straight or not has_settled(world.scene, me.robot, first_step):
        return math.inf
    return obstacle_charge(world.scene, me.robot, first_step, p, q)


@helper
def _stands_still(rows: Array) -> bool:
    index = 1
    while index < len(rows) and place(rows[index]) == place(rows[0]):
        index += 1
    return index == len(rows)
