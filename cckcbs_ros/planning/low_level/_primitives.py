"""The moves that the lattice search tries from a state, numbered as actions."""

import math

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import helper
from cckcbs_ros.planning.guide import Guide, Member
from cckcbs_ros.planning.motion.dispatch import follow
from cckcbs_ros.planning.motion.moves import HOLD, HOLONOMIC, PARK, PASS, REST, SPEED, UNICYCLE, Motion, Move, place
from cckcbs_ros.planning.roadmap import NO_NODE
from cckcbs_ros.risk.vectors import ZERO, Vec, distance, scaled, unit, vec_at

FOLLOW, WAIT, CREEP = 0, 1, 2
HOP = 3  # to the anchor, and then to each of its up to 26 neighbours
STEER = HOP + 27  # then up to 27 held controls
EXACT = STEER + 27  # a hop that was blocked when rushed is tried again as EXACT + hop
EXPAND, FINISH = 126, 127  # not moves: a node's turn to be expanded, or to end the search

NO_MOVE = Move(REST, ZERO, 0.0, 0)


@helper
def action_count(motion: Motion, guide: Guide, me: Member, sparse: bool) -> int:
    """How many actions, from 0, are worth proposing."""
    return HOP + 1 + guide.links.shape[1] if sparse or motion.models[me.model].kind == HOLONOMIC else EXACT


@helper
def hop_node(guide: Guide, anchor: int, action: int) -> int:
    """The node that an action hops to, or NO_NODE."""
    hop = action - EXACT if action >= EXACT else action - HOP
    if anchor == NO_NODE or not 0 <= hop <= guide.links.shape[1]:
        return NO_NODE
    return anchor if hop == 0 else int(guide.links[anchor, hop - 1])


@helper
def propose(motion: Motion, guide: Guide, me: Member, row: Array, anchor: int, aim: Vec, action: int) -> Move:
    """The move that an action stands for, other than WAIT. It has no steps if there is none."""
    model = motion.models[me.model]
    if action == FOLLOW:
        move = follow(me, aim, 1.0, me.quantum)
        if model.kind == HOLONOMIC and move.kind == PASS:
            return Move(PASS, aim, 1.0, min(me.quantum, _rushed(distance(place(row), aim), model.stride)))
        return move
    if action == CREEP:
        return NO_MOVE if model.kind == HOLONOMIC else follow(me, aim, 0.4, me.quantum)
    if STEER <= action < EXACT:
        return _steer(motion, me, action - STEER)
    node = hop_node(guide, anchor, action)
    if node == NO_NODE or (row[SPEED] != 0 and action != HOP):
        return NO_MOVE
    target = vec_at(guide.points, node)
    length = distance(place(row), target)
    if length <= me.tolerance and row[SPEED] == 0:
        return NO_MOVE
    if model.kind == HOLONOMIC and action < EXACT:
        return Move(PASS, target, 1.0, min(_rushed(length, model.stride), 16 * me.quantum))
    return Move(PARK, target, 1.0, 16 * me.quantum)  # stop, turn and go fits wherever the roadmap does


@helper
def _rushed(length: float, stride: float) -> int:
    """Steps for a trip at full speed. It may fall short, rather than lose time on a last, partial step."""
    return max(int(length / stride + 0.1), 1)


@helper
def _steer(motion: Motion, me: Member, index: int) -> Move:
    model = motion.models[me.model]
    if model.kind == UNICYCLE:  # three accelerations by five turn rates
        gentle = min(1.0, math.pi / 3 / (model.max_turn_rate * model.dt * me.quantum))
        return Move(HOLD, (index % 3 - 1.0, gentle * (index // 3 - 2) / 2, 0.0), 1.0, me.quantum if index < 15 else 0)
    direction = (index % 3 - 1.0, index // 3 % 3 - 1.0, index // 9 - 1.0)
    if direction == ZERO or (model.dimension == 2 and direction[2] != 0):
        return NO_MOVE
    return Move(HOLD, scaled(unit(direction), min(4 * me.pitch / model.lead, 1.0)), 1.0, me.quantum)
