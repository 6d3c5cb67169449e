"""Many closed-loop runs of a plan at once, to set beside its certificate."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.control.contacts import Contacts
from cckcbs_ros.control.drives import drive
from cckcbs_ros.control.plants import Plant
from cckcbs_ros.control.tracker import Reference, Tracker
from cckcbs_ros.model import values
from cckcbs_ros.model.plan import FleetPlan
from cckcbs_ros.model.problem import Problem
from cckcbs_ros.model.robots import Unicycle
from cckcbs_ros.risk.certifier import executed_systems

MAX_RUNS = 10_000_000
BATCH = 200_000  # runs times robots that are held in memory at once


@dataclass(frozen=True)
class Observed:
    """One robot's shares of the runs. Collisions are counted at the steps, with obstacles and robots alike."""

    name: str
    peak_step_collision_rate: float  # in its worst step from step 1 on
    mission_collision_rate: float  # at any step until the last robot arrives
    goal_rate: float  # the lower of the shares at its own arrival and at the last robot's


def simulate(
    problem: Problem, plan: FleetPlan, runs: int = 1000, *, seed: int = 0, wheels: bool = False
) -> list[Observed]:
    """Run the executor's filter and feedback on noisy robots, and count what happens to each.

    The plan need not be safe, but it must be one that the robots can follow. A `diff_drive` always moves by
    its true kinematics; a `unicycle` does so with `wheels`, and otherwise by its linear model.
    """
    runs = values.integer(runs, "runs", 1, MAX_RUNS)
    rng, contacts = np.random.default_rng(values.integer(seed, "seed", 0, 2**64 - 1)), Contacts(problem)
    count, last = len(problem.robots), max(plan.steps, 1)
    by_step, ever, in_goal = np.zeros((last + 1, count)), np.zeros(count), np.zeros((2, count))
    batch = max(BATCH // count, 1)
    for done in range(0, runs, batch):
        hit = np.zeros((min(batch, runs - done), count), bool)
        for step, bodies in zip(range(last + 1), true_positions(problem, plan, len(hit), rng, wheels)):
            touching = contacts.touching(bodies)
            by_step[step] += touching.sum(axis=0)
            hit |= touching & (step <= plan.steps)
            for index, (task, robot, own) in enumerate(zip(problem.tasks, problem.robots, plan.robots)):
                if any(moments := [step == own.steps, step == plan.steps]):
                    inside = task.goal.contains(bodies[:, index]).sum() if task.goal and not robot.pinned else len(hit)
                    in_goal[moments, index] += inside
        ever += hit.sum(axis=0)
    rates = np.column_stack([by_step[1:].max(axis=0), ever, in_goal.min(axis=0)]) / runs
    return [Observed(robot.name, *row) for robot, row in zip(problem.robots, rates.tolist())]


def true_positions(
    problem: Problem, plan: FleetPlan, runs: int, rng: np.random.Generator, wheels: bool
) -> Iterator[Array]:
    """Where every body is, shaped [run, robot, axis], at step 0, 1, 2 and so on without end."""
    systems = executed_systems(problem, plan, lambda: None)
    groups = defaultdict(list)
    for index, (robot, system) in enumerate(zip(problem.robots, systems)):
        groups[id(system), robot.covariance.tobytes(), robot.pinned].append(index)
    loops = []
    for members in groups.values():
        robots, reference = ([problem.robots[i] for i in members], Reference.of([plan.robots[i] for i in members]))
        tracker = Tracker(systems[members[0]], reference, robots[0].covariance)
        loops.append((members, Plant(robots, runs, problem.dt, rng), None if robots[0].pinned else tracker))
    while True:
        bodies = np.empty((runs, len(problem.robots), problem.dimension))
        for members, plant, moving in loops:
            bodies[:, members] = plant.body
            if moving:
                _advance(plant, moving, problem.dt, wheels)
        yield bodies


def _advance(plant: Plant, tracker: Tracker, dt: float, wheels: bool) -> None:
    if isinstance(plant.model, Unicycle) and not wheels:
        plant.apply_control(applied := tracker.control())
    else:
        command, applied = drive(plant.model, tracker, plant.heading, dt)
        plant.apply_command(command)
    plant.disturb()
    tracker.predict(applied)
    tracker.correct(plant.measure())
