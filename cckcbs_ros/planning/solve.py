"""The one way from a problem to a plan: check, plan, certify and, if asked, improve and certify again."""

import dataclasses
import threading
from collections.abc import Callable, Mapping

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import InvalidPlan, Timeout
from cckcbs_ros.model.plan import FleetPlan, RobotPlan
from cckcbs_ros.model.problem import Problem
from cckcbs_ros.planning.centralized import plan_centrally
from cckcbs_ros.planning.constraint_tree import plan_with_constraint_tree
from cckcbs_ros.planning.feasibility.goals import check_goals
from cckcbs_ros.planning.feasibility.routes import check_routes
from cckcbs_ros.planning.feasibility.starts import check_starts
from cckcbs_ros.planning.improve import Improver
from cckcbs_ros.planning.job import Job
from cckcbs_ros.planning.motion.moves import Track
from cckcbs_ros.planning.motion.tables import nominal_plan
from cckcbs_ros.planning.options import Options
from cckcbs_ros.planning.parking import Parking
from cckcbs_ros.planning.repair import plan_by_repair
from cckcbs_ros.planning.site import Site
from cckcbs_ros.planning.traffic import Traffic
from cckcbs_ros.planning.watch import Progress, Watch
from cckcbs_ros.risk.allocation import allocate
from cckcbs_ros.risk.certifier import HOLD_STEPS, certify_unless
from cckcbs_ros.risk.covariance import tabulate, tabulate_fleet

HIGH_LEVELS: dict[str, Callable[[Job], Traffic]] = {
    "auto": plan_by_repair,
    "cckcbs": plan_with_constraint_tree,
    "centralized": plan_centrally,
}
# The shares of the budget that planners may use. They ignore far tails and sample anisotropic encounters,
# which the certifier does not, so on the rare occasion that it objects they try again with less.
SHARES = (0.98, 0.9, 0.7, 0.4, 0.1)
DECIMALS = 9  # of states and controls; any more are rounding error, and double the size of a plan file


def prepare(problem: Problem, options: Options, watch: Watch | None = None, share: float = SHARES[0]) -> Job:
    """Everything that a planner needs. Raises `Infeasible` for a problem that plainly has no plan."""
    watch = watch or Watch([robot.name for robot in problem.robots], options.seconds)
    systems = [robot.system for robot in problem.robots]
    tables, spreads = tabulate_fleet(problem.robots, systems, _table_steps(problem), watch.check)
    check_starts(problem, spreads, watch.check)
    checks = {name: getattr(options, name) for name in ("checker", "allocation", "obstacle_check", "grid_cells")}
    site = Site(problem, spreads, allocate(problem, share * problem.budget, **checks), watch)
    parking = Parking(site)
    check_goals(parking)
    check_routes(parking)
    return Job(site, parking, tables, options, np.random.default_rng(options.seed))


def solve(
    problem: Problem,
    options: Options,
    cancel: threading.Event | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> FleetPlan:
    """A certified plan. The clock starts at once, so the kernels should be warm."""
    watch = Watch([robot.name for robot in problem.robots], options.seconds, cancel, on_progress)
    for share in SHARES:
        job = prepare(problem, options, watch, share)
        watch.stage = "planning"
        traffic = HIGH_LEVELS[options.planner](job)
        watch.stage, watch.unresolved = "certifying", ()
        began = watch.elapsed
        try:
            plan = _certified(job, traffic.tracks)
            break
        except InvalidPlan as error:
            if share == SHARES[-1]:
                raise
            watch.hint = f"; an earlier plan was rejected ({error})"
    if options.improve and job.site.movable:
        plan = _improved(job, traffic, plan, reserve=1.5 * (watch.elapsed - began))
    return dataclasses.replace(plan, planning_time=watch.elapsed)


def _improved(job: Job, traffic: Traffic, plan: FleetPlan, reserve: float) -> FleetPlan:
    """The best plan that is certified in time, leaving `reserve` seconds to certify it."""
    watch = job.site.watch
    limit, tracks = watch.seconds, dict(traffic.tracks)
    watch.stage, watch.seconds = "improving", min(limit, watch.elapsed + job.options.improve) - reserve - 0.02
    try:
        improver = Improver(job, traffic)
        while True:
            watch.cost = plan.dt * sum(track.steps for track in tracks.values())
            watch.check()
            improver.step()
            tracks = dict(traffic.tracks)
    except Timeout:
        watch.stage, watch.seconds = "certifying", limit
    try:
        return _certified(job, tracks)
    except (InvalidPlan, Timeout):
        return plan


def _certified(job: Job, tracks: Mapping[int, Track]) -> FleetPlan:
    problem, robots = job.site.problem, []
    for index, (robot, table) in enumerate(zip(problem.robots, job.covariances)):
        job.site.watch.check()
        states, controls, headings = nominal_plan(robot, tracks[index], problem.dt)
        states, controls = states.round(DECIMALS) + 0.0, controls.round(DECIMALS) + 0.0
        if len(states) > _table_steps(problem) < len(table):  # the table was cut short of this plan
            table = tabulate(robot.system, robot.covariance, len(states))
        robots.append(
            RobotPlan(robot.name, robot.system.K, states, controls, _until_converged(table[: len(states)]), headings)
        )
    return certify_unless(problem, FleetPlan(problem.dt, problem.p_safe, tuple(robots)), job.site.watch.check)


def _table_steps(problem: Problem) -> int:
    """For how many steps the planners know a covariance that does not converge."""
    return max(HOLD_STEPS, round(20 / problem.dt))


def _until_converged(table: Array) -> Array:
    changing = np.flatnonzero((np.abs(table - table[-1]) > 1e-12 + 1e-7 * np.abs(table[-1])).any(axis=(1, 2)))
    return table[: changing.max(initial=-1) + 2].copy()
