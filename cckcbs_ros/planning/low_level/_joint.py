"""The chance constraints of several robots that are planned as one, with a block-diagonal covariance."""

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import helper, kernel
from cckcbs_ros.planning.guide import goal_of
from cckcbs_ros.planning.ledger import NOBODY, closeness, find_neighbours, objection
from cckcbs_ros.planning.low_level._world import World
from cckcbs_ros.planning.motion.moves import SPEED, place
from cckcbs_ros.planning.scene import obstacle_charge, pair_charge, ready_step
from cckcbs_ros.risk.vectors import sub


@kernel
def step_is_safe(world: World, step: int, trial: Array, begin: int, end: int) -> bool:
    """Whether every member may go from `trial[member, begin]` to `trial[member, end]` in a step."""
    scene, members = world.scene, world.guide.members
    for i in range(len(members)):
        robot, p, q = members[i].robot, place(trial[i, begin]), place(trial[i, end])
        risk = obstacle_charge(scene, robot, step, p, q)
        for j in range(len(members)):
            if j != i:
                offsets = sub(p, place(trial[j, begin])), sub(q, place(trial[j, end]))
                pair = pair_charge(scene, robot, members[j].robot, step, offsets[0], offsets[1])
                if pair > 0 and pair > _allowance(world, trial, begin, i, j):
                    return False
                risk += pair
        if risk > scene.policy.budget:
            return False
        count = find_neighbours(scene, world.table, robot, NOBODY, step, p, q)
        if count and objection(scene, world.table, NOBODY, step, p, count, risk)[0] != NOBODY:
            return False
    return True


@helper
def _allowance(world: World, trial: Array, index: int, i: int, j: int) -> float:
    """What member i allows member j. Both orders are checked, so a pair must fit both allowances."""
    policy, here = world.scene.policy, place(trial[i, index])
    if not policy.adaptive:
        return policy.pair_allowance
    total = 0.0
    for other in range(len(trial)):
        total += closeness(here, place(trial[other, index])) if other != i else 0.0
    return policy.pair_allowance * closeness(here, place(trial[j, index])) / total


@kernel
def can_finish(world: World, step: int, calm_step: int, trial: Array, index: int) -> bool:
    """Whether all are at rest in their goals at `trial[member, index]`, and may stay there for ever."""
    members = world.guide.members
    for i in range(len(members)):
        if trial[i, index, SPEED] != 0:
            return False
    for i in range(len(members)):
        if ready_step(world.scene, members[i].robot, goal_of(members[i]), place(trial[i, index])) > step:
            return False
    later = max(step, calm_step)
    while later >= step and step_is_safe(world, later, trial, index, index):
        later -= 1
    return later < step
