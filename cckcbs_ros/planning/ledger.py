"""The summed chance constraint, kept as a ledger of the risk that each planned robot runs at each step.

A new step is allowed if its own total fits the budget and every neighbour has room for its share. No
allowance is set aside for robots that are far away, so a large fleet is planned as tightly as a small one.
"""

import math

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import helper, kernel
from cckcbs_ros.planning.scene import Scene, has_settled, obstacle_charge, pair_charge
from cckcbs_ros.planning.timetable import FREE, Timetable, cell_of, is_quiet, position_at
from cckcbs_ros.risk.vectors import Vec, distance, sub

NOBODY = -1
SLACK = 1e-9  # for the rounding that booking and cancelling leave in the ledger


@kernel
def find_neighbours(scene: Scene, table: Timetable, robot: int, own_slot: int, step: int, p: Vec, q: Vec) -> int:
    """List in `near_slots` and `near_risks` whoever a step from p to q puts at risk. Returns how many."""
    cell, count = cell_of(table, p, q), 0
    for parked in range(2):
        entry = table.heads[cell, table.heads.shape[1] - 1 if parked else step // table.bin_steps]
        while entry:
            slot, entry = table.entries[entry, 0], table.entries[entry, 1]
            other = table.slots[slot]
            if slot == own_slot or step < other.begin or step >= other.end or (step >= other.parked) != parked:
                continue
            start, end = sub(p, position_at(table, slot, step)), sub(q, position_at(table, slot, step + 1))
            risk = pair_charge(scene, robot, other.robot, step, start, end)
            if risk > 0:
                table.near_slots[count], table.near_risks[count] = slot, risk
                count += 1
    return count


@kernel
def objection(
    scene: Scene, table: Timetable, own_slot: int, step: int, p: Vec, count: int, own_risk: float
) -> tuple[int, float]:
    """Which of the `count` listed neighbours rules a step out, and what risk with it would have fitted.

    `own_risk` is what the robot runs besides them. If none objects, returns NOBODY and the robot's total.
    `own_slot` is NOBODY for a step that is not booked yet.
    """
    budget, total = scene.policy.budget, own_risk
    for index in range(count):
        total += table.near_risks[index]
    culprit, gravity, fitting = NOBODY, 0.0, total
    for index in range(count):
        slot, risk = table.near_slots[index], table.near_risks[index]
        if own_slot != NOBODY and table.slots[slot].team == table.slots[own_slot].team:
            continue
        theirs = budget - table.load[slot, step] + (risk if own_slot != NOBODY else 0.0)
        theirs = min(theirs, _allowance(scene, table, own_slot, step, p, slot))
        # One whose own limit is broken comes first, the hardest to move of those; then the largest share.
        weight = 1 + table.slots[slot].toll if risk > theirs + SLACK else risk
        if (risk > theirs + SLACK or total > budget + SLACK) and weight > gravity:
            culprit, gravity, fitting = slot, weight, min(theirs, budget - total + risk)
    return culprit, fitting


@helper
def _allowance(scene: Scene, table: Timetable, own_slot: int, step: int, p: Vec, slot: int) -> float:
    """A pair's allowance. An adaptive one is shared by inverse distance, and must fit both robots."""
    if not scene.policy.adaptive:
        return scene.policy.pair_allowance
    there = position_at(table, slot, step)
    mutual = closeness(p, there)
    own = theirs = mutual
    for third in range(len(table.slots)):
        other = table.slots[third]
        if other.robot != FREE and third != slot and third != own_slot and other.begin <= step < other.end:
            own += closeness(p, position_at(table, third, step))
            theirs += closeness(there, position_at(table, third, step))
    return scene.policy.pair_allowance * mutual / max(own, theirs)


@helper
def closeness(a: Vec, b: Vec) -> float:
    """The weight of a neighbour in adaptive allocation."""
    return 1 / max(distance(a, b), 1e-9)


@kernel
def post(scene: Scene, table: Timetable, slot: int, sign: float, settled: int) -> None:
    """Add a slot's risks to the ledger (sign 1) or take them off (-1). Covariances are `settled` by a step."""
    own, count, obstacle = table.slots[slot], 0, 0.0
    for step in range(own.end):
        p, q = position_at(table, slot, step), position_at(table, slot, step + 1)
        resting = step > own.arrival
        if sign > 0 and not (resting and has_settled(scene, own.robot, step)):
            obstacle = min(obstacle_charge(scene, own.robot, step, p, q), 1.0)
        if not (resting and step > settled and is_quiet(table, cell_of(table, p, q), step)):
            count = find_neighbours(scene, table, own.robot, slot, step, p, q)
        total = obstacle
        for index in range(count):
            if table.slots[table.near_slots[index]].booked:
                table.load[table.near_slots[index], step] += sign * table.near_risks[index]
                total += table.near_risks[index]
        table.load[slot, step] = total


@kernel
def find_conflicts(scene: Scene, table: Timetable, slot: int, culprits: Array, fitting: Array) -> None:
    """For each step of a booked slot, write who objects to it and what risk with them would have fitted."""
    own = table.slots[slot]
    for step in range(len(culprits)):
        culprits[step] = NOBODY
        if step < own.end:
            p, q = position_at(table, slot, step), position_at(table, slot, step + 1)
            count = find_neighbours(scene, table, own.robot, slot, step, p, q)
            if count:
                obstacle = table.load[slot, step]
                for index in range(count):
                    obstacle -= table.near_risks[index]
                culprits[step], fitting[step] = objection(scene, table, slot, step, p, count, obstacle)


@kernel
def resting_tolls(scene: Scene, table: Timetable, robot: int, spot: Vec, settled: int, tolls: Array) -> None:
    """For each step, write the tolls of everyone who would object to resting at `spot` from then on."""
    cell, total, obstacle = cell_of(table, spot, spot), 0.0, 0.0
    count, previous, last = 0, NOBODY, len(tolls) - 1
    for step in range(last, -1, -1):
        if step == last or not has_settled(scene, robot, step + 1):
            obstacle = obstacle_charge(scene, robot, step, spot, spot)
        if step == last or step <= settled or not is_quiet(table, cell, step):
            count = find_neighbours(scene, table, robot, NOBODY, step, spot, spot)
        if obstacle == math.inf:
            total = math.inf
        elif count:
            culprit = objection(scene, table, NOBODY, step, spot, count, obstacle)[0]
            if culprit != NOBODY and culprit != previous:
                total, previous = total + table.slots[culprit].toll, culprit
        tolls[step] = total
