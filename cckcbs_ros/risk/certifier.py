"""The certifier. It shares no search code with the planners, and trusts nothing but a plan's motion.

A plan is valid when:

1. its states begin at the start, follow the model, keep its limits and end at rest, to be held for ever;
2. with mean and covariance interpolated linearly between steps,
3. no nominal body ever touches another or an obstacle;
4. from step 1 on, each robot's obstacle risk plus the sum of its pair risks is at most 1 - p_safe; and
5. from its last step on, each robot is in its goal with probability at least p_safe.
"""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import InvalidInput, InvalidPlan, listing, naming
from cckcbs_ros.model.plan import Certificate, FleetPlan, RobotPlan
from cckcbs_ros.model.problem import Problem, Robot
from cckcbs_ros.model.system import System, check_gain
from cckcbs_ros.risk.covariance import Spreads, tabulate_fleet
from cckcbs_ros.risk.fleet_risk import NOTHING, OBSTACLE, TALLY, Audit, audit_steps
from cckcbs_ros.risk.goal import as_goal, least_goal_probability
from cckcbs_ros.risk.motion_rules import check_motion
from cckcbs_ros.risk.obstacle_risk import CELL_STACK_SHAPE
from cckcbs_ros.risk.saturation import saturation_warnings
from cckcbs_ros.risk.vectors import as_vec, lift
from cckcbs_ros.risk.walls import walls_of

HOLD_STEPS = 2000  # after the last arrival, that are each examined if a covariance has not converged
ROBOT_STEPS_PER_CHECK = 5000


def certify(problem: Problem, plan: FleetPlan) -> FleetPlan:
    """Return `plan` with a certificate for each robot, or raise `InvalidPlan` with the rule that it breaks."""
    return certify_unless(problem, plan, lambda: None)


def certify_unless(problem: Problem, plan: FleetPlan, check: Callable[[], None]) -> FleetPlan:
    """`certify`, calling `check` every few milliseconds so that it can raise."""
    systems = executed_systems(problem, plan, check)
    stated = max(plan.steps, *(len(robot.covariances) for robot in plan.robots))
    tables, spreads = tabulate_fleet(problem.robots, systems, stated + HOLD_STEPS, check)
    goal_probabilities = []
    for index, (robot, own, table) in enumerate(zip(problem.robots, plan.robots, tables)):
        check()
        with naming(f"robot {robot.name}"):
            _check_covariances(own, table)
            goal_probabilities.append(_check_goal(problem, index, own, spreads))
    tallies = _check_collisions(problem, plan, spreads, check)
    robots = []
    for own, tally, goal_probability in zip(plan.robots, tallies, goal_probabilities):
        certificate = Certificate(
            peak_risk=float(tally["peak"]),
            peak_time=int(tally["peak_step"]) * problem.dt,
            peak_source=_source(problem, tally["peak_source"]),
            goal_probability=goal_probability,
            mission_risk=min(float(tally["mission"]), 1.0),
        )
        robots.append(dataclasses.replace(own, certificate=certificate))
    warnings = saturation_warnings(problem, plan.robots)
    return dataclasses.replace(plan, p_safe=problem.p_safe, robots=tuple(robots), warnings=warnings)


def executed_systems(problem: Problem, plan: FleetPlan, check: Callable[[], None]) -> list[System]:
    """Each robot's system under the plan's gain, once the plan is shown to keep the first rule."""
    names, planned = [robot.name for robot in problem.robots], [robot.name for robot in plan.robots]
    if names != planned:
        raise InvalidPlan(f"the plan is for the robots {listing(planned)}, but the scenario has {listing(names)}")
    if not math.isclose(plan.dt, problem.dt, rel_tol=1e-9):
        raise InvalidPlan(f"the plan's dt is {plan.dt:g}, but the scenario's is {problem.dt:g}")
    known: dict[tuple[str, bytes], System] = {}
    systems = []
    for robot, own in zip(problem.robots, plan.robots):
        check()
        with naming(f"robot {robot.name}"):
            check_motion(robot, own, problem.dt)
            key = (robot.model_name, own.gain.tobytes())
            if key not in known:
                known[key] = _under_gain(robot, own.gain)
        systems.append(known[key])
    return systems


def _under_gain(robot: Robot, gain: Array) -> System:
    system = robot.system
    if robot.model.K is not None and not np.allclose(gain, system.K, rtol=1e-6, atol=1e-9):
        raise InvalidPlan(f"K is {gain.tolist()}, but its model prescribes {system.K.tolist()}")
    try:
        check_gain(system.A, system.B, gain)
    except InvalidInput as error:
        raise InvalidPlan(str(error)) from None
    return dataclasses.replace(system, K=gain)


def _check_covariances(plan: RobotPlan, table: Array) -> None:
    steps = np.arange(max(len(plan.states), len(plan.covariances)))
    stated, true = plan.covariances.take(steps, axis=0, mode="clip"), table.take(steps, axis=0, mode="clip")
    wrong = (np.abs(stated - true) > 1e-8 + 1e-4 * np.abs(true)).any(axis=(1, 2))
    if wrong.any():
        step = int(wrong.argmax())
        raise InvalidPlan(
            f"covariances[{step}] is off by {np.abs(stated - true)[step].max():.3g} from what its model, gain and "
            "start give"
        )


def _check_goal(problem: Problem, index: int, plan: RobotPlan, spreads: Spreads) -> float:
    robot = problem.robots[index]
    if robot.goal is None:
        return 1.0
    end = as_vec(plan.states[-1, robot.system.position])
    probability, step = least_goal_probability(as_goal(robot.goal), end, spreads, index, plan.steps, problem.p_safe)
    if not probability >= problem.p_safe:
        raise InvalidPlan(
            f"is in its goal with probability {probability:.4g} at step {step}, under p_safe {problem.p_safe:g}"
        )
    return probability


def _check_collisions(problem: Problem, plan: FleetPlan, spreads: Spreads, check: Callable[[], None]) -> Array:
    paths = [own.states[:, robot.system.position] for robot, own in zip(problem.robots, plan.robots)]
    starts = np.array([path[0] for path in paths])
    for robot, free in zip(problem.robots, problem.workspace.is_free(starts)):
        if not free:
            raise InvalidPlan(f"robot {robot.name}: starts inside an obstacle or outside the workspace")
    lengths = np.array([len(path) for path in paths])
    ends = lengths.cumsum()
    tally = np.zeros(len(paths), TALLY)
    tally["peak_source"] = NOTHING
    audit = Audit(
        lift(np.concatenate(paths)), ends - lengths, ends - 1, spreads, problem.budget, plan.steps, tally,
        starts[:, 0].argsort(), np.empty(CELL_STACK_SHAPE),
    )  # fmt: skip
    walls = walls_of(problem.workspace)
    steps = max(plan.steps, int((spreads.last - spreads.first).max())) + 2
    stride = max(ROBOT_STEPS_PER_CHECK // len(paths), 1)
    for begin in range(0, steps, stride):
        check()
        offender = audit_steps(audit, walls, begin, min(begin + stride, steps))
        if offender >= 0:
            raise InvalidPlan(f"robot {problem.robots[offender].name}: {_fault(problem, tally[offender])}")
    return tally


def _fault(problem: Problem, tally: Array) -> str:
    source = "an obstacle" if tally["peak_source"] == OBSTACLE else _source(problem, tally["peak_source"])
    when = f"in step {tally['peak_step']} (t = {tally['peak_step'] * problem.dt:.6g} s)"
    if tally["contact"]:
        return f"its nominal body touches {source} {when}"
    limit = f"the limit is {problem.budget:.4g}"
    return f"its collision risk reaches {tally['peak']:.4g} {when}, mostly from {source}; {limit}"


def _source(problem: Problem, index: Array) -> str:
    return {OBSTACLE: "obstacle", NOTHING: "nothing"}.get(int(index)) or f"robot {problem.robots[int(index)].name}"
